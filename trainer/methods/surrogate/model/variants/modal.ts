/** A coordinate network gives K basis images and a settings network their weights, so an image is one product. */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../../exporter/trace.ts';
import { Random } from '../../../../../numerics/random.ts';
import { dense, initDense, initStack, stack } from '../../../../core/layers.ts';
import { fitStage, type Member, pixelBatches, pixelLoss, type Stage, type Variant } from './variant.ts';

const RATE = 6e-3;
const WIDTH = 128;
const MODES = 128;
const MAX_IMAGES = 128;
const PIXELS = 512;

function forward(weights: Tensors, _: object, coords: tf.Tensor, settings: tf.Tensor): tf.Tensor {
  const mixture = dense(weights, 'mixture', stack(weights, 'settings', settings, tf.sin)); // [B, K]
  const bases = dense(weights, 'bases', stack(weights, 'position', coords, tf.sin)); // [N, C K]
  const modes = mixture.shape[1] as number;
  const values = tf.matMul(tf.mul(mixture, 1 / modes), tf.reshape(bases, [-1, modes]), false, true); // [B, N C]
  return tf.reshape(values, [settings.shape[0], coords.shape[0], -1]);
}

function train(member: Member, stage: Stage, learningRate: number): Promise<Member> {
  return fitStage(member, stage, {
    batch: pixelBatches(stage, Math.min(MAX_IMAGES, stage.groups.flat().length), PIXELS),
    loss: (weights, { coords, settings, target, trust }) =>
      pixelLoss(stage.data, forward(weights, {}, coords, settings), target, trust),
    split: { axes: { coords: 0, target: 1, trust: 1 }, parts: 2 },
    optimiser: { learningRate, beta2: 0.99, epsilon: 1e-12 },
  });
}

export const modal: Variant = {
  forward,
  start(stage) {
    const { params, channels } = stage.data;
    const random = new Random(stage.run.seed, stage.name);
    const gentle = { weight: Math.sqrt(3 / WIDTH) };
    const smooth = { weight: 1 / Math.sqrt(params.length), bias: Math.PI };
    const weights = {
      ...initStack('position', [2, WIDTH, WIDTH, WIDTH], random, { weight: 10, bias: Math.PI }),
      ...initDense('bases', WIDTH, channels * MODES, random),
      ...initStack('settings', [params.length, WIDTH, WIDTH, WIDTH], random, smooth, gentle),
      ...initDense('mixture', WIDTH, MODES, random, { weight: 0.1 / Math.sqrt(WIDTH) }),
    };
    return train({ variant: 'modal', config: {}, weights }, stage, RATE);
  },
  improve: (member, stage) => train(member, stage, RATE / 2),
};
