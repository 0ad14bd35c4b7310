import { expect, test } from 'vitest';
import { ticks } from '../../numerics/ticks.ts';
import { axesOf, ticksBelow } from '../../runtime/report/axes.ts';
import { addPlot } from '../../runtime/report/plot.ts';

function svgOf(series) {
  const parts = [];
  addPlot({ width: 292, add: (svg) => parts.push(...svg) }, { title: 'a < b', series, height: 100 });
  return parts.join('');
}

test('ticks are round and within the range', () => {
  expect(ticks([-3, 27], 6)).toEqual([0, 5, 10, 15, 20, 25]);
  expect(ticks([100, 950], 4)).toEqual([200, 400, 600, 800]);
});

test("a slice's axes follow the spacing, and count from the first voxel's centre", () => {
  const [across, down] = axesOf({ grid: [10, 8, 4], spacing: [2, 1, 5], unit: 'mm' }, undefined, [0, 2]);
  expect(across).toMatchObject({ title: 'x, mm', ends: [-1, 19] });
  expect(down).toMatchObject({ title: 'z, mm', ends: [-2.5, 17.5], length: across.length });
  expect(ticksBelow(across, 0, [200, 50]).join('')).toMatch(/<text x="110" [^>]*>10</);
});

test('points span the plotting area, gaps are skipped and text stays text', () => {
  const svg = svgOf([{ label: '<b>', x: [0, 1, 2, 4], y: [0, 10, Number.NaN, 5] }]);
  expect(svg).toContain('points="96.0,128.0 121.0,28.0 196.0,78.0"');
  expect(svg).not.toMatch(/<b>|a < b/);
});

test('a long series is thinned without losing a spike', () => {
  const svg = svgOf([{ label: '', y: new Float32Array(100_000).fill(1, 50_001, 50_002) }]);
  expect(svg).toMatch(/146\.\d,28\.0/);
  expect(svg.length).toBeLessThan(10_000);
});
