/**
 * A surrogate's PSNR on settings that it was not given. Usage: surrogate.ts SET [VARIANT] [SECONDS] [SEED] [THREADS]
 * The model is left in the system's temporary folder.
 */
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { NdArray } from '../formats/array.ts';
import { readBytes, readTable } from '../formats/node/files.ts';
import { decodeNpy } from '../formats/npy.ts';
import { openModel, type Settings } from '../runtime/node/index.ts';
import { evaluateSurrogate, type SurrogateOptions, trainSurrogate } from '../trainer/index.ts';
import { dataFolder } from './support.ts';

type Scan = { images: NdArray; params: Settings[] };

async function read(set: string, prefix = ''): Promise<Scan> {
  const path = join(dataFolder, set, `${prefix}images.npy`);
  const { columns, rows } = await readTable(join(dataFolder, set, `${prefix}params.csv`));
  const params = Array.from({ length: rows }, (_, row) =>
    Object.fromEntries(columns.map(({ name, values }) => [name, Number(values[row])])),
  );
  return { images: decodeNpy(await readBytes(path), path), params };
}

function pick({ images, params }: Scan, keep: (row: number) => boolean): Scan {
  const [, height, width] = images.shape;
  const kept = params.filter((_, row) => keep(row));
  const data = images.data.filter((_, i) => keep(Math.floor(i / (height * width))));
  return { images: { data, shape: [kept.length, height, width] }, params: kept };
}

function divide(scan: Scan, isTest: (row: number) => boolean): Scan[] {
  return [pick(scan, (row) => !isTest(row)), pick(scan, isTest)];
}

/** Tests on these ranks, from 1, among the distinct quadrupole strengths. */
function byStrength(scan: Scan, ranks: number[]): Scan[] {
  const strengths = scan.params.map((settings) => settings.quad_k_per_m2);
  const sorted = [...new Set(strengths)].sort((a, b) => a - b);
  return divide(scan, (row) => ranks.includes(sorted.indexOf(strengths[row]) + 1));
}

const splits: Record<string, () => Promise<Scan[]>> = {
  ebeam: async () => [await read('ebeam-octupole'), await read('ebeam-octupole', 'test-')],
  ebeam200: async () => [pick(await read('ebeam-octupole'), (row) => row < 200), await read('ebeam-octupole', 'test-')],
  awa: async () => byStrength(await read('awa-quad-scan'), [3, 7, 11, 15, 19]),
  facet2: async () => byStrength(await read('facet2-beam-scan'), [4, 8]),
  petra: async () => divide(await read('petra-ptychography'), (row) => row % 5 === 2),
};

const [set, variant = 'auto', time = '120', seed = '0', threads] = process.argv.slice(2);
if (!splits[set]) throw new Error(`Give one of: ${Object.keys(splits).join(', ')}.`);
const [training, test] = await splits[set]();
const output = join(tmpdir(), `fieldcast-${set}-${variant}-${seed}.onnx`);
const options = { output, variant, time: Number(time), seed: Number(seed), threads: threads && Number(threads) };
const { card } = await trainSurrogate(training, options as SurrogateOptions);
const { psnr } = await evaluateSurrogate(await openModel(output), test.images, test.params);
const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);
console.log(JSON.stringify({ set, seed, variant: card.recipe.variant, psnr: +psnr.toFixed(2), peakMB, output }));
