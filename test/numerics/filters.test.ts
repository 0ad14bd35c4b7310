import { expect, test } from 'vitest';
import { borders, derivative, gaussianBlur } from '../../numerics/image/filters.ts';
import { meanSquaredError } from '../../numerics/metrics.ts';
import { needPython } from '../support/needs.ts';

// Two rows are fewer than the kernel's radius, so the border is crossed more than once.
const image = { data: new Float32Array(5 * 2 * 3).map((_, i) => Math.sin(i * i)), size: [5, 2], channels: 3 };

test('blurs as SciPy does in every border mode, and differentiates as NumPy does', (context) => {
  const expected = needPython(context, 'scipy')(
    `
import json, sys, numpy as np
from scipy.ndimage import gaussian_filter
x = np.sin(np.arange(30.) ** 2).reshape(2, 5, 3)
results = [gaussian_filter(x, (2 / 3, 2 / 3, 0), mode=mode) for mode in sys.argv[1:]]
print(json.dumps([r.ravel().tolist() for r in [*results, np.gradient(x, axis=1), np.gradient(x, axis=0)]]))`,
    ...borders,
  );
  const ours = [...borders.map((mode) => gaussianBlur(image, 2 / 3, mode)), derivative(image, 0), derivative(image, 1)];
  for (const [i, { data }] of ours.entries()) expect(meanSquaredError(data, expected[i])).toBeLessThan(1e-13);
});

test('a wrapping derivative looks across the seam', () => {
  const line = { data: Float32Array.of(0, 1, 0, -1), size: [4], channels: 1 };
  expect([...derivative(line, 0, true).data]).toEqual([1, 0, -1, 0]);
});
