// onnxruntime's ScatterND loses updates on several threads, but too seldom for a test of values to catch.
import * as tf from '@tensorflow/tfjs-core';
import { afterEach, expect, it, vi } from 'vitest';
import { encodeModel } from '../../exporter/protobuf.ts';
import { trace } from '../../exporter/trace.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { Run } from '../../trainer/core/run.ts';

vi.mock('../../exporter/protobuf.ts', { spy: true });
afterEach(() => vi.clearAllMocks());

const gathered = (table) => tf.sum(tf.square(tf.gather(table, tf.tensor1d([0, 0, 2], 'int32'))));
const scattersIn = (bytes) =>
  Buffer.from(bytes)
    .toString('latin1')
    .match(/Scatter(ND|Elements)/)?.[0] ?? [];

it('a graph for any runtime has no ScatterND', () => {
  const graph = trace({ inputs: { table: [3, 2] }, run: ({ table }) => ({ slope: tf.grad(gathered)(table) }) });
  expect(scattersIn(encodeModel(graph))).toBe('ScatterElements');
});

it.each([
  [1, 'ScatterND'],
  [2, 'ScatterElements'],
])('a training step whose session has %i thread(s) uses %s', async (threads, operator) => {
  const problem = {
    weights: { table: arrayOf([3, 2], (i) => i) },
    batch: () => ({}),
    loss: ({ table }) => gathered(table),
    optimiser: { learningRate: 0.1 },
  };
  await Run.with({ backend: 'onnx', threads, steps: 1 }, {}, (run) => run.fit('only', 1, problem));
  expect(encodeModel.mock.results.flatMap(({ value }) => scattersIn(value))).toEqual([operator]);
});
