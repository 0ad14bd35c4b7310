import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { extractForce, superResolve, superResolveBatch, writeSyntheticBurst } from '../../../trainer/index.ts';
import { simulateBurst } from '../../../trainer/methods/superres/data/synthetic.ts';
import { scratchFolder } from '../../support/needs.ts';
import { brief, burstOf, decibels, discs, photograph, savePngs, shiftsOf } from './support.ts';

const scratch = scratchFolder();
const scene = discs(1);
const shape = { size: [16, 16], channels: 1 };
const shifts = shiftsOf(4);
const frames = burstOf(scene, shifts, shape);
const tiny = { ...brief, steps: 10 };

test.each([
  [superResolve, { learningRate: -1 }, '"learningRate" is -1: give a number above 0.'],
  [superResolve, { time: 1, steps: 1 }, '"time" and "steps" settle the same thing'],
  [superResolve, { variant: 'mlp', model: 'nir' }, '"variant" and "model" settle the same thing'],
  [superResolve, { variant: 'mlp', smoothness: 1 }, 'drop "smoothness"'],
  [superResolve, { numSamples: 1 }, '"numSamples" is 1'],
  [superResolve, { bands: [0, 1] }, 'give one band or three'],
  [superResolve, { shifts: [[0, Number.NaN]] }, 'pairs of numbers'],
  [superResolveBatch, { output: scratch, variant: ['grid', 'cnn'] }, 'The variant "cnn" is unknown'],
  [writeSyntheticBurst, { size: [8, 8, 8] }, 'give a width and a height'],
  [extractForce, { format: 'jpg' }, '"format" is "jpg"'],
])('a bad option is refused before anything is read: %#', async (method, options, message) => {
  await expect(method(join(scratch, 'absent'), options)).rejects.toThrow(message);
});

test('the truth may be arrays, and the learning rate is the one given', async () => {
  const reference = photograph(scene, { ...shape, zoom: 2 });
  const usual = await superResolve(frames, { ...tiny, reference, shifts });
  expect(usual.metrics.psnr.model).toBeCloseTo(decibels(usual.image.data, reference.data), 3);
  expect(usual.metrics.frames.map(({ true_shift }) => true_shift)).toEqual(shifts);
  const slow = await superResolve(frames, { ...tiny, reference, learningRate: 1e-8 });
  expect(slow.metrics.psnr.model).toBeLessThan(usual.metrics.psnr.model - 0.1);
});

test('a checkpoint goes where it is asked to, keeps its budget, and refuses other data', async () => {
  const checkpoint = join(scratch, 'own.checkpoint');
  await expect(superResolve(frames, { ...tiny, checkpoint, signal: AbortSignal.abort() })).rejects.toThrow('Stopped');
  const again = { ...tiny, steps: undefined, checkpoint, resume: true };
  await expect(superResolve(frames.toReversed(), again)).rejects.toThrow('whose data was');
  expect((await superResolve(frames, again)).card.recipe.budget).toEqual({ steps: 10 });
  expect(existsSync(checkpoint)).toBe(false);
});

test('a batch returns its first model, also when that was finished earlier', async () => {
  for (const name of ['a', 'b']) savePngs(join(scratch, 'scenes', name), frames);
  const options = { ...tiny, multiSample: true, maxScenes: 1, output: join(scratch, 'batch') };
  for (const resume of [false, true]) {
    const { bytes, card, files, samples } = await superResolveBatch(join(scratch, 'scenes'), { ...options, resume });
    expect(files[0]).toBe(join(scratch, 'batch/sample_000/model.onnx'));
    expect(readFileSync(files[0]).equals(bytes)).toBe(true);
    expect([card.kind, card.grid, samples.length]).toEqual(['superres', [32, 32], 1]);
  }
});

test('a size is a width and a height, or one number for both', () => {
  const source = { data: new Float32Array(64 * 64), size: [64, 64], channels: 1 };
  const made = (size) => simulateBurst(source, { size, numSamples: 1 }).truth.size.join('x');
  expect([32, [32], [48, 16]].map(made)).toEqual(['32x32', '32x32', '48x16']);
});
