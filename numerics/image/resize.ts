/** The same extent on another grid, by interpolation or by area. */

import { product } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { sumOf } from '../metrics.ts';
import { crop } from './crop.ts';
import { type Border, filterAxis, overKnown } from './filters.ts';
import { catmullRom } from './sampling.ts';

/** Each kernel's reach, and its weight at a distance within that. */
const kernels = {
  nearest: { radius: 0.5, at: (): number => 1 },
  bilinear: { radius: 1, at: (d: number): number => 1 - d },
  bicubic: { radius: 2, at: catmullRom },
};

export type Interpolation = keyof typeof kernels;

/**
 * As Pillow resizes: sample centres are aligned, and a kernel widens when it shrinks, so that it does not alias.
 *
 * @param zoom above 1, only the centre is kept, magnified that many times
 */
export function resize(image: Image, size: number[], method: Interpolation, zoom = 1): Image {
  const { radius, at } = kernels[method];
  return size.reduce((result, length, axis) => {
    const before = result.size[axis];
    const ratio = before / length / zoom;
    const stretch = method === 'nearest' ? 1 : Math.max(1, ratio);
    return filterAxis(result, axis, length, 'nearest', (index) => {
      const centre = (index + 0.5 - length / 2) * ratio + before / 2 - 0.5;
      const first = Math.max(0, Math.floor(centre - radius * stretch) + 1);
      const last = Math.min(before - 1, Math.floor(centre + radius * stretch));
      const weights = Array.from({ length: last - first + 1 }, (_, i) => at(Math.abs(first + i - centre) / stretch));
      const total = sumOf(weights);
      return { first, weights: weights.map((weight) => weight / total) };
    });
  }, image);
}

/**
 * As scikit-image interpolates: the kernel never widens, and it reads past the edge by `border`.
 *
 * @param anchor the point of a sample that lines up, from 0 for the first samples themselves to 1/2 for their areas
 */
export function interpolate(image: Image, size: number[], method: Interpolation, border: Border, anchor = 0.5): Image {
  const { radius, at } = kernels[method];
  return size.reduce((result, length, axis) => {
    const ratio = result.size[axis] / length;
    return filterAxis(result, axis, length, border, (index) => {
      const centre = (index + anchor) * ratio - anchor;
      const first = Math.floor(centre - radius) + 1;
      return { first, weights: Array.from({ length: 2 * radius }, (_, i) => at(Math.abs(first + i - centre))) };
    });
  }, image);
}

/** Each new sample is the mean over the area that it covers. */
export function resample(image: Image, size: number[]): Image {
  return size.reduceRight((result, length, axis) => {
    const before = result.size[axis];
    const ratio = before / length;
    if (ratio === 1) return result;
    return filterAxis(result, axis, length, 'constant', (index) => {
      const low = index * ratio;
      const high = Math.min((index + 1) * ratio, before);
      const weights: number[] = [];
      for (let at = Math.floor(low); at < high; at++)
        weights.push((Math.min(at + 1, high) - Math.max(at, low)) / ratio);
      return { first: Math.floor(low), weights };
    });
  }, image);
}

/** The means of blocks of `factor` x `factor` pixels, without their gaps. */
export function shrink(image: Image, factor: number): Image {
  if (factor === 1) return image;
  const size = image.size.map((length) => Math.ceil(length / factor));
  const whole = crop(image, 0, 0, [size[0] * factor, size[1] * factor]);
  return overKnown(whole, (part) => resample(part, size));
}

/** `size`, shrunk evenly until it has at most `limit` samples. */
export function shrinkToFit(size: number[], limit: number): number[] {
  let result = size;
  for (let factor = 2; product(result) > limit; factor++) result = size.map((length) => Math.ceil(length / factor));
  return result;
}
