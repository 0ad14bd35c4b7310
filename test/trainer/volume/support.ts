import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type InputError, nameOptions } from '../../../formats/errors.ts';
import { openModel, type RenderOptions, render } from '../../../runtime/node/index.ts';

export const GRID = [12, 10, 8];

/** A blob that drifts with `time`, between 1000 and 1050, and differs along every axis. */
export function blob(time = 0, [width, height, depth] = GRID) {
  return new Float32Array(width * height * depth).map((_, i) => {
    const [x, y, z] = [
      (i % width) / width,
      (Math.floor(i / width) % height) / height,
      Math.floor(i / width / height) / depth,
    ];
    return 1000 + 50 * Math.exp(-12 * (x - 0.3 - 0.03 * time) ** 2 - 6 * (y - 0.6) ** 2 - 3 * (z - 0.2) ** 2);
  });
}

export function writeDataset(
  folder: string,
  volumes: Float32Array[],
  { name = 'my-flow', variable = 'default', ...json }: Record<string, unknown> = {},
) {
  mkdirSync(join(folder, String(variable)), { recursive: true });
  const description = { name, dims: GRID, vars: [variable], total_samples: volumes.length, ...json };
  writeFileSync(join(folder, 'dataset.json'), JSON.stringify(description));
  for (const [i, data] of volumes.entries())
    writeFileSync(join(folder, String(variable), `${name}-${variable}-${i + 1}.raw`), data);
  return folder;
}

export async function decode(source: string | Uint8Array, options?: RenderOptions) {
  const model = await openModel(source, { threads: 1, device: 'cpu' });
  return (await render(model, options).finally(() => model.close())).data;
}

export function largestError(a: Float32Array, b: Float32Array) {
  return a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);
}

export function decibels(truth: Float32Array, decoded: Float32Array) {
  const mse = truth.reduce((sum, value, i) => sum + (value - decoded[i]) ** 2, 0) / truth.length;
  return 20 * Math.log10(Math.max(...truth) - Math.min(...truth)) - 10 * Math.log10(mse);
}

export const quick = { threads: 1, backend: 'onnx', width: 12, depth: 2 };

/** Throws `error` again, worded as the command line would word it. */
export function withFlags(error: InputError) {
  const flag = (key: string) => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  throw new Error(nameOptions(error.wording ?? error.message, flag));
}
