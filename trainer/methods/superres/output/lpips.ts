/** LPIPS of images with interleaved channels and any peak. */

import type { Image } from '../../../../formats/image.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { deinterleave } from '../../../../numerics/image/planes.ts';
import { openLpips as openNetwork } from '../../../../runtime/model/lpips.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';

export type Lpips = (a: Image, b: Image, peak: number) => Promise<number>;

/** Tries the file on blank images of `size`, so that a wrong one fails before the fit and not after it. */
export async function openLpips(path: string, size: number[]): Promise<Lpips> {
  const [bytes, backend] = [await readBytes(path), await nodeBackend({ device: 'cpu' })];
  const distance: Lpips = async (a, b, peak) => {
    const network = await openNetwork(bytes, backend, path);
    const [first, second] = [a, b].map((image) =>
      deinterleave({ ...image, data: image.data.map((value) => value / peak) }),
    );
    return network.distance(first, second).finally(() => network.release());
  };
  const blank = { data: new Float32Array(size[0] * size[1]), size, channels: 1 };
  await distance(blank, blank, 1);
  return distance;
}
