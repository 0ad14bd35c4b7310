/** Building blocks that the methods share. Weights are plain arrays by name; layers are pure functions of them. */

import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../exporter/recorder.ts';
import type { Tensors } from '../../exporter/trace.ts';
import type { FloatArray } from '../../formats/array.ts';
import { product } from '../../formats/array.ts';
import { centreTolerance } from '../../numerics/image/grid.ts';
import type { Random } from '../../numerics/random.ts';
import type { Arrays } from '../../runtime/model/backend.ts';

/** A float32 array of the given shape, filled by flat index. */
export function arrayOf(shape: number[], valueAt: (index: number) => number): FloatArray {
  const data = new Float32Array(product(shape));
  for (let i = 0; i < data.length; i++) data[i] = valueAt(i);
  return { data, shape };
}

/** Weights and biases are uniform within plus or minus these. */
export interface Spread {
  /** Default sqrt(6 / inputs), which keeps a sine network's layers alike (Sitzmann et al., 2020). */
  weight?: number;
  /** Default 1 / sqrt(inputs). */
  bias?: number;
}

/** Random starting weights for the layer `name`, which `dense` applies. */
export function initDense(name: string, inputs: number, outputs: number, random: Random, spread: Spread = {}): Arrays {
  const { weight = Math.sqrt(6 / inputs), bias = 1 / Math.sqrt(inputs) } = spread;
  return {
    [`${name}_weight`]: arrayOf([inputs, outputs], () => random.uniform(-weight, weight)),
    [`${name}_bias`]: arrayOf([outputs], () => random.uniform(-bias, bias)),
  };
}

export type Activation = (x: tf.Tensor) => tf.Tensor;

/** [R, inputs] to [R, outputs] */
export function dense(weights: Tensors, name: string, x: tf.Tensor, activation?: Activation): tf.Tensor {
  return named(name, () => {
    const linear = tf.add(tf.matMul(x, weights[`${name}_weight`]), weights[`${name}_bias`]);
    return activation ? activation(linear) : linear;
  });
}

/** Layers `name_0`, `name_1`, ... through the given widths, the first of which is the input's. */
export function initStack(
  name: string,
  widths: number[],
  random: Random,
  first: Spread = {},
  rest: Spread = {},
): Arrays {
  const layers = widths
    .slice(1)
    .map((width, i) => initDense(`${name}_${i}`, widths[i], width, random, i === 0 ? first : rest));
  return Object.assign({}, ...layers);
}

/** Applies the layers of `initStack`, each followed by `activation`. */
export function stack(weights: Tensors, name: string, x: tf.Tensor, activation: Activation): tf.Tensor {
  let result = x;
  for (let i = 0; `${name}_${i}_weight` in weights; i++) result = dense(weights, `${name}_${i}`, result, activation);
  return result;
}

export function total(terms: tf.Tensor[]): tf.Tensor {
  return terms.reduce((sum, term) => tf.add(sum, term));
}

/** The mean squared difference of two tensors, as a scalar. */
export function meanSquare(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  return tf.mean(tf.square(tf.sub(a, b)));
}

const withoutGradient = tf.customGrad((x) => ({
  value: tf.clone(x as tf.Tensor),
  gradFunc: (dy: tf.Tensor) => tf.zerosLike(dy),
}));

/** The same values, which a gradient does not pass through. */
export function detach(x: tf.Tensor): tf.Tensor {
  return withoutGradient(x);
}

/**
 * Interpolates a grid linearly at `coords` [N, D]; beyond the outer samples it is constant.
 *
 * @param values [samples, K], x fastest
 * @param size samples per axis, x first; at most 2^24 in all, since indices are computed in float32
 * @param snap gives a sample exactly wherever float32 coordinates cannot tell a point from its centre
 * @returns [N, K]
 */
export function sampleGrid(values: tf.Tensor, size: number[], coords: tf.Tensor, { snap = false } = {}): tf.Tensor {
  return named('sample', () => {
    let corners = [{ index: tf.scalar(0) as tf.Tensor, weight: tf.scalar(1) as tf.Tensor }];
    for (const [axis, column] of tf.split(coords, size.length, 1).entries()) {
      const length = size[axis];
      const stride = product(size.slice(0, axis));
      const position = tf.clipByValue(tf.add(tf.mul(column, length / 2), (length - 1) / 2), 0, length - 1); // [N, 1]
      const below = tf.floor(snap ? tf.add(position, centreTolerance(length)) : position);
      const rest = tf.sub(position, below);
      const share = snap ? tf.mul(rest, tf.cast(tf.greater(rest, centreTolerance(length)), 'float32')) : rest;
      const above = tf.minimum(tf.add(below, 1), length - 1);
      corners = corners.flatMap(({ index, weight }) => [
        { index: tf.add(index, tf.mul(below, stride)), weight: tf.mul(weight, tf.sub(1, share)) },
        { index: tf.add(index, tf.mul(above, stride)), weight: tf.mul(weight, share) },
      ]);
    }
    const terms = corners.map(({ index, weight }) =>
      tf.mul(tf.gather(values, tf.cast(tf.reshape(index, [-1]), 'int32')), weight),
    );
    return total(terms);
  });
}
