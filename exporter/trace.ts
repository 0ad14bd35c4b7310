/** Turns a pure tfjs function into a graph. Export, training steps and Jacobians all go through here. */
import * as tf from '@tensorflow/tfjs-core';
import { messageOf } from '../formats/errors.ts';
import type { Arrays } from '../runtime/model/backend.ts';
import { AmbiguousTraceError, generalise, type Sample, type Sizes } from './free-axes.ts';
import { type Dimension, type Graph, prune } from './graph.ts';
import { contractionKernels } from './kernels/contraction.ts';
import { convolutionKernels } from './kernels/convolution.ts';
import { elementwiseKernels } from './kernels/elementwise.ts';
import { movementKernels } from './kernels/movement.ts';
import { onBackend } from './on-backend.ts';
import { Recorder, type Target } from './recorder.ts';

/** TensorFlow.js tensors by name. */
export type Tensors = Record<string, tf.Tensor>;

export interface Traceable {
  /** The shape of each float32 input. A name in place of a size keeps that axis free. */
  inputs: Record<string, Dimension[]>;
  /** Free axes whose size is always a multiple of a number, so that the function may divide it by that. */
  multiples?: Sizes;
  /** Default `any`. */
  target?: Target;
  /** Stored in the graph under these names. */
  weights?: Arrays;
  run(inputs: Tensors, weights: Tensors): Tensors;
}

const BACKEND = 'onnx-trace';
const PRIMES = [13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97, 101, 103, 107, 109];

export const kernels = { ...elementwiseKernels, ...movementKernels, ...contractionKernels, ...convolutionKernels };

for (const [kernelName, kernel] of Object.entries(kernels)) {
  tf.registerKernel({
    kernelName,
    backendName: BACKEND,
    kernelFunc: ({ inputs, attrs, backend }) =>
      kernel(backend as Recorder, inputs as Record<string, tf.TensorInfo>, (attrs ?? {}) as never),
  });
}

/** Runs `work` with a recorder as tfjs's backend. */
function recording<T>(recorder: Recorder, work: () => T): T {
  tf.registerBackend(BACKEND, () => recorder, -1);
  tf.engine().startScope();
  try {
    return onBackend(BACKEND, work);
  } catch (error) {
    const operator = /Kernel '(\w+)' not registered/.exec(messageOf(error))?.[1];
    if (!operator) throw error;
    throw new Error(`Cannot trace the operator '${operator}': compose it from others, or add it to exporter/kernels.`);
  } finally {
    tf.engine().endScope();
    tf.removeBackend(BACKEND);
  }
}

function traceAt({ inputs, multiples = {}, target, weights = {}, run }: Traceable, sizes: Sizes): Sample {
  const recorder = new Recorder(target);
  return recording(recorder, () => {
    const declare = (name: string, shape: Dimension[]): [string, tf.Tensor] => {
      const concrete = shape.map((size) => (typeof size === 'string' ? sizes[size] * (multiples[size] ?? 1) : size));
      return [name, tf.engine().makeTensorFromTensorInfo(recorder.tensor(name, concrete))];
    };
    for (const [name, array] of Object.entries(weights)) recorder.constants.set(name, { dtype: 'float32', ...array });
    const results = run(
      Object.fromEntries(Object.entries(inputs).map(([name, shape]) => declare(name, shape))),
      Object.fromEntries(Object.entries(weights).map(([name, { shape }]) => declare(name, shape))),
    );
    for (const [output, tensor] of Object.entries(results)) {
      const source = recorder.operand(tf.cast(tensor, 'float32'));
      recorder.nodes.push({ op: 'Identity', inputs: [source], output, dtype: 'float32', attributes: {} });
    }
    const graph: Graph = {
      inputs: Object.entries(inputs).map(([name, shape]) => ({ name, shape })),
      outputs: Object.entries(results).map(([name, { shape }]) => ({ name, shape })),
      nodes: recorder.nodes,
      constants: recorder.constants,
    };
    return { graph: prune(graph, Object.keys(results)), sizes };
  });
}

export function trace(traceable: Traceable): Graph {
  const axes = [...new Set(Object.values(traceable.inputs).flat())].filter((size) => typeof size === 'string');
  if (axes.length === 0) return traceAt(traceable, {}).graph;
  const sample = (index: number): Sample =>
    traceAt(traceable, Object.fromEntries(axes.map((axis, i) => [axis, PRIMES[index * axes.length + i]])));
  const attempts = Math.floor(PRIMES.length / (2 * axes.length));
  for (let attempt = 0; ; attempt++) {
    try {
      const graph = generalise(sample(2 * attempt), sample(2 * attempt + 1), traceable.multiples);
      const outputs = graph.outputs.map(({ name }) => name);
      return prune(graph, outputs);
    } catch (error) {
      if (!(error instanceof AmbiguousTraceError) || attempt + 1 >= attempts) throw error;
    }
  }
}
