/**
 * The 16-bit PNGs of the burst sets and of their predictions. OpenCV wrote them from arrays that were not in its
 * B, G, R order, so the first and third channels are swapped. A fourth channel is data, though PNG calls it alpha.
 */

import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import type { StoredImage } from '../../../../../formats/image.ts';
import { readBytes, writeAtomic } from '../../../../../formats/node/files.ts';
import { decodePng, encodePng } from '../../../../../formats/png.ts';
import { pickChannels } from '../../../../../numerics/image/colour.ts';
import { deinterleave, interleave } from '../../../../../numerics/image/planes.ts';
import { clamp } from '../../../../../numerics/numbers.ts';

/** The stored value of 1 in SyntheticBurstVal and in predictions. */
const WHITE = 2 ** 14;

function swapped(image: StoredImage): StoredImage {
  return image.channels < 3 ? image : pickChannels(image, [2, 1, 0, 3].slice(0, image.channels));
}

/** [C, H, W]: each stored value less its channel's `black`, over `white`. */
export async function readPlanes(
  path: string,
  channels: number,
  white = WHITE,
  black: number[] = [],
): Promise<FloatArray> {
  const stored = decodePng(await readBytes(path), path);
  if (!(stored.data instanceof Uint16Array) || stored.channels !== channels) {
    const found = `${stored.channels} of ${8 * stored.data.BYTES_PER_ELEMENT}`;
    throw new InputError(
      `${path} should have ${channels} channel(s) of 16 bits, and has ${found}. Use the file as it was first written.`,
    );
  }
  const data = Float32Array.from(swapped(stored).data).map((value, i) => (value - (black[i % channels] ?? 0)) / white);
  return deinterleave({ ...stored, data });
}

/** Clipped to 0..1 and cut down to multiples of 2^-14, which is what saving and reading again gives. */
export function asSaved({ data, shape }: FloatArray): FloatArray {
  return { data: data.map((value) => Math.floor(clamp(value, 0, 1) * WHITE) / WHITE), shape };
}

export async function writePlanes(path: string, image: FloatArray): Promise<void> {
  const { data, ...shape } = interleave(asSaved(image));
  await writeAtomic(path, encodePng(swapped({ ...shape, data: Uint16Array.from(data.map((value) => value * WHITE)) })));
}
