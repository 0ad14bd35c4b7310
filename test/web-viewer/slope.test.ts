import { expect, test } from 'vitest';
import { slopeLevels, slopesOf } from '../../web-viewer/volume/slope.ts';
import { expectClose } from '../support/arrays.ts';

// Red is 2x + 3y - 6z, green is minus twice that, and blue is twice that.
const ramp = Array.from({ length: 24 }, (_, i) => 2 * (i % 4) + 3 * ((i >> 2) % 3) - 6 * Math.floor(i / 12));
const values = ramp.flatMap((red) => [red, -2 * red, 2 * red]);

test.each([
  ['norm', 'sum', 35],
  ['norm', 'norm', 21],
  ['sum', 'sum', 1],
  ['x', 'norm', 6],
  ['y', 'sum', 3],
  ['z', 'sum', 6],
])('the slope of a ramp, by %s of axes and %s of colours, is %d on the faces too', (axes, colours, slope) => {
  expectClose(slopesOf(values, [4, 3, 2], axes, colours), Array(24).fill(slope), 1e-5);
});

test('one steep edge does not hide the rest, and a flat volume is clear', () => {
  expect(slopeLevels(new Float32Array(7000).fill(2).fill(1000, 0, 7))[100]).toBe(255);
  expect([...slopeLevels(new Float32Array(3))]).toEqual([0, 0, 0]);
});
