/** What the loop needs of an engine, and the one definition of a gradient that they all run. */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../exporter/trace.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import type { AdamState } from '../core/optimiser.ts';
import type { Problem } from '../core/problem.ts';
import { unflattenTensor } from '../core/weights.ts';

/** The prefixes, in a traced step, of the batch's inputs and of the state after the step. */
export const BATCH = 'batch_';
export const NEXT = 'next_';

export type Allowance = { steps: number } | { seconds: number };

export interface Stepper {
  /** Set if the engine that was asked has left the stage to this one. */
  standIn?: Engine['name'];
  /**
   * One optimiser step. Returns the loss before it.
   *
   * @param meanwhile other work, which an engine may do while its threads are busy. It may overwrite `batch`.
   */
  step(batch: Arrays, rates: Float32Array, meanwhile?: () => Promise<void>): Promise<number>;
  /** A copy of the present state. */
  state(): AdamState<Float32Array> | Promise<AdamState<Float32Array>>;
  setWeights(weights: Float32Array): void;
  release(): Promise<void>;
}

export interface Engine {
  name: 'onnx' | 'compiled' | 'tensorflow';
  device: string;
  /** `batch` shows the shapes that every batch will have, and `planned` about how long the stage will last. */
  prepare(problem: Problem, state: AdamState<Float32Array>, batch: Arrays, planned?: Allowance): Promise<Stepper>;
  close(): Promise<void>;
}

/** The loss, and its gradient [W] with respect to the flat weights [W]. */
export function lossAndGradient(
  problem: Problem,
  flat: tf.Tensor,
  frozen: Tensors,
  batch: Tensors,
): { loss: tf.Tensor; gradient: tf.Tensor } {
  const weights = unflattenTensor(flat, problem.weights);
  const names = Object.keys(weights);
  const lossOf = (...tensors: tf.Tensor[]): tf.Tensor =>
    problem.loss({ ...frozen, ...Object.fromEntries(names.map((name, i) => [name, tensors[i]])) }, batch);
  // Unlike tf.grads, the engine's own method lets a weight that the loss does not use have no gradient.
  const tensors = Object.values(weights);
  const { value, grads } = tf.engine().gradients(() => lossOf(...tensors), tensors, undefined, true);
  const parts = tensors.map((tensor, i) => tf.reshape(grads[i] ?? tf.zerosLike(tensor), [-1]));
  return { loss: value, gradient: tf.concat(parts) };
}
