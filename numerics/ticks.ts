/** The marks on an axis. */

/** Round values within an interval, at most about `count` of them. */
export function ticks([low, high]: [number, number], count: number, log = false): number[] {
  if (log && high / low >= 20) {
    const [first, last] = [Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9)];
    const stride = Math.ceil((last - first + 1) / Math.max(count, 2));
    return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, i) => Number(`1e${first + i * stride}`));
  }
  const rough = (high - low) / Math.max(count, 2);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => 1.15 * factor * power >= rough) ?? 10);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

export function tickLabel(value: number): string {
  const size = Math.abs(value);
  const [plain, exponential] = [String(value), value.toExponential().replace('e+', 'e')];
  const isExtreme = size >= 1e5 || (size > 0 && size < 1e-3);
  return (isExtreme && exponential.length < plain.length ? exponential : plain).replaceAll('-', '−');
}
