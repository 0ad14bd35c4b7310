/** Finding and mending what a camera does to single pixels. Planes have one channel, and NaN marks a missing value. */

import type { Image } from '../../formats/image.ts';
import { dot } from '../cholesky.ts';
import { quantile, sumOf } from '../metrics.ts';

export type Plane = Image<Float32Array | Float64Array>;

const NOISE_SAMPLES = 1024;
/** A spike's neighbours fall away outward by less than this share of its height. Light always has a wider skirt. */
const SKIRT = 0.08;

/** The standard deviation of the noise where the image is smooth, from the median of its second differences. */
export function noiseLevel({ data, size: [width] }: Plane): number {
  const bends: number[] = [];
  // An odd stride visits every column of an image whose width is a power of two.
  const stride = Math.floor(data.length / NOISE_SAMPLES) | 1;
  for (let i = 1; i < data.length - 1; i += stride) {
    const x = i % width;
    if (x > 0 && x < width - 1) bends.push(Math.abs(2 * data[i] - data[i - 1] - data[i + 1]));
  }
  // A second difference has six times the variance, and half of all normal values lie within 0.6745 deviations.
  return quantile(bends) / (0.6745 * Math.sqrt(6)) || 0;
}

/** The known values `reach` away from (x, y), highest first: along the axes, and with `corners` diagonally too. */
function ring({ data, size: [width, height] }: Plane, x: number, y: number, reach: number, corners: boolean): number[] {
  const values: number[] = [];
  for (let v = y - reach; v <= y + reach; v += reach) {
    for (let u = x - reach; u <= x + reach; u += reach) {
      const isOnRing = corners ? u !== x || v !== y : (u === x) !== (v === y);
      const value = isOnRing && u >= 0 && u < width && v >= 0 && v < height ? data[v * width + u] : Number.NaN;
      if (!Number.isNaN(value)) values.push(value);
    }
  }
  return values.sort((a, b) => b - a);
}

function isSpike(plane: Plane, index: number, least: number): boolean {
  const x = index % plane.size[0];
  const y = (index - x) / plane.size[0];
  // The brightest neighbour is left out, since it may be a spike too.
  const meanAt = (reach: number): number => {
    const values = ring(plane, x, y, reach, false).slice(1);
    return sumOf(values) / values.length;
  };
  const base = meanAt(1);
  const height = plane.data[index] - base;
  const isSharp = height > least && base - meanAt(2) < SKIRT * height + least / 8;
  return isSharp && plane.data[index] - ring(plane, x, y, 1, true)[1] > 0.6 * height;
}

/**
 * The pixels, alone or in pairs, that stand out of their surroundings more sharply than light can: hot pixels, and the
 * hits of stray particles.
 *
 * @param level the background
 * @param least the smallest height above the surroundings that counts
 */
export function findSpikes(plane: Plane, level: number, least: number): number[] {
  const { data } = plane;
  const [width] = plane.size;
  const spikes: number[] = [];
  for (let i = 0; i < data.length; i++) {
    if (!(data[i] - level > least)) continue;
    // Nearly every bright pixel has two bright neighbours, and is passed over here.
    const high = data[i] - 0.6 * least;
    if (+(data[i - 1] > high) + +(data[i + 1] > high) + +(data[i - width] > high) + +(data[i + width] > high) > 1)
      continue;
    if (isSpike(plane, i, least)) spikes.push(i);
  }
  return spikes;
}

/** The value at 0 of the parabola that best fits the logarithms of `values` at `places`. Bright values weigh most. */
function gaussianThrough(places: number[], values: number[]): number {
  const sums = [0, 0, 0, 0, 0];
  const logs = [0, 0, 0];
  for (const [i, place] of places.entries()) {
    for (let k = 0; k < 5; k++) sums[k] += values[i] ** 2 * place ** k;
    for (let k = 0; k < 3; k++) logs[k] += values[i] ** 2 * place ** k * Math.log(values[i]);
  }
  // Cramer's rule, for the constant term of the normal equations.
  const minors = [
    sums[2] * sums[4] - sums[3] ** 2,
    sums[2] * sums[3] - sums[1] * sums[4],
    sums[1] * sums[3] - sums[2] ** 2,
  ];
  return Math.exp(dot(minors, logs) / dot(minors, sums));
}

/** A guess at one unknown pixel from the known ones before and after it along one axis, and how much to trust that. */
function bridge(
  plane: Plane,
  index: number,
  axis: number,
  level: number,
  lit: number,
): { value: number; weight: number } {
  const { data, size } = plane;
  const step = axis === 0 ? 1 : size[0];
  const at = Math.floor(index / step) % size[axis];
  const valueAt = (offset: number): number =>
    at + offset >= 0 && at + offset < size[axis] ? data[index + offset * step] - level : Number.NaN;
  let before = -1;
  let after = 1;
  while (at + before > 0 && Number.isNaN(valueAt(before))) before--;
  while (at + after < size[axis] - 1 && Number.isNaN(valueAt(after))) after++;
  const [first, last] = [before, after].map(valueAt);
  const weight = (after - before) ** -4;
  if (Number.isNaN(first + last)) {
    const value = Number.isNaN(first) ? last : first;
    return Number.isNaN(value) ? { value: 0, weight: 0 } : { value, weight: 1e-3 * weight };
  }
  const line = (first * after - last * before) / (after - before);
  const places = [before - 1, before, after, after + 1].filter((offset) => valueAt(offset) > lit);
  if (places.length < 3 || !(Math.min(first, last) > lit)) return { value: line, weight };
  // Noise can bend a parabola a long way over a wide gap.
  const curve = gaussianThrough(places, places.map(valueAt));
  return { value: Math.min(Math.max(curve, 0.5 * line), 8 * Math.max(first, last)) || line, weight };
}

/**
 * Fills each NaN, in place, from its row and its column. Within a beam the logarithm is continued as a parabola, which
 * restores the clipped top of a Gaussian.
 *
 * @param level the background
 * @param lit how far above it a value is surely light
 */
export function repair(plane: Plane, level: number, lit: number): void {
  const { data } = plane;
  const mended: [number, number][] = [];
  for (let i = 0; i < data.length; i++) {
    if (!Number.isNaN(data[i])) continue;
    const row = bridge(plane, i, 0, level, lit);
    const column = bridge(plane, i, 1, level, lit);
    const height = (row.value * row.weight + column.value * column.weight) / (row.weight + column.weight);
    mended.push([i, level + (height || 0)]);
  }
  for (const [i, value] of mended) data[i] = value;
}
