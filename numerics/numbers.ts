/** Helpers for single numbers. */

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Rounded to so many significant digits, which keeps it short as text. */
export function significant(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}
