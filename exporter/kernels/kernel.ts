import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { Dtype } from '../graph.ts';
import type { Recorder } from '../recorder.ts';

/** Records one tfjs kernel. `inputs` and `attrs` have the names that tfjs's kernel_names.ts gives them. */
export type Kernel<Attrs = never> = (
  graph: Recorder,
  inputs: Record<string, TensorInfo>,
  attrs: Attrs,
) => TensorInfo | TensorInfo[];

export function dtypeOf(tensor: TensorInfo): Dtype {
  return tensor.dtype as Dtype;
}
