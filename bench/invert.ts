/**
 * Inverse search on the test images of ebeam-octupole, beside SciPy and pycma.
 * Usage: invert.ts MODEL [COUNT] [NAME...]
 */
import { join } from 'node:path';
import { readTable } from '../formats/node/files.ts';
import { moments } from '../numerics/metrics.ts';
import { settingsFromTable } from '../runtime/model/settings.ts';
import { type Image, invert, openModel, type SearchMethod } from '../runtime/node/index.ts';
import { readTargets } from '../runtime/node/invert-file.ts';
import { dataFolder, median, rival } from './support.ts';

const RIVALS = ['scipy', 'scipy-batched', 'cma'];
const SOLVED_VOLTS = 0.3;
const [path, count = '100', ...chosen] = process.argv.slice(2);
if (!path) throw new Error('Give a surrogate of ebeam-octupole: see docs/figures.md.');
const [imagesPath, paramsPath] = ['test-images.npy', 'test-params.csv'].map((name) =>
  join(dataFolder, 'ebeam-octupole', name),
);

const model = await openModel(path, { threads: 1 }); // as the rivals have
const truths = settingsFromTable(model.card, await readTable(paramsPath), paramsPath).map(Object.values);
const targets: Image[] = [];
for await (const { image } of readTargets(imagesPath, model.card, {}))
  if (targets.length < Number(count)) targets.push(image);

type Attempt = { params: number[]; seconds: number };

async function ours(method: SearchMethod): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  for (const target of [targets[0], ...targets]) {
    const began = performance.now();
    const { params } = await invert(model, target, { method });
    attempts.push({ params: Object.values(params), seconds: (performance.now() - began) / 1000 });
  }
  return attempts.slice(1); // the first only warms up
}

const table = [];
for (const name of chosen.length > 0 ? chosen : ['auto', ...RIVALS]) {
  const isRival = RIVALS.includes(name);
  const attempts = isRival
    ? rival<Attempt[]>('inverse_search.py', name, path, imagesPath, count)
    : await ours(name as SearchMethod);
  // The deviation of the errors is their rms once the common voltage is removed.
  const errors = attempts.map(({ params }, i) => moments(params.map((volts, k) => volts - truths[i][k])).deviation);
  const times = attempts.map(({ seconds }) => 1000 * seconds);
  table.push({
    search: name,
    solved: errors.filter((error) => error <= SOLVED_VOLTS).length,
    of: attempts.length,
    'median V': +median(errors).toFixed(3),
    'median ms': +median(times).toFixed(1),
    'mean ms': +moments(times).mean.toFixed(1),
  });
}
console.table(
  table.map((row, _, [first]) => ({ ...row, 'mean time ratio': +(row['mean ms'] / first['mean ms']).toFixed(2) })),
);
