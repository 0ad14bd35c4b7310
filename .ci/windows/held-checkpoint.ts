/** Trains while the checkpoint is open for reading, as in a virus scanner. It runs in Windows' own Node. */
import assert from 'node:assert/strict';
import { closeSync, openSync, renameSync, writeFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs-core';
import { readCheckpoint } from '../../dist/trainer/core/checkpoint.js';
import { Run } from '../../dist/trainer/core/run.js';

const STEPS = 100;
const checkpoint = 'held.checkpoint';
for (const path of [checkpoint, 'other']) writeFileSync(path, '');
const reader = openSync(checkpoint, 'r');
assert.throws(() => renameSync('other', checkpoint), { code: 'EPERM' }, 'This system replaces a file that is open.');

// A checkpoint is due every 10 s. The first meets a reader that stays, and the second one that soon lets go.
const clock = performance.now.bind(performance);
let skipped = 0;
performance.now = () => clock() + skipped;
const warnings: string[] = [];
let step = 0;
const reporter = {
  message(text: string): void {
    if (text.startsWith('Warning')) warnings.push(text);
  },
  progress(): void {
    step++;
    if (step === 1 || step === STEPS) skipped += 11_000;
    if (step === STEPS) setTimeout(() => closeSync(reader), 200);
  },
};
const problem = {
  weights: { w: { data: Float32Array.of(0), shape: [1] } },
  optimiser: { learningRate: 0.3 },
  batch: () => ({}),
  loss: ({ w }: Record<string, tf.Tensor>) => tf.sum(tf.square(tf.sub(w, 3))),
};
const { weights } = await Run.with({ steps: STEPS, checkpoint, reporter }, {}, (run) => run.fit('only', 1, problem));

assert.ok(Math.abs(weights.w.data[0] - 3) < 0.1, `The minimum is at 3, not at ${weights.w.data[0]}.`);
assert.equal(warnings.length, 1, warnings.join('\n'));
assert.match(warnings[0], /training goes on without a new checkpoint.*another program/);
assert.equal((await readCheckpoint(checkpoint)).stages.get('only')?.step, STEPS);
