/** An image at half its size, a quarter, and so on. */
import type { Image } from '../../formats/image.ts';
import { shrink } from './resize.ts';

/** The levels from `finest` down, each made by `halve` from the one before, for as long as `goesOn`. */
export function pyramid(
  finest: Image,
  halve: (level: Image) => Image,
  goesOn: (coarsest: Image, count: number) => boolean,
): Image[] {
  const levels = [finest];
  for (let last = finest; goesOn(last, levels.length); levels.push(last)) last = halve(last);
  return levels;
}

/** Fills each gap (NaN) from the coarser levels, and an image that is all gap with zeros. */
export function filled(image: Image): Image {
  const { data, size, channels } = image;
  if (!data.some(Number.isNaN)) return image;
  if (size[0] * size[1] === 1) return { ...image, data: data.map((value) => value || 0) };
  const coarse = filled(shrink(image, 2));
  const above = (i: number): number => {
    const pixel = Math.floor(i / channels);
    const at = (Math.floor(pixel / size[0]) >> 1) * coarse.size[0] + ((pixel % size[0]) >> 1);
    return coarse.data[at * channels + (i % channels)];
  };
  return { ...image, data: data.map((value, i) => (Number.isNaN(value) ? above(i) : value)) };
}
