import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  superResolve,
  trainBurst,
  trainCanvas,
  trainMrNet,
  trainSurrogate,
  trainVolumes,
} from '../../trainer/index.ts';
import { expectClose } from '../support/arrays.ts';
import { needCompiler, scratchFolder } from '../support/needs.ts';
import { spotScan } from '../support/scans.ts';
import { discs } from '../support/scenes.ts';
import { burstOf, discs as scene, shiftsOf } from './superres/support.ts';
import { blob, GRID, writeDataset } from './volume/support.ts';

const folder = scratchFolder();
const frames = burstOf(scene(0), shiftsOf(4), { size: [16, 12] });
const volume = join(writeDataset(folder, [blob()]), 'default/my-flow-default-1.raw');
const superres = { scale: 2, smoothness: 0.004 };

const methods = {
  surrogate: (options) => trainSurrogate(spotScan({ count: 12 }), { ...options, variant: 'siren' }),
  volume: (options) =>
    trainVolumes(volume, {
      ...options,
      dims: GRID,
      width: 13,
      depth: 2,
      output: join(folder, `${options.backend}.onnx`),
    }),
  mrnet: (options) => trainMrNet(discs(24, 20), { ...options, stages: 2 }),
  canvas: (options) => trainCanvas(discs(24, 20), { ...options, width: 10 }),
  superres: (options) => superResolve(frames, { ...options, ...superres }),
  burst: (options) =>
    trainBurst([discs(120, 100, 1), discs(120, 100, 2)], {
      ...options,
      variant: 'small-denoise-color',
      batch: 1,
      crop: 12,
    }),
};

/** The losses of a method's first 20 steps, and what it said. */
async function firstSteps(train, backend) {
  const [losses, messages] = [[], []];
  const stop = new AbortController();
  const progress = ({ loss }) => loss !== undefined && losses.push(loss) === 20 && stop.abort();
  const reporter = { progress, message: (text) => messages.push(text) };
  await expect(train({ backend, steps: 30, threads: 1, reporter, signal: stop.signal })).rejects.toThrow(/Stopped/);
  return { losses, said: messages.filter((text) => text.includes('engine')) };
}

it.for(Object.entries(methods))('%s has the same losses for 20 steps as on onnxruntime', async ([, train], context) => {
  needCompiler(context);
  const [compiled, onnx] = [await firstSteps(train, 'compiled'), await firstSteps(train, 'onnx')];
  expect(compiled.said).toEqual(['Training on the compiled engine, cpu.']);
  expect(new Set(onnx.losses).size).toBe(20);
  expectClose(compiled.losses, onnx.losses, 1e-3 * Math.max(...onnx.losses.map(Math.abs)));
});
