import * as tf from '@tensorflow/tfjs';
import { describe, expect, it } from 'vitest';
import { Random } from '../../numerics/random.ts';
import { compute } from '../../trainer/core/compute.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { withPrefix } from '../../trainer/core/weights.ts';
import { findCompiler } from '../../trainer/engines/compiled/compiler.ts';
import { expectClose } from '../support/arrays.ts';
import { computeCompiled } from '../support/compiled.ts';
import { needCompiler } from '../support/needs.ts';
import { cases, withGradients } from './cases.ts';

const random = new Random('compiled');
const noise = (...shape) => arrayOf(shape, () => random.uniform(-2, 2));

/** operators.test.ts holds onnxruntime's results to those of tfjs. */
async function expectAsOnnxruntime(inputs, run, compiler) {
  const [actual, expected] = await Promise.all([computeCompiled(inputs, run, compiler), compute(inputs, run)]);
  for (const [key, { data, shape }] of Object.entries(expected)) {
    const largest = data.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    const wrong = data.findIndex((value, i) => !(Math.abs(value - actual[key].data[i]) <= 2e-5 * largest));
    expect({ key, shape: actual[key].shape, wrong }).toEqual({ key, shape, wrong: -1 });
  }
}

const widths = [
  ['the widest vectors', 'cc'],
  ...(process.arch === 'x64'
    ? [
        ['AVX2 at most', 'cc -mno-avx512f'],
        ['no AVX', 'cc -march=x86-64'],
      ]
    : []),
];

describe.for(widths)('a compiled graph with %s', ([, command]) => {
  const compilerFor = (context) => {
    needCompiler(context);
    return findCompiler(command);
  };

  it('gives every operator and its gradient', async (context) => {
    const all = (tensors) =>
      Object.assign({}, ...Object.entries(cases).map(([name, run]) => withPrefix(name, withGradients(run)(tensors))));
    await expectAsOnnxruntime({ a: noise(3, 4), b: noise(3, 4) }, all, await compilerFor(context));
  });

  it('multiplies and convolves at sizes that fill no vector, tile or panel', async (context) => {
    const inputs = {
      a: noise(1031, 67),
      b: noise(67, 83),
      c: noise(83, 3),
      d: noise(83, 1),
      image: noise(2, 23, 29, 5),
      filter: noise(3, 3, 5, 37),
    };
    const run = (tensors) => {
      const sum = (x) => tf.sum(tf.square(x));
      const loss = (a, b, c, d, image, filter) => {
        const hidden = tf.matMul(a, b);
        return sum(tf.matMul(hidden, c))
          .add(sum(tf.matMul(hidden, d)))
          .add(sum(tf.conv2d(image, filter, 1, 'same')));
      };
      return withPrefix('gradient', { ...tf.grads(loss)(Object.values(tensors)) });
    };
    await expectAsOnnxruntime(inputs, run, await compilerFor(context));
  });

  it('keeps functions within float32 rounding, and NaN as NaN', async (context) => {
    const x = arrayOf([20001], (i) => (i ? random.uniform(-1, 1) * 10 ** random.uniform(-4, 4) : Number.NaN));
    const run = ({ x }) => ({
      sin: tf.sin(x),
      cos: tf.cos(x),
      tanh: tf.tanh(x),
      exp: tf.exp(tf.clipByValue(x, -80, 80)),
      log: tf.log(tf.abs(x)),
      floor: tf.floor(x),
      relu: tf.relu(x),
      largest: tf.max(x),
    });
    const actual = await computeCompiled({ x }, run, await compilerFor(context));
    const exact = {
      sin: Math.sin,
      cos: Math.cos,
      tanh: Math.tanh,
      exp: (value) => Math.exp(Math.min(80, Math.max(-80, value))),
      log: (value) => Math.log(Math.abs(value)),
      floor: Math.floor,
      relu: (value) => Math.max(0, value),
    };
    for (const [name, truth] of Object.entries(exact)) {
      const scale = (value) => (name === 'exp' ? value : Math.max(1, Math.abs(value)));
      const errors = Array.from(x.data, (value, i) => (actual[name].data[i] - truth(value)) / scale(truth(value)));
      expectClose(errors.slice(1), new Float32Array(20000), 2 ** -22);
    }
    expect(Object.values(actual).map(({ data }) => data[0])).toEqual(new Array(8).fill(Number.NaN));
  });
});

it('fuses random chains of moves, broadcasts and reductions rightly', async (context) => {
  needCompiler(context);
  const chain = (x, seed) => {
    const source = new Random(seed);
    const axis = () => source.integer(3);
    const moves = [
      (y) =>
        tf.transpose(
          y,
          [
            [0, 2, 1],
            [2, 0, 1],
            [1, 0, 2],
          ][axis()],
        ),
      (y) => tf.reshape(y, y.shape.toReversed()),
      (y) =>
        tf.slice(
          y,
          y.shape.map((size) => source.integer(Math.ceil(size / 2))),
        ),
      (y) =>
        tf.pad(
          y,
          y.shape.map(() => [source.integer(2), source.integer(2)]),
          0.5,
        ),
      (y) => tf.concat([y, tf.neg(y)], axis()),
      (y) => tf.tile(y, [1, 1, 1].with(axis(), 2)),
      (y) => tf.sub(y, tf.mean(y, axis(), true)),
      (y) => tf.max(y, axis(), true),
      (y) => tf.add(tf.relu(y), tf.sin(y)),
      (y) => tf.mul(y, 0.5),
      (y) => tf.gather(y, tf.tensor1d([0, -1, 0], 'int32'), axis()),
      (y) => tf.tanh(tf.div(tf.matMul(y, y, false, true), y.shape[2])),
    ];
    let result = x;
    for (let i = 0; i < 7; i++) result = moves[source.integer(moves.length)](result);
    return result;
  };
  const run = ({ x }) => Object.fromEntries(Array.from({ length: 25 }, (_, seed) => [`y${seed}`, chain(x, seed)]));
  await expectAsOnnxruntime({ x: noise(3, 16, 19) }, run, await findCompiler());
});
