/** Measures of how far two arrays differ, and of one array's spread. */

/** What an exact match scores, since JSON has no infinity. */
const MAX_PSNR = 200;

export function meanSquaredError(a: ArrayLike<number>, b: ArrayLike<number>): number {
  if (a.length !== b.length) throw new RangeError(`Cannot compare ${a.length} values with ${b.length}.`);
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) ** 2;
  return sum / a.length;
}

/** Peak signal-to-noise ratio in dB. `peak` is the width of the data's range. */
export function psnr(mse: number, peak: number): number {
  return Math.min(MAX_PSNR, 10 * Math.log10((peak || 1) ** 2 / mse));
}

export function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

/** The lowest and highest value. */
export function extent(values: ArrayLike<number>): [number, number] {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

export function moments(values: ArrayLike<number>): { mean: number; deviation: number } {
  const mean = sumOf(values) / values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) ** 2;
  return { mean, deviation: Math.sqrt(squares / values.length) };
}

/** The mean squared error of the best constant colour, over interleaved values that are not NaN. */
export function variance(values: ArrayLike<number>, channels = 1): number {
  const [sums, counts] = [new Float64Array(channels), new Float64Array(channels)];
  for (let i = 0; i < values.length; i++) {
    sums[i % channels] += values[i] || 0;
    if (!Number.isNaN(values[i])) counts[i % channels]++;
  }
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - sums[i % channels] / counts[i % channels]) ** 2 || 0;
  return squares / sumOf(counts) || 0;
}

/** The values that are not NaN, which marks one that was not measured. */
export function known(values: ArrayLike<number>): Float32Array {
  const kept = new Float32Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) kept[count++] = values[i];
  return kept.subarray(0, count);
}

/** The value that `share` of the known ones lie below, in float32. Between two it is their mean; of none, NaN. */
export function quantile(values: ArrayLike<number>, share = 0.5): number {
  const sorted = known(values).sort();
  const at = share * (sorted.length - 1);
  return (sorted[Math.floor(at)] + sorted[Math.ceil(at)]) / 2;
}
