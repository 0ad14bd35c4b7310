/**
 * What the variants have in common. In shapes, B counts sets of settings, P the settings in a set, N points and C
 * channels.
 */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../../exporter/trace.ts';
import type { Arrays } from '../../../../../runtime/model/backend.ts';
import { meanSquare } from '../../../../core/layers.ts';
import type { Problem } from '../../../../core/problem.ts';
import type { Run } from '../../../../core/run.ts';
import type { PatternDataset } from '../../data/dataset.ts';
import { samplesAt } from '../../data/samples.ts';
import type { Group } from '../../data/split.ts';

export const variantNames = ['siren', 'tanh', 'modal', 'kernel', 'wave', 'moving'] as const;
export type VariantName = (typeof variantNames)[number];

/** One model of one variant. A surrogate is a weighted sum of these. */
export interface Member<Config = object> {
  variant: VariantName;
  /** What `forward` needs besides the weights. It is stored in the card, so it must be JSON. */
  config: Config;
  weights: Arrays;
}

/** One stretch of training. */
export interface Stage {
  run: Run;
  /** Names the stage, and seeds it. */
  name: string;
  /** Of the budget that is left. */
  share: number;
  data: PatternDataset;
  /** The settings to learn from. */
  groups: Group[];
  /** The mean squared error on held-out settings, if any are held out. */
  score?(member: Member): Promise<number>;
  /** Overrides the variant's own. */
  learningRate?: number;
}

export interface Variant<Config = object> {
  /** It is solved for, and takes no steps. */
  isExact?: boolean;
  /** Why it cannot learn these settings' images, if it cannot. */
  objection?(stage: Pick<Stage, 'data' | 'groups'>): string | undefined;
  /** coords [N, 2] and standardised settings [B, P] to intensities [B, N, C]. */
  forward(weights: Tensors, config: Config, coords: tf.Tensor, settings: tf.Tensor): tf.Tensor;
  start(stage: Stage): Promise<Member<Config>>;
  /** Goes on from `member`, perhaps with more data. */
  improve(member: Member<Config>, stage: Stage): Promise<Member<Config>>;
}

/** Trains a member for one stage of the run, validating if it can. */
export async function fitStage<Config extends object>(
  member: Member<Config>,
  { run, name, share, score, learningRate }: Stage,
  problem: Omit<Problem, 'weights' | 'validate'>,
): Promise<Member<Config>> {
  const { weights } = await run.fit(name, share, {
    // Scoring a network costs as much as dozens of steps, which a short stage cannot spare.
    validations: share < 0.2 ? 1 : 4,
    ...problem,
    weights: member.weights,
    optimiser: { ...problem.optimiser, ...(learningRate && { learningRate }) },
    validate: score && ((trained) => score({ ...member, weights: trained })),
  });
  return { ...member, weights };
}

/** Batches of `images` images at the same `pixels` pixels, so that what depends on only one of the two runs once. */
export function pixelBatches(
  { data, groups }: Pick<Stage, 'data' | 'groups'>,
  images: number,
  pixels: number,
): Problem['batch'] {
  const rows = groups.flat();
  const stepsPerTable = Math.max(2000, (data.count * data.pixelCount) / (images * pixels));
  return async (random, step) => {
    const table = await data.pixels(Math.floor(step / stepsPerTable));
    // In order, they are read from each image in one sweep.
    const columns = [...new Int32Array(pixels).map(() => random.integer(data.pixelCount)).sort()];
    const shuffled = random.choose(rows.length, images);
    const chosen = Array.from({ length: images }, (_, i) => rows[shuffled[i % shuffled.length]]);
    return samplesAt(data, table, chosen, columns);
  };
}

/** The mean squared error. A missing value does not count, and a saturated one only if the prediction is lower. */
export function pixelLoss(data: PatternDataset, predicted: tf.Tensor, target: tf.Tensor, trust: tf.Tensor): tf.Tensor {
  if (!data.isFlawed) return meanSquare(predicted, target);
  const error = tf.sub(predicted, target);
  return tf.mean(tf.square(tf.sub(tf.mul(error, tf.abs(trust)), tf.mul(tf.relu(error), tf.relu(tf.neg(trust))))));
}
