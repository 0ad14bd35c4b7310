/** What a stage minimises. */
import * as tf from '@tensorflow/tfjs-core';
import { meanSquare } from '../../../core/layers.ts';
import type { Jet } from '../model/network.ts';

/** One batch, in the network's units: pictures run from 0 to 1. */
export interface LossInputs {
  /** [N, D]; the signal spans [-1, 1]. */
  coords: tf.Tensor;
  /** `value` [N, C], and `slopes`, one [N, C] per axis, if the config's `attributes` has `d1`. */
  predicted: Jet;
  target: Jet;
  /** `predicted.value` at other points [N, D]. The frozen stages are computed afresh for them. */
  predictAt(coords: tf.Tensor): tf.Tensor;
}

/** A pure tfjs function that gives a scalar: a mean over the batch, since cores share a batch's points. */
export type Loss = (inputs: LossInputs) => tf.Tensor;

export interface LossWeights {
  d0: number;
  d1: number;
  mirror: number;
}

export function namedLoss(name: 'mse' | 'l1' | 'hermite', { d0, d1 }: LossWeights): Loss {
  return ({ predicted, target }) => {
    if (name === 'l1') return tf.mean(tf.abs(tf.sub(predicted.value, target.value)));
    const ofValues = meanSquare(predicted.value, target.value);
    if (name === 'mse') return ofValues;
    const ofSlopes = meanSquare(tf.concat(predicted.slopes, 1), tf.concat(target.slopes, 1));
    return tf.add(tf.mul(ofValues, d0), tf.mul(ofSlopes, d1));
  };
}

/** Also asks the network to be its own mirror image past the high end of each axis. */
export function withMirror(loss: Loss, weight: number): Loss {
  return (inputs) => {
    const { coords, predicted, predictAt } = inputs;
    const axes = coords.shape[1] ?? 1;
    let total = loss(inputs);
    // Each bit of `flipped` stands for an axis on which x becomes 2 - x.
    for (let flipped = 1; flipped < 2 ** axes; flipped++) {
      const signs = Array.from({ length: axes }, (_, axis) => ((flipped >> axis) & 1 ? -1 : 1));
      const mirrored = tf.add(tf.mul(tf.sub(coords, 1), signs), 1);
      total = tf.add(total, tf.mul(meanSquare(predicted.value, predictAt(mirrored)), weight / 2));
    }
    return total;
  };
}
