/** LPIPS (Zhang et al., 2018), from a network that the user brings: its weights are not ours to ship. */

import type { FloatArray } from '../../formats/array.ts';
import { InputError, messageOf } from '../../formats/errors.ts';
import { sumOf } from '../../numerics/metrics.ts';
import type { Backend } from './backend.ts';
import { onnx } from './file.ts';

export interface Lpips {
  /** Of two grey or RGB images [C, H, W], from 0 to 1. */
  distance(a: FloatArray, b: FloatArray): Promise<number>;
  release(): Promise<void>;
}

function asInput({ data, shape: [, height, width] }: FloatArray): FloatArray {
  const values = new Float32Array(3 * height * width).map((_, i) => 2 * data[i % data.length] - 1);
  return { data: values, shape: [1, 3, height, width] };
}

/** The graph takes two images [1, 3, H, W] from -1 to 1, under any names, and gives their distance. */
export async function openLpips(bytes: Uint8Array, backend: Backend, name: string): Promise<Lpips> {
  const refuse = (reason: string): never => {
    throw new InputError(`${name} does not run as LPIPS (${reason}): give a network of two images [1, 3, H, W].`);
  };
  const fail = (error: unknown): never => refuse(messageOf(error).split('\n')[0].slice(0, 200));
  const session = await backend.open(bytes).catch(fail);
  const { graph } = onnx.ModelProto.decode(bytes);
  const weights = new Set(graph?.initializer?.map((tensor) => tensor.name));
  const inputs = (graph?.input ?? []).map((port) => String(port.name)).filter((input) => !weights.has(input));
  const lpips: Lpips = {
    async distance(a, b) {
      const outputs = await session.run({ [inputs[0]]: asInput(a), [inputs[1]]: asInput(b) }).catch(fail);
      const { data } = Object.values(outputs)[0];
      return sumOf(data) / data.length;
    },
    release: () => session.release(),
  };
  if (inputs.length === 2) return lpips;
  await session.release();
  return refuse(`it has ${inputs.length} input(s)`);
}
