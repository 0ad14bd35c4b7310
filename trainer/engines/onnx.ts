/**
 * The step, traced and run on onnxruntime. It is two graphs: the gradient of one part of the batch, which
 * single-threaded sessions on every core run side by side, and the optimiser's update from all the parts.
 */
import * as tf from '@tensorflow/tfjs';
import { encodeModel } from '../../exporter/protobuf.ts';
import { type Traceable, trace } from '../../exporter/trace.ts';
import type { FloatArray } from '../../formats/array.ts';
import { product } from '../../formats/array.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { adamUpdate } from '../core/optimiser.ts';
import type { Problem } from '../core/problem.ts';
import { mapValues, underPrefix, withPrefix } from '../core/weights.ts';
import { type Engine, lossAndGradient } from './engine.ts';
import { GradientWorkers, readingShared, shareGradient, workOn } from './workers.ts';

const BATCH = 'batch_';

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
        ...withPrefix('next_', adamUpdate(problem.optimiser, { weights, first, second }, gradient, rates)),
      };
    },
  };
}

/** @param threads how many cores to use */
export async function onnxEngine(threads: number): Promise<Engine> {
  const single = await nodeBackend({ device: 'cpu', threads });
  const isNative = single.device === 'cpu';
  const serial = isNative ? await nodeBackend({ device: 'cpu', threads: 1 }) : single;
  const workers = new GradientWorkers();

  return {
    name: 'onnx',
    device: single.device,
    async prepare(problem, initial, example) {
      const { length } = initial.weights;
      const parts = problem.split?.parts ?? 1;
      const shapes = withPrefix(
        BATCH,
        mapValues(example, ({ shape }, name) => shapeOfPart(problem, name, shape)),
      );
      const isSerial = threads === 1 || (isNative && parts > 1);
      const graph = trace({ ...gradientGraph(problem, length, shapes), isSerial });
      const shared = shareGradient(encodeModel(graph), length, shapes, parts);
      workers.start(shared, isNative ? Math.min(threads, parts) - 1 : 0);
      const gradient = readingShared(await (parts > 1 ? serial : single).open(shared.model));
      const update = readingShared(await serial.open(encodeModel(trace(updateGraph(problem, length, parts)))));
      const weights = shared.inputs[0].weights;
      weights.data.set(initial.weights);
      let moments: Arrays = {
        first: { data: initial.first, shape: [length] },
        second: { data: initial.second, shape: [length] },
      };

      return {
        async step(batch, rates) {
          for (const [index, inputs] of shared.inputs.entries()) {
            for (const name in batch) copyPart(batch[name], inputs[BATCH + name], index);
          }
          await workers.run(shared, () => workOn(shared, gradient));
          const next = await update.run({
            weights,
            ...moments,
            results: shared.results,
            rates: { data: rates, shape: [3] },
          });
          weights.data.set(next.next_weights.data);
          moments = { first: next.next_first, second: next.next_second };
          return next.loss.data[0];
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
    },
    close: () => workers.close(),
  };
}
