/**
 * The cost of ten times the data, at a fixed number of steps. Usage: scaling.ts [CASE...]
 * Times are processor seconds on one thread, after a warm-up, so neither start-up nor other programs hide the growth.
 * It exits 1 if time grew clearly faster than the data.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeAtomic } from '../formats/node/files.ts';
import { encodeNpy } from '../formats/npy.ts';
import { encodePng } from '../formats/png.ts';
import { openModel, renderToFile } from '../runtime/node/index.ts';
import { spotImage, spotScan, writeScan } from '../test/support/scans.ts';
import { blob, writeDataset } from '../test/trainer/volume/support.ts';
import { trainMrNet, trainSurrogate, trainVolumes } from '../trainer/index.ts';

/** Ten, and room for caches and for noise. */
const MOST_GROWTH = 13;
const run = { threads: 1, backend: 'onnx' } as const;

/** Writes the inputs for `factor` times the usual data, and returns the work to time. */
type Case = (folder: string, factor: number) => Promise<() => Promise<unknown>>;

function sides(usual: number, axes: number, factor: number): number[] {
  return Array(axes).fill(Math.round(usual * factor ** (1 / axes)));
}

function surrogate(folder: string, size: number[], count: number): () => Promise<unknown> {
  const [images, params] = writeScan(folder, 'scan', spotScan({ size, count }));
  return () => trainSurrogate({ images, params }, { ...run, steps: 200, output: join(folder, 'm.onnx') });
}

function volumes(folder: string, dims: number[], count: number): () => Promise<unknown> {
  const series = Array.from({ length: count }, (_, i) => blob((10 * i) / count, dims));
  const dataset = writeDataset(join(folder, 'data'), series, { dims });
  const options = { ...run, width: 32, outerSteps: 4, adaptSteps: 50, maxError: 0.5 };
  return () => trainVolumes(dataset, { ...options, output: join(folder, 'models') });
}

const cases: Record<string, [usual: string, prepare: Case]> = {
  images: ['300 images of 64 x 64', async (folder, factor) => surrogate(folder, [64, 64], 300 * factor)],
  pixels: ['100 images of 128 x 128', async (folder, factor) => surrogate(folder, sides(128, 2, factor), 100)],
  files: [
    '300 PNG files of 64 x 64',
    async (folder, factor) => {
      const { params } = spotScan({ size: [1, 1], count: 300 * factor });
      for (const [i, settings] of params.entries()) {
        const data = Uint16Array.from(spotImage([64, 64], settings), (value) => 500 * value);
        await writeAtomic(join(folder, `shot_${i}.png`), encodePng({ data, size: [64, 64], channels: 1 }));
      }
      return () => trainSurrogate({ images: folder, params }, { ...run, variant: 'modal', steps: 20 });
    },
  ],
  volumes: ['10 volumes of 32^3', async (folder, factor) => volumes(folder, [32, 32, 32], 10 * factor)],
  voxels: ['a volume of 128^3', async (folder, factor) => volumes(folder, sides(128, 3, factor), 1)],
  mrnet: [
    'an image of 512 x 512',
    async (folder, factor) => {
      const [path, shape] = [join(folder, 'image.npy'), sides(512, 2, factor)];
      await writeAtomic(path, encodeNpy({ data: spotImage(shape, {}), shape }));
      return () => trainMrNet(path, { ...run, steps: 50, output: join(folder, 'm.onnx') });
    },
  ],
  render: [
    'a PNG of 512 x 512',
    async (folder, factor) => {
      const { bytes } = await trainSurrogate(spotScan(), { ...run, variant: 'siren', steps: 5 });
      return async () => {
        const model = await openModel(bytes, { device: 'cpu', threads: 1 });
        await renderToFile(model, join(folder, 'image.png'), { size: sides(512, 2, factor) });
        await model.close();
      };
    },
  ],
};

async function secondsOf(prepare: Case, factor: number): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'fieldcast-scaling-'));
  try {
    const work = await prepare(folder, factor);
    const before = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(before);
    return Number(((user + system) / 1e6).toFixed(2));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases)) {
  if (!cases[name]) throw new Error(`Give some of: ${Object.keys(cases).join(', ')}.`);
  const [usual, prepare] = cases[name];
  await secondsOf(prepare, 0.2);
  const [seconds, tenfold] = [await secondsOf(prepare, 1), await secondsOf(prepare, 10)];
  const growth = Number((tenfold / seconds).toFixed(1));
  console.log(JSON.stringify({ name, usual, seconds, tenfold, growth }));
  if (growth > MOST_GROWTH) process.exitCode = 1;
}
