/** One-off tfjs computations at native speed, whichever engine trains. */
import * as tf from '@tensorflow/tfjs-core';
import { encodeModel } from '../../exporter/protobuf.ts';
import { type Tensors, trace } from '../../exporter/trace.ts';
import type { FloatArray } from '../../formats/array.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { mapValues } from './weights.ts';

export async function compute(inputs: Arrays, run: (inputs: Tensors) => Tensors): Promise<Arrays> {
  const graph = trace({ inputs: mapValues(inputs, ({ shape }) => shape), run });
  // One thread, so that the result does not depend on the machine's cores.
  const session = await (await nodeBackend({ device: 'cpu', threads: 1 })).open(encodeModel(graph));
  try {
    return await session.run(inputs);
  } finally {
    await session.release();
  }
}

export async function matMul(
  a: FloatArray,
  b: FloatArray,
  transposeA = false,
  transposeB = false,
): Promise<FloatArray> {
  const { result } = await compute({ a, b }, (x) => ({ result: tf.matMul(x.a, x.b, transposeA, transposeB) }));
  return result;
}
