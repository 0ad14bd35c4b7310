/** A canvas's speed beside PyTorch, its agreement between sizes, its memory, and a fit. Usage: canvas.ts [PART...] */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { resample } from '../numerics/image/resize.ts';
import { meanSquaredError, psnr } from '../numerics/metrics.ts';
import { createCanvas, trainCanvas } from '../trainer/index.ts';
import { withWholeModel } from '../trainer/methods/canvas/model/file.ts';
import { originOf } from '../trainer/methods/canvas/model/networks.ts';
import { valueTiles } from '../trainer/methods/canvas/output/pixels.ts';
import { dataFolder, median, peakMemory, rival } from './support.ts';

const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));

async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (let i = 0; i < 5; i++) {
    const began = performance.now();
    await work();
    times.push(performance.now() - began);
  }
  return Math.round(median(times));
}

async function speed(): Promise<object[]> {
  const canvas = await createCanvas({ seed: 0, size: 1024 });
  const [[file], [values]] = [await canvas.save(join(folder, 'a.onnx')), await canvas.save(join(folder, 'a.npy'))];
  const ours = await withWholeModel(canvas.painting, (model) =>
    milliseconds(async () => {
      const tiles = [];
      for await (const tile of valueTiles(model, canvas.recipe)) tiles.push(tile);
    }),
  );
  const fromNothing = await milliseconds(async () => (await createCanvas({ seed: 0, size: 1024 })).render());
  const origin = originOf(canvas.recipe.design, 2);
  const torch = rival<Record<string, number>>('torch_canvas.py', file, 1024, values, ...origin);
  return [
    {
      'fieldcast ms': ours,
      'with weights, tracing and start-up': fromNothing,
      'PyTorch ms, best tiles': Math.round(torch.tiled),
      'PyTorch ms, whole': Math.round(torch.whole),
      'speed ratio': +(torch.tiled / ours).toFixed(2),
      'largest difference, of 255': +torch.difference.toFixed(3),
    },
  ];
}

async function sizes(): Promise<object[]> {
  const table = [];
  for (const network of ['mlp', 'conv', 'ws', 'simple', 'siren'] as const) {
    const scores: number[] = [];
    for (let seed = 0; seed < 6; seed++) {
      const canvas = await createCanvas({ network, seed });
      const small = await canvas.render({ size: 256 });
      const large = await canvas.render({ size: 1024 });
      scores.push(+psnr(meanSquaredError(resample(large, small.size).data, small.data), 255).toFixed(1));
    }
    table.push({ network, '1024 averaged to 256, dB for seeds 0 to 5': scores.join(' ') });
  }
  return table;
}

function memory(size: string, file: string): object[] {
  return [{ size, file, 'peak MB': peakMemory('canvas', '-o', join(folder, file), '--size', size, '--seed', '0') }];
}

async function fitting(): Promise<object[]> {
  const crop = join(folder, 'crop.png');
  const photo = sharp(join(dataFolder, 'standard-images/astronaut.png'));
  await photo.extract({ left: 128, top: 128, width: 256, height: 256 }).toFile(crop);
  const began = performance.now();
  const { canvas, card } = await trainCanvas(crop, { time: 60, backend: 'onnx', threads: 1 });
  const seconds = +((performance.now() - began) / 1000).toFixed(1);
  const { size } = await canvas.render({ size: 1024 });
  const dB = Number(card.quality.psnr?.toFixed(1));
  return [{ parameters: canvas.parameterCount, seconds, steps: card.recipe.steps, dB, redrawn: size.join('x') }];
}

const parts: Record<string, () => Promise<object[]> | object[]> = {
  speed,
  sizes,
  poster: () => memory('8192x8192', 'poster.png'),
  volume: () => memory('512x512x512', 'volume.tif'),
  fitting,
};
try {
  const asked = process.argv.slice(2);
  for (const name of asked.length > 0 ? asked : Object.keys(parts)) console.table(await parts[name]());
} finally {
  rmSync(folder, { recursive: true, force: true });
}
