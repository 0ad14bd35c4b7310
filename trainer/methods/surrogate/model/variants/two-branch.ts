/**
 * The original network: head(trunk(A(position) + B(settings))), with sine or tanh layers. Its description gives no
 * sizes or rates, so all of those are ours.
 */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../../exporter/trace.ts';
import { Random } from '../../../../../numerics/random.ts';
import { dense, initDense, initStack, stack } from '../../../../core/layers.ts';
import type { PatternDataset } from '../../data/dataset.ts';
import { fitStage, type Member, pixelBatches, pixelLoss, type Stage, type Variant } from './variant.ts';

const WIDTH = 128;
const IMAGES = 32;
const PIXELS = 128;

const RATES = { siren: 4e-3, tanh: 8e-3 };
/** Most pixels of a beam are dark, so intensities vary much less than the last layer's activations. */
const OUTPUT_SCALE = 0.25;
/** Weight decay, over the number of distinct settings. Without it, a long run learns the jitter of a thin scan. */
const DECAY = 3;

type Kind = 'siren' | 'tanh';

export function initTwoBranch(
  variant: Kind,
  { params, channels }: PatternDataset,
  random: Random,
  width = WIDTH,
): Member {
  const isSine = variant === 'siren';
  const gentle = { weight: Math.sqrt(3 / width) };
  const hidden = isSine ? {} : gentle;
  const position = isSine ? { weight: 5, bias: Math.PI } : { weight: 6, bias: 3 };
  // Settings are sampled far more thinly than pixels, so their branch starts out smooth.
  const settings = { weight: 1 / Math.sqrt(params.length), bias: isSine ? Math.PI : 1 };
  const weights = {
    ...initStack('position', [2, width, width], random, position, hidden),
    ...initStack('settings', [params.length, width, width], random, settings, gentle),
    ...initDense('merge', width, width, random, gentle),
    ...initStack('trunk', [width, width, width], random, hidden, hidden),
    ...initDense('head', width, channels, random, { weight: 0.01 / Math.sqrt(width), bias: 0 }),
  };
  return { variant, config: {}, weights };
}

export function twoBranch(variant: Kind): Variant {
  const activation = variant === 'siren' ? tf.sin : tf.tanh;

  function forward(weights: Tensors, _: object, coords: tf.Tensor, settings: tf.Tensor): tf.Tensor {
    // The first layer after the sum is linear, so it is applied to each branch: N + B rows in place of N x B.
    const position = tf.matMul(stack(weights, 'position', coords, activation), weights.merge_weight); // [N, W]
    const control = dense(weights, 'merge', stack(weights, 'settings', settings, activation)); // [B, W]
    const sums = tf.add(position, tf.expandDims(control, 1)); // [B, N, W]
    const merged = tf.reshape(sums, [-1, position.shape[1] as number]); // [B N, W]
    const values = dense(weights, 'head', stack(weights, 'trunk', activation(merged), activation)); // [B N, C]
    return tf.reshape(tf.mul(values, OUTPUT_SCALE), [settings.shape[0], coords.shape[0], -1]);
  }

  function train(member: Member, stage: Stage, learningRate: number): Promise<Member> {
    return fitStage(member, stage, {
      batch: pixelBatches(stage, IMAGES, PIXELS),
      loss: (weights, { coords, settings, target, trust }) =>
        pixelLoss(stage.data, forward(weights, {}, coords, settings), target, trust),
      split: { axes: { coords: 0, target: 1, trust: 1 }, parts: 4 },
      optimiser: { learningRate, beta2: 0.99, epsilon: 1e-12, weightDecay: DECAY / Math.max(8, stage.groups.length) },
    });
  }

  return {
    forward,
    start: (stage) =>
      train(initTwoBranch(variant, stage.data, new Random(stage.run.seed, stage.name)), stage, RATES[variant]),
    improve: (member, stage) => train(member, stage, RATES[variant] / 2),
  };
}
