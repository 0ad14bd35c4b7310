/** What a method hands to the training loop. */
import type * as tf from '@tensorflow/tfjs';
import type { Tensors } from '../exporter/trace.ts';
import type { Arrays } from '../runtime/backend.ts';
import type { Random } from '../runtime/random.ts';
import type { Optimiser } from './adam.ts';
import type { Schedule } from './schedules.ts';

export interface Problem {
  /** The weights to train, at their starting values. Names are identifiers, and end up in the model file. */
  weights: Arrays;
  /** Given to `loss` beside the weights, but not trained. */
  frozen?: Arrays;
  /** The data of one step; every batch has the same shapes. It must depend on its arguments alone, or a resumed run would differ. */
  batch(random: Random, step: number, progress: number): Arrays | Promise<Arrays>;
  /** A pure tfjs function that gives a scalar. */
  loss(weights: Tensors, batch: Tensors): tf.Tensor;
  /**
   * If the loss is a mean along one axis of the batch: that axis in each array that has it, and a number of equal
   * parts small enough to stay in a core's cache (about 1,000 rows of a network each). Cores then share the parts.
   */
  split?: { axes: Record<string, number>; parts: number };
  optimiser: Optimiser;
  /** Default: a short warm-up, then a cosine to zero. */
  schedule?: Schedule;
  /** The stage ends after this many steps, its schedule complete, even if its share of the budget is not used up. */
  maxSteps?: number;
  /** An error on data that is not trained on. The weights with the lowest are the result. */
  validate?(weights: Arrays): Promise<number>;
  /** How many times to validate, evenly spaced and the last at the end. Default 4. */
  validations?: number;
}
