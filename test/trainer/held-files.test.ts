// On Windows, a file that any program reads cannot be replaced or removed.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { afterEach, expect, it, vi } from 'vitest';
import { writeAtomic } from '../../formats/node/files.ts';
import { Run } from '../../trainer/core/run.ts';
import { scratchFolder } from '../support/needs.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, rename: vi.fn(real.rename) };
});
afterEach(() => vi.resetAllMocks());

const folder = scratchFolder();
const failure = (code) => Object.assign(new Error(code), { code });

it('waits for a reader to let go', async () => {
  const path = join(folder, 'scanned.txt');
  writeFileSync(path, 'old');
  rename.mockRejectedValueOnce(failure('EPERM')).mockRejectedValueOnce(failure('EBUSY'));
  await writeAtomic(path, 'new');
  expect(readFileSync(path, 'utf8')).toBe('new');
});

it('trains on, with one warning, while checkpoints fail', async () => {
  rename.mockRejectedValue(failure('ENOSPC'));
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  const messages = [];
  const checkpoint = join(folder, 'run.checkpoint');
  const reporter = { message: (text) => messages.push(text), progress: () => (now += 11_000) };
  const problem = {
    weights: { w: { data: Float32Array.of(3), shape: [1] } },
    optimiser: { learningRate: 0.1 },
    batch: () => ({}),
    loss: ({ w }) => tf.sum(tf.square(w)),
  };
  const options = { steps: 4, backend: 'onnx', threads: 1, checkpoint, reporter };
  const { steps } = await Run.with(options, {}, (run) => run.fit('only', 1, problem)).finally(() =>
    clock.mockRestore(),
  );
  expect([steps, rename.mock.calls.length, existsSync(checkpoint)]).toEqual([4, 4, false]);
  expect(messages.filter((text) => text.startsWith('Warning'))).toEqual([expect.stringContaining('the disk is full')]);
});
