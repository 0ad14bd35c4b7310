/** A sensor's noise, and how it is measured from the frames of a burst. */

import type { FloatArray } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { gaussianBlur } from '../../numerics/image/filters.ts';
import { itemOf, planesOf } from '../../numerics/image/planes.ts';
import { bilinear } from '../../numerics/image/sampling.ts';
import { extent } from '../../numerics/metrics.ts';

/** A sensor's noise: variance = read^2 + shot * value, on linear values from 0 to 1. */
export interface Noise {
  read: number;
  shot: number;
}

const MAX_PAIRS = 200_000;
/** Each of these costs as much as a few dozen pairs of pixels. */
const MAX_CELL_PAIRS = 30_000;
const CELL = 4;
/** Noise is taken to be correlated if cells show this many times the variance that pixels do. */
const CORRELATED = 1.3;
/** The frames that are compared, with the first. */
export const NOISE_FRAMES = 4;
/**
 * Clipping at black hides the read noise.
 * It is then taken to be at least the shot noise of this share of the brightest value.
 */
const HIDDEN_LEVEL = 0.025;
const BINS = 10;
/** The median of the square of a standard normal. */
const MEDIAN_SQUARE = 0.4549;

/** The standard deviation that each value has. */
export function noiseMap({ data, shape }: FloatArray, { read, shot }: Noise): FloatArray {
  const deviations = new Float32Array(data.length);
  for (let i = 0; i < data.length; i++)
    deviations[i] = Math.sqrt(read * read + shot * 0.5 * (data[i] + Math.abs(data[i])));
  return { data: deviations, shape };
}

interface Pair {
  level: number;
  slope: number;
  /** An estimate of the variance from two views of one point. */
  square: number;
}

/** One plane of a frame against the reference's. Without flow, each pixel is compared with its neighbour. */
function collectPixels(
  pairs: Pair[],
  reference: Image,
  frame: Image,
  flow: Float32Array | undefined,
  every: number,
): void {
  const [width, height] = reference.size;
  const smooth = gaussianBlur(frame, 1.5).data;
  for (let i = width; i < width * (height - 1); i += every) {
    const x = (i % width) + (flow ? flow[i] : 1);
    const y = Math.floor(i / width) + (flow ? flow[width * height + i] : 0);
    if (!(x >= 0 && y >= 0 && x <= width - 1 && y <= height - 1)) continue;
    const difference = frame.data[i] - bilinear(reference, x, y);
    // Interpolating the reference takes away some of its noise.
    const kept = (1 - 2 * (x % 1) * (1 - (x % 1))) * (1 - 2 * (y % 1) * (1 - (y % 1)));
    const slope = Math.abs(smooth[i + 1] - smooth[i - 1]) + Math.abs(smooth[i + width] - smooth[i - width]);
    // Clipped pixels show no noise.
    if (frame.data[i] !== 1) pairs.push({ level: Math.max(0, smooth[i]), slope, square: difference ** 2 / (1 + kept) });
  }
}

/**
 * The same for the step from one cell of pixels to the next, which a flicker does not change. Level and slope come from
 * the sum of the two views, whose noise is independent of their difference's.
 */
function collectCells(
  pairs: Pair[],
  reference: Image,
  frame: Image,
  flow: Float32Array | undefined,
  every: number,
): void {
  const [width, height] = reference.size;
  const pixels = 2 * CELL * CELL;
  for (let i = 0; flow && i < width * (height - CELL); i += every) {
    const x = (i % width) + flow[i];
    const y = Math.floor(i / width) + flow[width * height + i];
    if (!(x >= 0 && y >= 0 && Math.max(x, i % width) + 2 * CELL <= width && y + CELL <= height)) continue;
    const sums = { step: 0, level: 0, square: 0 };
    for (let v = 0; v < CELL; v++) {
      for (let u = 0; u < 2 * CELL; u++) {
        const seen = frame.data[i + v * width + u];
        const wanted = bilinear(reference, x + u, y + v);
        sums.step += u < CELL ? seen - wanted : wanted - seen;
        sums.level += (seen + wanted) / 2 / pixels;
        sums.square += ((seen + wanted) / 2) ** 2 / pixels;
      }
    }
    const kept = (1 - (3 * (x % 1) * (1 - (x % 1))) / CELL) * (1 - (2 * (y % 1) * (1 - (y % 1))) / CELL);
    const square = sums.step ** 2 / pixels / (1 + kept);
    if (frame.data[i] !== 1)
      pairs.push({ level: Math.max(0, sums.level), slope: sums.square - sums.level ** 2, square });
  }
}

