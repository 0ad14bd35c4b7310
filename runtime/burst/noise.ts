/** Sensor noise: variance = read² + shot x value, on values from 0 to 1. */

import type { FloatArray } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { gaussianBlur } from '../../numerics/image/filters.ts';
import { itemOf, planesOf } from '../../numerics/image/planes.ts';
import { bilinear } from '../../numerics/image/sampling.ts';

export interface Noise {
  read: number;
  shot: number;
}

const MAX_PAIRS = 200_000;
const BINS = 10;
/** The median of the square of a standard normal. */
const MEDIAN_SQUARE = 0.4549;

/** The standard deviation that each value has. */
export function noiseMap({ data, shape }: FloatArray, { read, shot }: Noise): FloatArray {
  return { data: data.map((value) => Math.sqrt(read * read + shot * Math.max(value, 0))), shape };
}

interface Pair {
  level: number;
  slope: number;
  /** An estimate of the variance from two views of one point. */
  square: number;
}

/** One plane of a frame against the reference's. Without flow, each pixel is compared with its neighbour. */
function collect(pairs: Pair[], reference: Image, frame: Image, flow: Float32Array | undefined, every: number): void {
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

/**
 * Measures the noise from how frames [F, C, H, W] differ where the scene is flat, given the flow [2, H, W] of each.
 * One frame alone is measured against its own neighbouring pixels, which takes some texture for noise.
 */
export function estimateNoise(frames: FloatArray, flows: FloatArray[]): Noise {
  const [count, channels, height, width] = frames.shape;
  const compared = count === 1 ? [0] : [1, 2, 3].filter((index) => index < count);
  const every = Math.ceil((compared.length * channels * height * width) / MAX_PAIRS) | 1;
  const pairs: Pair[] = [];
  for (const index of compared) {
    for (let c = 0; c < channels; c++) {
      const [reference, frame] = [0, index].map((which) => planesOf(itemOf(frames, which))[c]);
      collect(pairs, reference, frame, index > 0 ? flows[index].data : undefined, every);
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
  return points.length > 0 ? fitLine(points) : { read: 0, shot: 0 };
}
