/** Linear filters on grids of any number of axes, with the border modes of SciPy's `ndimage`. */

import { product } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { sumOf } from '../metrics.ts';

/** How `a b c d` goes on past its end: `a b`, `d c`, `c b`, `d d` and `0 0`. */
export const borders = ['wrap', 'reflect', 'mirror', 'nearest', 'constant'] as const;
export type Border = (typeof borders)[number];

/** The sample that stands at `index` on an axis of `length`, or -1 for zero. */
export function borderIndex(index: number, length: number, border: Border): number {
  if (index >= 0 && index < length) return index;
  if (border === 'constant') return -1;
  if (border === 'nearest' || length === 1) return index < 0 ? 0 : length - 1;
  const period = { wrap: length, reflect: 2 * length, mirror: 2 * length - 2 }[border];
  const phase = ((index % period) + period) % period;
  if (phase < length) return phase;
  return period - phase - (border === 'reflect' ? 1 : 0);
}

/** A weighted sum of consecutive samples, from the index `first`, which may lie past the border. */
export interface Taps {
  first: number;
  weights: number[];
}

/** Gives `axis` a new `length`; its sample i is the sum that `tapsAt(i)` describes. */
export function filterAxis(
  { data, size, channels }: Image,
  axis: number,
  length: number,
  border: Border,
  tapsAt: (index: number) => Taps,
): Image {
  const inner = product(size.slice(0, axis)) * channels;
  const outer = product(size.slice(axis + 1));
  const result = new Float32Array(outer * length * inner);
  for (let to = 0; to < length; to++) {
    const { first, weights } = tapsAt(to);
    for (let tap = 0; tap < weights.length; tap++) {
      const weight = weights[tap];
      const from = borderIndex(first + tap, size[axis], border);
      for (let o = 0; from >= 0 && o < outer; o++) {
        const target = (o * length + to) * inner;
        const source = (o * size[axis] + from) * inner;
        for (let i = 0; i < inner; i++) result[target + i] += weight * data[source + i];
      }
    }
  }
  return { data: result, size: size.with(axis, length), channels };
}

/** Slides an odd number of `weights`, centred, along one axis. */
export function correlate(samples: Image, axis: number, weights: number[], border: Border): Image {
  const radius = weights.length >> 1;
  return filterAxis(samples, axis, samples.size[axis], border, (index) => ({ first: index - radius, weights }));
}

/** 2 `radius` + 1 weights that sum to 1. */
export function gaussianWeights(sigma: number, radius: number): number[] {
  const bell = Array.from({ length: 2 * radius + 1 }, (_, i) => Math.exp(-(((i - radius) / sigma) ** 2) / 2));
  const total = sumOf(bell);
  return bell.map((weight) => weight / total);
}

/** Blurs every axis. `sigma` is in samples; the kernel ends at four of them, as SciPy's does. */
export function gaussianBlur(samples: Image, sigma: number, border: Border = 'reflect'): Image {
  const radius = Math.round(4 * sigma);
  if (radius === 0) return samples;
  const weights = gaussianWeights(sigma, radius);
  return samples.size.reduce((result, _, axis) => correlate(result, axis, weights, border), samples);
}

/** The mean of the square within `radius` of each pixel of a plane whose edges repeat. Any radius is as quick. */
export function boxMean({ data, size }: Image, radius: number): Image {
  const [width, height] = size;
  const result = new Float32Array(data.length);
  const columns = new Float64Array(width);
  const scale = 1 / (2 * radius + 1) ** 2;
  const rowAt = (y: number): number => width * Math.max(0, Math.min(height - 1, y));
  for (let y = -radius - 1; y < radius; y++) {
    for (let x = 0, row = rowAt(y); x < width; x++) columns[x] += data[row + x];
  }
  for (let y = 0; y < height; y++) {
    const entering = rowAt(y + radius);
    const leaving = rowAt(y - radius - 1);
    for (let x = 0; x < width; x++) columns[x] += data[entering + x] - data[leaving + x];
    let sum = 0;
    for (let x = -radius - 1; x < radius; x++) sum += columns[Math.max(0, Math.min(width - 1, x))];
    for (let x = 0; x < width; x++) {
      sum += columns[Math.min(width - 1, x + radius)] - columns[Math.max(0, x - radius - 1)];
      result[y * width + x] = scale * sum;
    }
  }
  return { data: result, size, channels: 1 };
}

/** The change per sample along one axis: central differences, and one-sided at the ends unless the data wraps. */
export function derivative(samples: Image, axis: number, wraps = false): Image {
  const length = samples.size[axis];
  return filterAxis(samples, axis, length, wraps ? 'wrap' : 'nearest', (index) => {
    const scale = !wraps && (index === 0 || index === length - 1) ? 1 : 0.5;
    return { first: index - 1, weights: [-scale, 0, scale] };
  });
}

/** Applies an averaging filter to the known values alone. NaN marks a gap, and stays where the filter reaches none. */
export function overKnown(image: Image, filter: (image: Image) => Image): Image {
  if (!image.data.some(Number.isNaN)) return filter(image);
  const sums = filter({ ...image, data: image.data.map((value) => value || 0) });
  const weights = filter({ ...image, data: image.data.map((value) => (Number.isNaN(value) ? 0 : 1)) }).data;
  return { ...sums, data: sums.data.map((sum, i) => (weights[i] > 0 ? sum / weights[i] : Number.NaN)) };
}

/** `gaussianBlur` for an image with gaps, which stay as they are. */
export function blur(image: Image, sigma: number): Image {
  const blurred = overKnown(image, (part) => gaussianBlur(part, sigma));
  return { ...image, data: blurred.data.map((value, i) => (Number.isNaN(image.data[i]) ? Number.NaN : value)) };
}