/** The line through (level, variance) with the least relative error, neither of whose terms is negative. */
function fitLine(points: { level: number; variance: number }[]): Noise {
  const sum = (term: (level: number, variance: number) => number): number =>
    points.reduce((total, { level, variance }) => total + term(level, variance) / variance ** 2, 0);
  const n = sum(() => 1);
  const x = sum((l) => l);
  const xx = sum((l) => l * l);
  const y = sum((_, v) => v);
  const xy = sum((l, v) => l * v);
  const shot = (n * xy - x * y) / (n * xx - x * x);
  if (!(shot > 0 && n * xx - x * x > 1e-6 * n * xx)) return { read: Math.sqrt(y / n), shot: 0 };
  return y > shot * x ? { read: Math.sqrt((y - shot * x) / n), shot } : { read: 0, shot: xy / xx };
}

/** The noise that the pairs of `collector` show, and their median level. */
function measure(
  frames: FloatArray,
  flows: FloatArray[],
  collector: typeof collectPixels,
  most: number,
): Noise & { level: number } {
  const [count, channels, height, width] = frames.shape;
  const compared = count === 1 ? [0] : [...new Array(Math.min(count, NOISE_FRAMES)).keys()].slice(1);
  const every = Math.ceil((compared.length * channels * height * width) / most) | 1;
  const pairs: Pair[] = [];
  for (const index of compared) {
    for (let c = 0; c < channels; c++) {
      const [reference, frame] = [0, index].map((which) => planesOf(itemOf(frames, which))[c]);
      collector(pairs, reference, frame, index > 0 ? flows[index].data : undefined, every);
    }
  }
  pairs.sort((a, b) => a.level - b.level);
  const points = Array.from({ length: BINS }, (_, bin) => {
    const members = pairs.slice((bin * pairs.length) / BINS, ((bin + 1) * pairs.length) / BINS);
    const flat = members.sort((a, b) => a.slope - b.slope).slice(0, Math.ceil(members.length / 3));
    const median = Float64Array.from(flat, ({ square }) => square).sort()[flat.length >> 1];
    return {
      level: flat.reduce((total, { level }) => total + level, 0) / flat.length,
      variance: median / MEDIAN_SQUARE,
    };
  }).filter(({ variance }) => variance > 0);
  if (points.length === 0) return { read: 0, shot: 0, level: 0 };
  return { ...fitLine(points), level: points[points.length >> 1].level };
}

/**
 * Measures the noise from how frames [F, C, H, W] differ where the scene is flat, given the flow [2, H, W] of each.
 * One frame alone is measured against its own neighbouring pixels, which takes some texture for noise.
 *
 * Demosaicking and JPEG smooth the noise, so single pixels understate it. Then this gives the uncorrelated noise that
 * has the same power over a few pixels.
 */
export function estimateNoise(frames: FloatArray, flows: FloatArray[]): Noise {
  const fine = measure(frames, flows, collectPixels, MAX_PAIRS);
  const coarse = measure(frames, flows, collectCells, MAX_CELL_PAIRS);
  const varianceOf = ({ read, shot }: Noise): number => read * read + shot * coarse.level;
  const { read, shot } = varianceOf(coarse) > CORRELATED * varianceOf(fine) ? coarse : fine;
  const [darkest, brightest] = extent(frames.data);
  return { read: darkest === 0 ? Math.max(read, Math.sqrt(HIDDEN_LEVEL * brightest * shot)) : read, shot };
}
