/** LPIPS of images with interleaved channels and any peak. */

import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { openLpips as openNetwork } from '../../../../runtime/model/lpips.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { arrayOf } from '../../../core/layers.ts';

export type Lpips = (a: Image, b: Image, peak: number) => Promise<number>;

/** [C, H, W], from 0 to 1. */
function planesOf({ data, size: [width, height], channels }: Image, peak: number): FloatArray {
  const count = width * height;
  return arrayOf([channels, height, width], (i) => data[(i % count) * channels + Math.floor(i / count)] / peak);
}

/** Tries the file on blank images of `size`, so that a wrong one fails before the fit and not after it. */
export async function openLpips(path: string, size: number[]): Promise<Lpips> {
  const [bytes, backend] = [await readBytes(path), await nodeBackend({ device: 'cpu' })];
  const distance: Lpips = async (a, b, peak) => {
    const network = await openNetwork(bytes, backend, path);
    return network.distance(planesOf(a, peak), planesOf(b, peak)).finally(() => network.release());
  };
  const blank = { data: new Float32Array(size[0] * size[1]), size, channels: 1 };
  await distance(blank, blank, 1);
  return distance;
}
