/** How well the stages so far match their level. */

import { product } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import type { Region } from '../../../../numerics/image/grid.ts';
import { SSIM_WINDOW, ssim } from '../../../../numerics/image/ssim.ts';
import { meanSquaredError, psnr } from '../../../../numerics/metrics.ts';

/** Stages are scored and drawn on at most this many samples, so that a large signal's time goes into training. */
const MAX_WINDOW = 2 ** 20;

export interface Score {
  /** dB, unclamped, with the signal's range as the peak. */
  psnr: number;
  rmse: number;
  /** For images. 8-bit ones are clamped and rounded first. */
  ssim?: number;
}

export function scoreOf(prediction: Image, truth: Image, [low, high]: [number, number], eightBit = false): Score {
  const mask = truth.mask?.includes(1)
    ? truth.data.map((_, i) => truth.mask?.[Math.floor(i / truth.channels)] ?? 1)
    : undefined;
  const [ours, theirs] = [prediction, truth].map(({ data }) => (mask ? data.filter((_, i) => mask[i]) : data));
  const error = meanSquaredError(ours, theirs);
  const score = { psnr: psnr(error, high - low), rmse: Math.sqrt(error) };
  if (truth.size.length !== 2 || Math.min(...truth.size) < SSIM_WINDOW) return score;
  const shown = (image: Image): Image =>
    eightBit ? { ...image, data: new Float32Array(new Uint8ClampedArray(image.data)) } : image;
  const similarity = ssim(shown(prediction), shown(truth), high - low || 1, { mask });
  return Number.isNaN(similarity) ? score : { ...score, ssim: similarity };
}

/** The centre of a grid, or all of a grid that is small enough. */
export interface Window {
  size: number[];
  region: Region;
  isWhole: boolean;
}

export function windowOf(grid: number[]): Window {
  const side = Math.max(Math.sqrt(MAX_WINDOW), MAX_WINDOW / (grid.length === 1 ? 1 : Math.min(...grid)));
  const isWhole = product(grid) <= MAX_WINDOW;
  const size = isWhole ? grid : grid.map((length) => Math.min(length, Math.floor(side)));
  const region: Region = grid.map((length, axis) => {
    const start = (length - size[axis]) >> 1;
    return [(2 * start) / length - 1, (2 * (start + size[axis])) / length - 1];
  });
  return { size, region, isWhole };
}
