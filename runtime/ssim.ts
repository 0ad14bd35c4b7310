/** Structural similarity (Wang et al., 2004), with scikit-image's defaults: a uniform window, and sample variances. */
import { filterAxis } from './filters.ts';
import type { Samples } from './grid.ts';
import { moments } from './metrics.ts';

export const SSIM_WINDOW = 7;

/** The mean over all channels, and over the windows that lie inside the image. `peak` is the width of the data's range. */
export function ssim(a: Samples, b: Samples, peak: number): number {
  const weights = new Array<number>(SSIM_WINDOW).fill(1 / SSIM_WINDOW);
  const local = (data: Float32Array): Float32Array =>
    a.size.reduce<Samples>(
      (result, length, axis) =>
        filterAxis(result, axis, length - SSIM_WINDOW + 1, 'nearest', (first) => ({ first, weights })),
      { ...a, data },
    ).data;
  // Centred, so that float32 does not lose a small variance beside a large mean.
  const { mean } = moments(a.data);
  const [x, y] = [a, b].map(({ data }) => data.map((value) => value - mean));
  const [mx, my] = [local(x), local(y)];
  const [squares, products] = [local(x.map((v, i) => v * v + y[i] * y[i])), local(x.map((v, i) => v * y[i]))];
  const count = SSIM_WINDOW ** a.size.length;
  const unbiased = count / (count - 1);
  const [c1, c2] = [(0.01 * peak) ** 2, (0.03 * peak) ** 2];
  let sum = 0;
  for (let i = 0; i < mx.length; i++) {
    const luminance = (2 * (mx[i] + mean) * (my[i] + mean) + c1) / ((mx[i] + mean) ** 2 + (my[i] + mean) ** 2 + c1);
    const variances = unbiased * (squares[i] - mx[i] ** 2 - my[i] ** 2);
    sum += (luminance * (2 * unbiased * (products[i] - mx[i] * my[i]) + c2)) / (variances + c2);
  }
  return sum / mx.length;
}
