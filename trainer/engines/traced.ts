/**
 * The step as two graphs: the gradient of one part of the batch, which single-threaded runners on every core work out
 * side by side, and the optimiser's update from all the parts.
 */

import * as tf from '@tensorflow/tfjs-core';
import type { Traceable } from '../../exporter/trace.ts';
import { type FloatArray, product } from '../../formats/array.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { type AdamState, adamUpdate } from '../core/optimiser.ts';
import type { Problem } from '../core/problem.ts';
import { mapValues, underPrefix, withPrefix } from '../core/weights.ts';
import { BATCH, lossAndGradient, NEXT, type Stepper } from './engine.ts';
import { openRunner, type Runnable } from './runner.ts';
import { type GradientWorkers, shareGradient, workOn } from './workers.ts';

function shapeOfPart({ split }: Problem, name: string, shape: number[]): number[] {
  const axis = split?.axes[name];
  if (!split || axis === undefined) return shape;
  if (shape[axis] % split.parts !== 0) {
    throw new RangeError(
      `The batch's "${name}" of shape [${shape}] does not split into ${split.parts} along axis ${axis}.`,
    );
  }
  return shape.with(axis, shape[axis] / split.parts);
}

/** Copies part `index` of `whole` into `part`. Their shapes differ along one axis at most. */
function copyPart(whole: FloatArray, part: FloatArray, index: number): void {
  const axis = whole.shape.findIndex((size, i) => size !== part.shape[i]);
  if (axis < 0) {
    part.data.set(whole.data);
    return;
  }
  const [run, stride] = [product(part.shape.slice(axis)), product(whole.shape.slice(axis))];
  for (let to = 0, from = index * run; to < part.data.length; to += run, from += stride) {
    part.data.set(whole.data.subarray(from, from + run), to);
  }
}

/** weights [W] and one part of a batch to result [W + 1]: the gradient, then the loss. */
function gradientGraph(problem: Problem, length: number, shapes: Record<string, number[]>): Traceable {
  return {
    inputs: { weights: [length], ...shapes },
    weights: problem.frozen,
    run(inputs, frozen) {
      const { loss, gradient } = lossAndGradient(problem, inputs.weights, frozen, underPrefix(BATCH, inputs));
      return { result: tf.concat([gradient, tf.reshape(loss, [1])]) };
    },
  };
}

function updateGraph(problem: Problem, length: number, parts: number): Traceable {
  return {
    inputs: { weights: [length], first: [length], second: [length], results: [parts, length + 1], rates: [3] },
    run({ weights, first, second, results, rates }) {
      const [gradient, loss] = tf.split(tf.mul(tf.sum(results, 0), 1 / parts), [length, 1]);
      return {
        loss,
        ...withPrefix(NEXT, adamUpdate(problem.optimiser, { weights, first, second }, gradient, rates)),
      };
    },
  };
}

export interface StepGraphs<Form> {
  gradient: Form;
  update: Form;
  parts: number;
  /** Of one part of the batch, under the names of the gradient's inputs. */
  shapes: Record<string, number[]>;
}

/** @param length how many weights there are */
export function stepGraphs(problem: Problem, length: number, example: Arrays): StepGraphs<Traceable> {
  const parts = problem.split?.parts ?? 1;
  const shapes = withPrefix(
    BATCH,
    mapValues(example, ({ shape }, name) => shapeOfPart(problem, name, shape)),
  );
  return {
    gradient: gradientGraph(problem, length, shapes),
    update: updateGraph(problem, length, parts),
    parts,
    shapes,
  };
}

interface Cores {
  workers: GradientWorkers;
  /** How many threads may share the parts. */
  threads: number;
  /** onnxruntime's own threads within a part, and within the update. Default 1. */
  inner?: number;
  update?: number;
}

export async function startStepper(
  graphs: StepGraphs<Runnable>,
  initial: AdamState<Float32Array>,
  cores: Cores,
): Promise<Stepper> {
  const { workers, threads } = cores;
  const { length } = initial.weights;
  const shared = shareGradient(graphs.gradient, length, graphs.shapes, graphs.parts);
  workers.start(shared, Math.min(threads, graphs.parts) - 1);
  const gradient = await openRunner(graphs.gradient, cores.inner);
  const update = await openRunner(graphs.update, cores.update);
  const { weights } = shared.inputs[0];
  weights.data.set(initial.weights);
  const vector = (data: Float32Array): FloatArray => ({ data: data.slice(), shape: [data.length] });
  const loss = vector(new Float32Array(1));
  const nextWeights = vector(initial.weights);
  // The update reads one pair of moments and writes the other.
  let [moments, next] = [0, 1].map(() => ({ first: vector(initial.first), second: vector(initial.second) }));

  return {
    async step(batch, rates, meanwhile) {
      for (const [index, inputs] of shared.inputs.entries()) {
        for (const name in batch) copyPart(batch[name], inputs[BATCH + name], index);
      }
      await workers.run(shared, async () => {
        await meanwhile?.();
        await workOn(shared, gradient);
      });
      await update.run(
        { weights, ...moments, results: shared.results, rates: { data: rates, shape: [3] } },
        { loss, next_weights: nextWeights, next_first: next.first, next_second: next.second },
      );
      weights.data.set(nextWeights.data);
      [moments, next] = [next, moments];
      return loss.data[0];
    },
    state: () => ({
      weights: weights.data.slice(),
      first: moments.first.data.slice(),
      second: moments.second.data.slice(),
    }),
    setWeights: (data) => weights.data.set(data),
    async release() {
      await Promise.all([workers.finish(shared), gradient.release(), update.release()]);
    },
  };
}
