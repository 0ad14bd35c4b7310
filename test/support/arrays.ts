import { expect } from 'vitest';

export function largestGap(actual, expected) {
  expect(actual.length).toBe(expected.length);
  let gap = 0;
  for (let i = 0; i < actual.length; i++) gap = Math.max(gap, Math.abs(actual[i] - expected[i]));
  return gap;
}

/** Fails on NaN too. */
export function expectClose(actual, expected, tolerance) {
  expect(largestGap(actual, expected)).toBeLessThanOrEqual(tolerance);
}
