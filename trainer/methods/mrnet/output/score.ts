/** How well the stages so far match their level. */

import { product } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { cropCentre } from '../../../../numerics/image/crop.ts';
import { coordsOf, type Region } from '../../../../numerics/image/grid.ts';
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
  const error = meanSquaredError(prediction.data, truth.data);
  const score = { psnr: psnr(error, high - low), rmse: Math.sqrt(error) };
  if (truth.size.length !== 2 || Math.min(...truth.size) < SSIM_WINDOW) return score;
  const shown = (image: Image): Image =>
    eightBit ? { ...image, data: new Float32Array(new Uint8ClampedArray(image.data)) } : image;
  return { ...score, ssim: ssim(shown(prediction), shown(truth), high - low || 1) };
}

/** The centre of a grid, or all of a grid that is small enough. */
export class Window {
  readonly size: number[];
  readonly region: Region;
  readonly isWhole: boolean;

  constructor(grid: number[]) {
    const side = Math.max(Math.sqrt(MAX_WINDOW), MAX_WINDOW / (grid.length === 1 ? 1 : Math.min(...grid)));
    this.isWhole = product(grid) <= MAX_WINDOW;
    this.size = this.isWhole ? grid : grid.map((length) => Math.min(length, Math.floor(side)));
    const starts = grid.map((length, axis) => (length - this.size[axis]) >> 1);
    this.region = starts.map((start, axis) => [
      (2 * start) / grid[axis] - 1,
      (2 * (start + this.size[axis])) / grid[axis] - 1,
    ]);
  }

  get coords(): Float32Array {
    return coordsOf(this.size, product(this.size), (i) => i, this.region);
  }

  crop(samples: Image): Image {
    return this.isWhole ? samples : cropCentre(samples, this.size);
  }
}
