/** Adam (Kingma and Ba, 2015) and AdamW (Loshchilov and Hutter, 2019), on all weights as one vector [W]. */
import * as tf from '@tensorflow/tfjs-core';
import type { Arrays } from '../../runtime/model/backend.ts';
import { unflattenTensor } from './weights.ts';

export interface Optimiser {
  learningRate: number;
  /** Default 0.9. */
  beta1?: number;
  /** Default 0.999. */
  beta2?: number;
  /** Default 1e-8. */
  epsilon?: number;
  /** Above zero, this is AdamW. */
  weightDecay?: number;
  /** Gradients longer than this are scaled down to it. */
  clipNorm?: number;
  /**
   * The layout of the weights, to make each matrix among them move equally far in all its directions (Muon: Jordan et
   * al., 2024). Convolutional networks then need far fewer steps.
   */
  orthogonal?: Arrays;
}

/** The weights, and the running means of the gradient and of its square. */
export type AdamState<T> = Record<'weights' | 'first' | 'second', T>;

/** The numbers that change from step to step, as the `rates` [3] of `adamUpdate`. `step` counts from 0. */
export function adamRates({ beta1 = 0.9, beta2 = 0.999 }: Optimiser, step: number, learningRate: number): Float32Array {
  return Float32Array.of(learningRate, learningRate / (1 - beta1 ** (step + 1)), 1 / (1 - beta2 ** (step + 1)));
}

/** A matrix with a shorter side than this is a network's first or last, and does better with plain Adam. */
const LEAST_SIDE = 16;

/** Brings the singular values of `matrix` near 1, by Newton-Schulz steps with Muon's coefficients. */
function orthogonalised(matrix: tf.Tensor): tf.Tensor {
  let x = tf.div(matrix, tf.sqrt(tf.add(tf.sum(tf.square(matrix)), 1e-20)));
  for (let step = 0; step < 5; step++) {
    const gram = tf.matMul(x, x, true);
    const polynomial = tf.add(tf.mul(gram, -4.775), tf.mul(tf.matMul(gram, gram), 2.0315));
    x = tf.add(tf.mul(x, 3.4445), tf.matMul(x, polynomial));
  }
  return x;
}

/** Adam's `move` [W], with each matrix's part replaced by its orthogonalised `momentum`, at Adam's usual length. */
function withOrthogonalMatrices(move: tf.Tensor, momentum: tf.Tensor, rate: tf.Tensor, layout: Arrays): tf.Tensor {
  const [moves, momenta] = [move, momentum].map((flat) => unflattenTensor(flat, layout));
  const parts = Object.entries(layout).map(([name, { data, shape }]) => {
    const columns = shape.at(-1) ?? 1;
    const rows = data.length / columns;
    if (Math.min(rows, columns) < LEAST_SIDE) return moves[name];
    const direction = orthogonalised(tf.reshape(momenta[name], [rows, columns]));
    return tf.mul(tf.mul(direction, 0.2 * Math.sqrt(Math.max(rows, columns))), rate);
  });
  return tf.concat(parts.map((part) => tf.reshape(part, [-1])));
}

export function adamUpdate(
  { beta1 = 0.9, beta2 = 0.999, epsilon = 1e-8, weightDecay = 0, clipNorm, orthogonal }: Optimiser,
  state: AdamState<tf.Tensor>,
  rawGradient: tf.Tensor,
  rates: tf.Tensor,
): AdamState<tf.Tensor> {
  const [learningRate, stepSize, secondCorrection] = tf.split(rates, 3);
  const gradient = clipNorm
    ? tf.mul(rawGradient, tf.div(clipNorm, tf.maximum(clipNorm, tf.sqrt(tf.sum(tf.square(rawGradient))))))
    : rawGradient;
  const first = tf.add(tf.mul(state.first, beta1), tf.mul(gradient, 1 - beta1));
  const second = tf.add(tf.mul(state.second, beta2), tf.mul(tf.square(gradient), 1 - beta2));
  const spread = tf.add(tf.sqrt(tf.mul(second, secondCorrection)), epsilon);
  const adamMove = tf.div(tf.mul(first, stepSize), spread);
  const move = orthogonal ? withOrthogonalMatrices(adamMove, first, learningRate, orthogonal) : adamMove;
  const decayed = weightDecay ? tf.mul(state.weights, tf.sub(1, tf.mul(learningRate, weightDecay))) : state.weights;
  return { weights: tf.sub(decayed, move), first, second };
}
