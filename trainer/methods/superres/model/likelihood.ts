/**
 * How far predicted pixels are from measured ones: their squared error, or a Gaussian's negative log likelihood with a
 * learnt variance for each. Pixels are [C, P, M]: channels, groups, and the rows x columns of a group.
 */
import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { dense, detach, initDense, initStack, stack } from '../../../core/layers.ts';
import type { Settings } from '../options.ts';

const PAPER_FLOOR = Math.log(1e-6);
/** The raw log variance that a pixel starts from if nothing is known against it. */
export const TRUSTED = -3;

export interface Pixels {
  predicted: tf.Tensor;
  measured: tf.Tensor;
  /** [P, M]: 1 for a pixel that counts, else 0. */
  mask: tf.Tensor;
  columns: number;
  /** [C or 1, P, M], from the scene. */
  rawVariance?: tf.Tensor;
}

export class Likelihood {
  readonly isLearnt: boolean;
  /** Whether the scene must give `rawVariance`. */
  readonly readsScene: boolean;
  /**
   * The variance of a trusted pixel. The paper has none, which lets fine detail that is not fitted yet pass for noise
   * and lose its weight. With this floor, a burst without clouds is fitted as by the squared error.
   */
  readonly floor?: number;
  readonly #settings: Settings;

  constructor(settings: Settings, floor: number) {
    this.isLearnt = settings.loss === 'gnll';
    this.readsScene = this.isLearnt && !settings.separateDecoder;
    this.floor = settings.preset === 'paper' ? undefined : floor;
    this.#settings = settings;
  }

  init(channels: number, random: Random): Arrays {
    if (!this.isLearnt || this.readsScene) return {};
    // The grid decodes every pixel of every frame at each step.
    const width = this.#settings.model === 'grid' ? 32 : 128;
    return {
      ...initStack('decoder', [2 * channels, width, width], random),
      ...initDense('doubt', width, channels, random, { weight: 0, bias: 0 }),
    };
  }

  /** [C or 1, P, M]: the logarithm of the variance, in units of `floor`. */
  logVariance(weights: Tensors, { predicted, measured, rawVariance }: Pixels): tf.Tensor {
    const raw = rawVariance ?? this.#decode(weights, predicted, measured);
    return this.floor === undefined ? tf.maximum(raw, PAPER_FLOOR) : tf.softplus(raw);
  }

  /** A mean over the pixels, on the scale of their squared error. */
  loss(weights: Tensors, pixels: Pixels): tf.Tensor {
    const { predicted, measured, mask, columns } = pixels;
    const errors = tf.sub(predicted, measured);
    const squares = tf.mul(errors, errors);
    const masked = (terms: tf.Tensor): tf.Tensor => tf.mean(tf.mul(terms, mask));
    if (!this.isLearnt) return masked(squares);

    const { varianceReg, varianceSmoothReg } = this.#settings;
    const log = this.logVariance(weights, pixels);
    // The constant keeps the loss above zero, for a logarithmic plot.
    let price = masked(this.floor === undefined ? tf.sub(log, PAPER_FLOOR) : log);
    // The likelihood has a factor of one half, which is left out here.
    if (varianceReg > 0) price = tf.add(price, tf.mul(masked(tf.square(log)), 2 * varianceReg));
    const maps = tf.reshape(log, [-1, (log.shape[2] as number) / columns, columns]);
    for (const axis of varianceSmoothReg > 0 ? [1, 2] : []) {
      const size = maps.shape.with(axis, maps.shape[axis] - 1);
      const steps = tf.sub(tf.slice(maps, [0, 0, 0].with(axis, 1), size), tf.slice(maps, [0, 0, 0], size));
      price = tf.add(price, tf.mul(tf.mean(tf.square(steps)), 2 * varianceSmoothReg));
    }
    return tf.add(masked(tf.mul(squares, tf.exp(tf.neg(log)))), tf.mul(price, this.floor ?? 1));
  }

  #decode(weights: Tensors, predicted: tf.Tensor, measured: tf.Tensor): tf.Tensor {
    const isPaper = this.floor === undefined;
    // Given the error itself, in units of the floor, the decoder need not learn to subtract.
    const error = tf.tanh(tf.mul(tf.sub(detach(predicted), measured), 0.1 / Math.sqrt(this.floor ?? 1)));
    const pairs = tf.reshape(tf.concat([isPaper ? predicted : error, measured]), [2 * predicted.shape[0], -1]);
    const raw = dense(weights, 'doubt', stack(weights, 'decoder', tf.transpose(pairs), tf.relu)); // [P M, C]
    return tf.reshape(tf.transpose(raw), predicted.shape);
  }
}
