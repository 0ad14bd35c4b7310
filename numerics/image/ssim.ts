/** Structural similarity (Wang et al., 2004), with scikit-image's defaults: a uniform window, and sample variances. */

import type { Image } from '../../formats/image.ts';
import { moments } from '../metrics.ts';
import { filterAxis, gaussianWeights } from './filters.ts';

export const SSIM_WINDOW = 7;

export interface SsimOptions {
  /** `gaussian` is the paper's own window: 11 samples wide, of sigma 1.5, with population variances. */
  window?: 'uniform' | 'gaussian';
  /** A weight for each value, which counts for the window around it. */
  mask?: Float32Array;
}

/** The mean over all channels, and the windows that lie inside the image. `peak` is the width of the data's range. */
export function ssim(a: Image, b: Image, peak: number, { window, mask }: SsimOptions = {}): number {
  const isGaussian = window === 'gaussian';
  const taps = isGaussian ? gaussianWeights(1.5, 5) : new Array<number>(SSIM_WINDOW).fill(1 / SSIM_WINDOW);
  const local = (data: Float32Array, weights = taps): Float32Array =>
    a.size.reduce<Image>(
      (result, length, axis) =>
        filterAxis(result, axis, length - weights.length + 1, 'nearest', (first) => ({ first, weights })),
      { ...a, data },
    ).data;
  // Centred, so that float32 does not lose a small variance beside a large mean.
  const { mean } = moments(a.data);
  const [x, y] = [a, b].map(({ data }) => data.map((value) => value - mean));
  const [mx, my] = [local(x), local(y)];
  const [squares, products] = [local(x.map((v, i) => v * v + y[i] * y[i])), local(x.map((v, i) => v * y[i]))];
  const count = SSIM_WINDOW ** a.size.length;
  const unbiased = isGaussian ? 1 : count / (count - 1);
  const [c1, c2] = [(0.01 * peak) ** 2, (0.03 * peak) ** 2];
  const centreTap = taps.map((_, i) => Number(i === taps.length >> 1));
  const centres = mask && local(mask, centreTap);
  let [sum, total] = [0, 0];
  for (let i = 0; i < mx.length; i++) {
    const luminance = (2 * (mx[i] + mean) * (my[i] + mean) + c1) / ((mx[i] + mean) ** 2 + (my[i] + mean) ** 2 + c1);
    const variances = unbiased * (squares[i] - mx[i] ** 2 - my[i] ** 2);
    const share = centres ? centres[i] : 1;
    total += share;
    sum += (share * luminance * (2 * unbiased * (products[i] - mx[i] * my[i]) + c2)) / (variances + c2);
  }
  return sum / total;
}
