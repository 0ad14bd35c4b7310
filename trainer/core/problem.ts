/** What a method hands to the training loop. */
import type * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../exporter/trace.ts';
import type { Random } from '../../numerics/random.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import type { Optimiser } from './optimiser.ts';
import type { Schedule } from './schedules.ts';

/** A slower update around the optimiser's, as in meta-learning. The optimiser's moments run on through it. */
export interface OuterLoop {
  /** Steps in one round. */
  every: number;
  /** What it keeps between rounds, at the start; checkpoints hold it. Its first W numbers are the stage's result. */
  memory: Float32Array;
  /** Takes the weights [W] at the end of a round, changes `memory` in place, and gives the weights to go on from. */
  update(weights: Float32Array, memory: Float32Array, round: number, progress: number): Float32Array;
}

export interface Epochs {
  /** Steps in one epoch. */
  steps: number;
  /** Asked after each epoch, with its mean loss and that of the one before. True ends the stage. */
  converged?(loss: number, previous?: number): boolean;
}

/** One stage of training: its weights, its batches and its loss. */
export interface Problem {
  /** The weights to train, at their starting values. Names are identifiers, and end up in the model file. */
  weights: Arrays;
  /**
   * Weights that are known to be good, such as those of an earlier model. They are the result if training does worse,
   * even if it diverges.
   */
  fallback?: Arrays;
  /** Given to `loss` beside the weights, but not trained. */
  frozen?: Arrays;
  /**
   * The data of one step; every batch has the same shapes.
   * It must depend on its arguments alone, or a resumed run would differ.
   * It may be drawn during the step before, so under a budget of time `progress` can lag by a step.
   */
  batch(random: Random, step: number, progress: number): Arrays | Promise<Arrays>;
  /** A pure tfjs function that gives a scalar. */
  loss(weights: Tensors, batch: Tensors): tf.Tensor;
  /**
   * If the loss is a mean along one axis of the batch: that axis in each array that has it, and a number of equal
   * parts small enough to stay in a core's cache (about 1,000 rows of a network each). Cores then share the parts.
   */
  split?: { axes: Record<string, number>; parts: number };
  optimiser: Optimiser;
  /** What the user sets the rate with, for advice. Default: `learningRate`, at the optimiser's own value. */
  rate?: { option: string; value: number } | 'fixed';
  /** Default: a short warm-up, then a cosine to zero. */
  schedule?: Schedule;
  /** The stage ends after this many steps, its schedule complete, even if its share of the budget is not used up. */
  maxSteps?: number;
  outer?: OuterLoop;
  /** For a method that counts passes over its data. It can end the stage before its share of the budget is spent. */
  epochs?: Epochs;
  /**
   * An error on data that is not trained on. The weights with the lowest are the result.
   *
   * @param progress at the start of the step that made these weights, if they are the latest
   */
  validate?(weights: Arrays, progress?: number): Promise<number>;
  /** How many times to validate, evenly spaced and the last at the end. Default 4. */
  validations?: number;
}
