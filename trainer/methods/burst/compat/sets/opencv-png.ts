/**
 * The 16-bit PNGs of the burst sets and of their predictions. OpenCV wrote them from arrays that were not in its
 * B, G, R order, so the first and third channels are swapped. A fourth channel is data, though PNG calls it alpha.
 */

import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import { readBytes, writeAtomic } from '../../../../../formats/node/files.ts';
import { decodePng, encodePng } from '../../../../../formats/png.ts';

/** The stored value of 1 in SyntheticBurstVal and in predictions. */
export const WHITE = 2 ** 14;

function storedChannel(channel: number, channels: number): number {
  return channels >= 3 && channel < 3 ? 2 - channel : channel;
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
  const area = stored.data.length / channels;
  const data = new Float32Array(channels * area);
  for (let c = 0; c < channels; c++) {
    const from = storedChannel(c, channels);
    const level = black[c] ?? 0;
    for (let i = 0; i < area; i++) data[c * area + i] = (stored.data[i * channels + from] - level) / white;
  }
  return { data, shape: [channels, ...stored.size.toReversed()] };
}

/** Clipped to 0..1 and cut down to multiples of 2^-14, which is what saving and reading again gives. */
export function asSaved({ data, shape }: FloatArray): FloatArray {
  return { data: data.map((value) => Math.floor(Math.min(1, Math.max(0, value)) * WHITE) / WHITE), shape };
}

export async function writePlanes(path: string, image: FloatArray): Promise<void> {
  const [channels, height, width] = image.shape;
  const values = asSaved(image).data;
  const area = width * height;
  const data = new Uint16Array(values.length);
  for (let c = 0; c < channels; c++) {
    const to = storedChannel(c, channels);
    for (let i = 0; i < area; i++) data[i * channels + to] = values[c * area + i] * WHITE;
  }
  await writeAtomic(path, encodePng({ data, size: [width, height], channels }));
}
