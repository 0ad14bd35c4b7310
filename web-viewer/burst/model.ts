/** Opens a burst model on WebGPU if that restores a small burst as wasm does. */

import { Random } from '../../numerics/random.ts';
import { type BurstModel, openBurstModel } from '../../runtime/burst/model.ts';
import { restore } from '../../runtime/burst/restore.ts';
import type { Backends } from '../worker/backends.ts';
import type { BackendStatus, ModelBytes } from '../worker/protocol.ts';

async function disagreement(a: BurstModel, b: BurstModel): Promise<number> {
  const random = new Random(0, 'backend check');
  const shape = [3, a.channels, 16, 16];
  const frames = { data: new Float32Array(3 * a.channels * 256).map(() => random.uniform(0.2, 0.6)), shape };
  const expected = (await restore(a, frames)).image.data;
  const actual = (await restore(b, frames)).image.data;
  return expected.reduce((worst, value, i) => Math.max(worst, Math.abs(value - actual[i])), 0);
}

export function openCheckedBurstModel(
  backends: Backends,
  { bytes, name }: ModelBytes,
): Promise<{ model: BurstModel; status: BackendStatus }> {
  return backends.choose({
    open: async (device) => openBurstModel(bytes, await backends.backend(device), name),
    close: (model) => model.release(),
    disagreement,
  });
}
