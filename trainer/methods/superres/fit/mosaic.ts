/** A large scene as overlapping tiles, and the one image that they blend into. */

import type { Image } from '../../../../formats/image.ts';
import { crop } from '../../../../numerics/image/gaps.ts';
import type { Burst } from '../data/frames.ts';
import type { Area } from '../data/tile.ts';
import type { Settings } from '../options.ts';

/** The frame pixels that neighbouring tiles share, at least. */
const OVERLAP = 8;
/** The side of a tile of three bands, in the result's pixels, and the most values of all frames in it. */
const [TILE_SIDE, TILE_VALUES] = [512, 2 ** 21];

export function planTiles({ size, channels, frames }: Burst, { scale, tileSize }: Settings): Area[] {
  const fitting = Math.min(
    (TILE_SIDE / scale) * Math.sqrt(3 / Math.max(3, channels)),
    Math.sqrt(TILE_VALUES / channels / frames.length),
  );
  const side = tileSize ?? Math.max(3 * OVERLAP, Math.floor(fitting));
  if (!tileSize && size[0] * size[1] <= side * side) return [{ left: 0, top: 0, size }];
  const [across, down] = size.map((length) => {
    const count = length <= side ? 1 : Math.ceil((length - OVERLAP) / (side - OVERLAP));
    const each = Math.ceil((length + (count - 1) * OVERLAP) / count);
    return {
      each,
      starts: Array.from({ length: count }, (_, i) => Math.round((i * (length - each)) / (count - 1 || 1))),
    };
  });
  return down.starts.flatMap((top) => across.starts.map((left) => ({ left, top, size: [across.each, down.each] })));
}

/** Rows of the result from `top`. */
export interface Strip {
  top: number;
  image: Image;
}

/** A tile's weight rises from each of its edges. Where it is alone, any weight will do. */
function fade(index: number, length: number, scale: number): number {
  return Math.min(1, (Math.min(index, length - 1 - index) + 0.5) / (OVERLAP * scale)) ** 2;
}

/** The result from the top down, with one row of tiles in memory at a time. */
export async function* blend(
  areas: Area[],
  scale: number,
  load: (index: number) => Promise<Image>,
): AsyncGenerator<Strip> {
  const width = scale * areas.reduce((most, { left, size }) => Math.max(most, left + size[0]), 0);
  const height = scale * areas[0].size[1];
  const tops = [...new Set(areas.map(({ top }) => top))];
  let [sums, weights] = [new Float32Array(0), new Float32Array(width * height)];
  for (const [row, top] of tops.entries()) {
    let channels = 0;
    for (const [index, area] of areas.entries()) {
      if (area.top !== top) continue;
      const tile = await load(index);
      channels = tile.channels;
      if (sums.length === 0) sums = new Float32Array(width * height * channels);
      for (let y = 0, from = 0; y < height; y++) {
        for (let x = 0; x < tile.size[0]; x++, from += channels) {
          if (Number.isNaN(tile.data[from])) continue;
          const to = y * width + area.left * scale + x;
          const weight = fade(x, tile.size[0], scale) * fade(y, height, scale);
          weights[to] += weight;
          for (let c = 0; c < channels; c++) sums[to * channels + c] += weight * tile.data[from + c];
        }
      }
    }
    const rows = row + 1 < tops.length ? (tops[row + 1] - top) * scale : height;
    const data = sums.slice(0, rows * width * channels);
    for (let i = 0; i < data.length; i++) data[i] /= weights[Math.floor(i / channels)];
    yield { top: top * scale, image: { data, size: [width, rows], channels } };
    sums.copyWithin(0, data.length).fill(0, sums.length - data.length);
    weights.copyWithin(0, rows * width).fill(0, weights.length - rows * width);
  }
}

/** The whole result as one image, `factor` times smaller. */
export async function gather(
  strips: AsyncIterable<Strip>,
  full: number[],
  channels: number,
  factor: number,
): Promise<Image> {
  const size = full.map((length) => Math.ceil(length / factor));
  const [sums, counts] = [new Float32Array(size[0] * size[1] * channels), new Float32Array(size[0] * size[1])];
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
    const [from, to] = [Math.max(top, strip.top), Math.min(top + size[1], strip.top + strip.image.size[1])];
    if (from < to)
      data.set(crop(strip.image, left, from - strip.top, [size[0], to - from]).data, (from - top) * size[0] * channels);
  }
  return { data, size, channels };
}
