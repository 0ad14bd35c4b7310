/** How a prediction differs from a reference image. */
import { psnr } from '../numerics/metrics.ts';

/** The page compares and colours a reference on its main thread, which more pixels would hold up. */
export const MAX_REFERENCE_PIXELS = 2 ** 20;

export interface Comparison {
  /** Prediction minus reference. */
  error: Float32Array;
  rmse: number;
  psnr: number;
  /** Of the PSNR. */
  peak: number;
  largest: number;
}

/** The least-squares gain, never negative, and background that take `prediction` to `reference`. */
function fitLevels(prediction: Float32Array, reference: Float32Array): [number, number] {
  let [n, x, y, xx, xy] = [0, 0, 0, 0, 0];
  for (let i = 0; i < reference.length; i++) {
    if (!Number.isFinite(reference[i])) continue;
    n++;
    x += prediction[i];
    y += reference[i];
    xx += prediction[i] ** 2;
    xy += prediction[i] * reference[i];
  }
  const gain = Math.max(0, (n * xy - x * y) / (n * xx - x * x) || 0);
  return [gain, (y - gain * x) / n];
}

/**
 * Pixels of the reference that are not finite are left out. With `anyBrightness`, the prediction is first given the
 * gain and background that fit best. `peak` is the width of the model's range.
 */
export function compare(
  prediction: Float32Array,
  reference: Float32Array,
  peak: number,
  anyBrightness: boolean,
): Comparison {
  const [gain, background] = anyBrightness ? fitLevels(prediction, reference) : [1, 0];
  const error = new Float32Array(reference.length);
  let [count, squares, largest] = [0, 0, 0];
  for (let i = 0; i < error.length; i++) {
    const difference = gain * prediction[i] + background - reference[i];
    error[i] = difference;
    if (!Number.isFinite(difference)) continue;
    count++;
    squares += difference * difference;
    largest = Math.max(largest, Math.abs(difference));
  }
  return { error, rmse: Math.sqrt(squares / count), psnr: psnr(squares / count, peak), peak, largest };
}
