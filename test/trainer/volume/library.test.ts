import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runVolumeTask, submitVolumes, trainVolumeBatch, trainVolumes } from '../../../trainer/index.ts';
import { makePlan } from '../../../trainer/methods/volume/fit/planning.ts';
import { scratchFolder } from '../../support/needs.ts';
import { blob, decode, GRID, largestError, quick, writeDataset } from './support.ts';

const scratch = scratchFolder();
const series = writeDataset(join(scratch, 'flow'), [blob(0), blob(1)]);
const arrayAt = (time) => ({ data: blob(time), shape: GRID.toReversed() });
const into = (name, options) => ({
  ...quick,
  method: 'scratch',
  adaptSteps: 6,
  output: join(scratch, name),
  ...options,
});

test('arrays give what their files give, and the first model is returned', async () => {
  const { bytes, card, files } = await trainVolumes([arrayAt(0), arrayAt(1)], into('arrays'));
  const names = ['volume-0.onnx', 'volume-1.onnx', 'volumes.csv', 'report.png'];
  expect(files).toEqual(names.map((name) => join(scratch, 'arrays', name)));
  expect(readFileSync(files[0]).equals(bytes)).toBe(true);
  expect(card).toMatchObject({ kind: 'volume', grid: GRID });
  expect(await decode(files[1])).toEqual(await decode((await trainVolumes(series, into('files'))).files[1]));
  await expect(trainVolumes([arrayAt(0), arrayAt(2)], into('arrays', { resume: true }))).rejects.toThrow(/other/);
  await expect(runVolumeTask(join(scratch, 'arrays'), 0)).rejects.toThrow(/given arrays/);
  await expect(trainVolumes({ data: blob(), shape: [8, 10, 11] }, into('short'))).rejects.toThrow(/960 values/);
});

test("learningRate is each volume's rate, and leaves pretraining's alone", async () => {
  const after = async (adaptSteps, learningRate) =>
    decode((await trainVolumes(arrayAt(0), into('rate.onnx', { adaptSteps, learningRate, bits: 32 }))).bytes);
  const start = await after(1, 1e-12);
  expect(largestError(start, await after(6, 1e-12))).toBeLessThan(1e-3);
  expect(largestError(start, await after(6, 1e-2))).toBeGreaterThan(1);
  expect(await makePlan(series, into('rate', { learningRate: 0.5 }))).toMatchObject({ lr: 1e-2, fastLr: 3e-3 });
});

test('one number is a cube as a size, and a line as dims', async () => {
  const path = join(scratch, 'cube.raw');
  writeFileSync(path, blob(0, [4, 4, 4]));
  expect((await makePlan(path, into('cube', { size: 4 }))).grid).toEqual([4, 4, 4]);
  expect((await makePlan(path, into('cube', { dims: [64] }))).grid).toEqual([64, 1, 1]);
});

test('a named checkpoint is written, and is not resumed on changed data', async () => {
  const path = join(scratch, 'changing.raw');
  const options = into('changing', { size: GRID, checkpoint: join(scratch, 'mine.checkpoint') });
  const stop = new AbortController();
  const watch = { signal: stop.signal, reporter: { progress: () => stop.abort() } };
  writeFileSync(path, blob(0));
  await expect(trainVolumes(path, { ...options, ...watch })).rejects.toThrow(/saved .*mine.checkpoint/);
  writeFileSync(path, blob(1));
  await expect(trainVolumes(path, { ...options, resume: true })).rejects.toThrow(/whose data was/);
});

test.each([
  [trainVolumes, { learningRate: -1 }, /"learningRate" is -1/],
  [trainVolumes, { learningRate: 1, adaptLr: 1 }, /"learningRate" and "adaptLr"/],
  [trainVolumes, { method: 'best' }, /method "best" is unknown/],
  [trainVolumes, { output: undefined }, /"output" is missing/],
  [trainVolumes, { resultsDir: join(series, 'default') }, /holds the sources/],
  [submitVolumes, { resultsDir: scratch }, /before there are models/],
  [trainVolumeBatch, { row: 2 }, /"row" picks from a list/],
  [trainVolumeBatch, { batch: 'list.csv' }, /"batch" and "method"/],
])('bad options are refused before any work: %#', async (train, options, message) => {
  await expect(train(series, into('refused', options))).rejects.toThrow(message);
  expect(existsSync(join(scratch, 'refused'))).toBe(false);
});
