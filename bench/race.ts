/**
 * The default surrogate on ebeam-octupole, beside PyTorch's sine network given five times as long.
 * Usage: race.ts [SECONDS...]
 */
import { join } from 'node:path';
import { openModel } from '../runtime/node/index.ts';
import { evaluateSurrogate, trainSurrogate } from '../trainer/index.ts';
import { dataFolder, rival } from './support.ts';

const folder = join(dataFolder, 'ebeam-octupole');
const table = [];
for (const time of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [18]) {
  const began = performance.now();
  const { bytes } = await trainSurrogate(
    { images: join(folder, 'images.npy'), params: join(folder, 'params.csv') },
    { time },
  );
  const seconds = +((performance.now() - began) / 1000).toFixed(1);
  const model = await openModel(bytes);
  const { psnr } = await evaluateSurrogate(model, join(folder, 'test-images.npy'), join(folder, 'test-params.csv'));
  await model.close();
  const theirs = rival<number>('torch_surrogate.py', folder, 5 * seconds);
  table.push({
    'fieldcast s': seconds,
    'fieldcast dB': +psnr.toFixed(1),
    'PyTorch s': 5 * seconds,
    'PyTorch dB': +theirs.toFixed(1),
  });
}
console.table(table);
