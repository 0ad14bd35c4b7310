/** A large scene as overlapping tiles, and the one image that they blend into. */

import type { Image } from '../../../../formats/image.ts';
import { type Area, crop } from '../../../../numerics/image/crop.ts';
import { overlappingTiles, type Strip } from '../../../../numerics/image/tiles.ts';
import type { Burst } from '../data/frames.ts';
import type { Settings } from '../options.ts';

/** The frame pixels that neighbouring tiles share, at least. */
const OVERLAP = 8;
/** The side of a tile of three bands, in the result's pixels, and the most values of all frames in it. */
const TILE_SIDE = 512;
const TILE_VALUES = 2 ** 21;

export function planTiles({ size, channels, frames }: Burst, { scale, tileSize }: Settings): Area[] {
  const fitting = Math.min(
    (TILE_SIDE / scale) * Math.sqrt(3 / Math.max(3, channels)),
    Math.sqrt(TILE_VALUES / channels / frames.length),
  );
  const side = tileSize ?? Math.max(3 * OVERLAP, Math.floor(fitting));
  if (!tileSize && size[0] * size[1] <= side * side) return [{ left: 0, top: 0, size }];
  return overlappingTiles(size, side, OVERLAP);
}

/** A tile's weight rises from each edge that it shares. */
export function fade(inward: number): number {
  return Math.min(1, inward / OVERLAP) ** 2;
}

/** The whole result as one image, `factor` times smaller. */
export async function gather(
  strips: AsyncIterable<Strip>,
  full: number[],
  channels: number,
  factor: number,
): Promise<Image> {
  const size = full.map((length) => Math.ceil(length / factor));
  const sums = new Float32Array(size[0] * size[1] * channels);
  const counts = new Float32Array(size[0] * size[1]);
  for await (const { top, image } of strips) {
    for (let y = 0, from = 0; y < image.size[1]; y++) {
      const line = Math.floor(((top + y + 0.5) * size[1]) / full[1]) * size[0];
      for (let x = 0; x < full[0]; x++, from += channels) {
        if (Number.isNaN(image.data[from])) continue;
        const to = line + Math.floor(((x + 0.5) * size[0]) / full[0]);
        counts[to]++;
        for (let c = 0; c < channels; c++) sums[to * channels + c] += image.data[from + c];
      }
    }
  }
  for (let i = 0; i < sums.length; i++) sums[i] /= counts[Math.floor(i / channels)];
  return { data: sums, size, channels };
}

/** The part of the result from (left, top) that has the shape of `like`. */
export async function windowOf(strips: AsyncIterable<Strip>, left: number, top: number, like: Image): Promise<Image> {
  const { size, channels } = like;
  const data = new Float32Array(like.data.length);
  for await (const strip of strips) {
    const from = Math.max(top, strip.top);
    const to = Math.min(top + size[1], strip.top + strip.image.size[1]);
    if (from < to)
      data.set(crop(strip.image, left, from - strip.top, [size[0], to - from]).data, (from - top) * size[0] * channels);
  }
  return { data, size, channels };
}
