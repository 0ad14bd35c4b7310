import * as tf from '@tensorflow/tfjs-core';
import { expect, it, vi } from 'vitest';
import { tensorflowEngine } from '../../trainer/engines/tensorflow.ts';
import { needTensorflow } from '../support/needs.ts';

it('a step reads back only its loss, and uploads nothing large but its batch', async (context) => {
  needTensorflow(context);
  const engine = await tensorflowEngine();
  const kernels = tf.getKernelsForBackend('tensorflow');
  const weights = Float32Array.of(-1, 2);
  const batch = { at: { data: new Float32Array(1000).map((_, i) => i % 2), shape: [1000] } };
  const problem = {
    weights: { w: { data: weights, shape: [2] } },
    optimiser: { learningRate: 0.1 },
    loss: ({ w }, { at }) => tf.mean(tf.relu(tf.gather(w, tf.cast(at, 'int32')))),
  };
  const stepper = await engine.prepare(problem, { weights, first: new Float32Array(2), second: new Float32Array(2) });
  const backend = tf.findBackend('tensorflow');
  const [reads, writes] = [vi.spyOn(backend, 'readSync'), vi.spyOn(backend, 'write')];

  expect(await stepper.step(batch, Float32Array.of(0.1, 1, 1000))).toBe(1);
  expect(reads).toHaveBeenCalledOnce();
  expect(writes.mock.calls.map(([values]) => values.length).filter((length) => length > 10)).toEqual([1000]);
  // The gradient is 0 and 1/2, of which Adam's running mean takes a tenth.
  expect([...stepper.state().first]).toEqual([0, expect.closeTo(0.05, 6)]);
  expect(new Set(tf.getKernelsForBackend('tensorflow'))).toEqual(new Set(kernels));
  await stepper.release();
});
