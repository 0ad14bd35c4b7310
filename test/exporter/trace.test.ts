import * as tf from '@tensorflow/tfjs';
import { describe, expect, it } from 'vitest';
import { encodeModel } from '../../exporter/protobuf.ts';
import { named } from '../../exporter/recorder.ts';
import { trace } from '../../exporter/trace.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { expectClose } from '../support/arrays.ts';

async function open(traceable, threads = 1) {
  return (await nodeBackend({ device: 'cpu', threads })).open(encodeModel(trace(traceable)));
}

describe('free axes', () => {
  // 13 is also the first size that is traced, so this function needs the second attempt.
  const run = ({ x, y }) => {
    const outer = (a) => tf.reshape(tf.mul(tf.reshape(a, [-1, 1, 13]), tf.expandDims(y, 0)), [-1, 13]);
    return { product: outer(x), gradient: tf.grad((a) => tf.mean(tf.sin(outer(a))))(x) };
  };

  it.each([
    [1, 1],
    [2, 13],
    [13, 17],
    [40, 3],
  ])('work at N = %i and B = %i', async (n, b) => {
    const session = await open({ inputs: { x: ['N', 13], y: ['B', 13] }, run });
    const inputs = { x: arrayOf([n, 13], Math.sin), y: arrayOf([b, 13], Math.cos) };
    const actual = await session.run(inputs);
    const expected = run({ x: tf.tensor(inputs.x.data, [n, 13]), y: tf.tensor(inputs.y.data, [b, 13]) });
    expect(actual.product.shape).toEqual([n * b, 13]);
    for (const key of ['product', 'gradient']) expectClose(actual[key].data, expected[key].dataSync(), 1e-6);
  });

  it('are refused where a constant follows them in no known way', () => {
    const traceOf = (f) => () => trace({ inputs: { x: ['N'] }, run: ({ x }) => ({ y: f(x) }) });
    expect(traceOf((x) => tf.mul(x, Math.sqrt(x.size)))).toThrow(/no product of the free axes/);
    expect(traceOf((x) => tf.add(x, [...Array(x.size).keys()]))).toThrow(/grows with a free axis/);
  });
});

describe('tracing', () => {
  it('names an operator that it lacks, and leaves tfjs usable', () => {
    const run = ({ x }) => ({ y: tf.topk(x, 1).values });
    expect(() => trace({ inputs: { x: [3] }, run })).toThrow("Cannot trace the operator 'TopK'");
    expect(tf.add(2, 3).dataSync()[0]).toBe(5);
  });

  it('refuses to read a value', () => {
    const run = ({ x }) => ({ y: tf.mul(x, x.dataSync()[0]) });
    expect(() => trace({ inputs: { x: [3] }, run })).toThrow(/cannot read the values/);
  });

  it('labels nodes, records equal work once and drops unused work', () => {
    const run = ({ x }) => {
      tf.exp(x);
      return { y: named('layer', () => tf.mul(tf.sin(x), tf.sin(x))) };
    };
    const { nodes } = trace({ inputs: { x: [3] }, run });
    expect(nodes.map(({ output }) => output.replace(/_\d+$/, ''))).toEqual(['layer_Sin', 'layer_Mul', 'y']);
  });

  it("loses none of a gather's gradient when many indices repeat, on two threads", async () => {
    const indices = new Int32Array(200_000).map((_, i) => i % 5);
    const gradient = tf.grad((x) => tf.sum(tf.gather(x, tf.tensor1d(indices, 'int32'))));
    const session = await open({ inputs: { x: [5, 8] }, run: ({ x }) => ({ y: gradient(x) }) }, 2);
    const { y } = await session.run({ x: arrayOf([5, 8], () => 1) });
    expect([...y.data]).toEqual(new Array(40).fill(40_000));
  });
});
