/** A large image as overlapping tiles, and the one image that they blend into. */
import type { Image } from '../../formats/image.ts';
import type { Area } from './crop.ts';

/**
 * Equal tiles that cover `size`, row by row, with sides of at most `most`. Neighbours share at least `overlap`.
 *
 * @param multiple the sides are then rounded up to this, so a lone tile may reach past the image
 */
export function overlappingTiles(size: number[], most: number, overlap: number, multiple = 1): Area[] {
  const [across, down] = size.map((length) => {
    const count = length <= most ? 1 : Math.ceil((length - overlap) / (most - overlap));
    const side = multiple * Math.ceil((length + (count - 1) * overlap) / count / multiple);
    const starts = Array.from({ length: count }, (_, i) => i && Math.round((i * (length - side)) / (count - 1)));
    return { side, starts };
  });
  return down.starts.flatMap((top) => across.starts.map((left) => ({ left, top, size: [across.side, down.side] })));
}

/** Rows of an image, from `top`. */
export interface Strip {
  top: number;
  image: Image;
}

/**
 * The weighted mean of the tiles from the top down, with one row of them in memory at a time. NaN has no weight.
 *
 * @param scale a loaded tile's pixels in one of its area's
 * @param fade the weight at a distance, in an area's pixels, from the nearest edge that faces another tile
 */
export async function* blend(
  areas: Area[],
  scale: number,
  fade: (inward: number) => number,
  load: (index: number) => Promise<Image>,
): AsyncGenerator<Strip> {
  const last = areas[areas.length - 1];
  const [columns, height] = last.size.map((length) => length * scale);
  const width = last.left * scale + columns;
  const fades = (start: number, lastStart: number, length: number): Float64Array =>
    new Float64Array(length).map((_, i) => {
      const inward = Math.min(start > 0 ? i + 0.5 : Infinity, start < lastStart ? length - i - 0.5 : Infinity);
      return fade(inward / scale);
    });
  const tops = [...new Set(areas.map(({ top }) => top))];
  const weights = new Float32Array(width * height);
  let sums = new Float32Array(0);
  for (const [row, top] of tops.entries()) {
    const down = fades(top, last.top, height);
    let channels = 0;
    for (const [index, area] of areas.entries()) {
      if (area.top !== top) continue;
      const across = fades(area.left, last.left, columns);
      const tile = await load(index);
      channels = tile.channels;
      if (sums.length === 0) sums = new Float32Array(width * height * channels);
      for (let y = 0, from = 0; y < height; y++) {
        for (let x = 0; x < columns; x++, from += channels) {
          if (Number.isNaN(tile.data[from])) continue;
          const to = y * width + area.left * scale + x;
          const weight = across[x] * down[y];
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
