import { expect, test } from 'vitest';
import { RGB } from '../../web-viewer/scale.ts';
import { slopeLevels, slopesOf } from '../../web-viewer/volume/slope.ts';
import { textureOf } from '../../web-viewer/volume/texture.ts';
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

test("a texture holds the channels on show, placed in the window, and then the slope's level", () => {
  const value = Float32Array.of(0, 2, 4, 99, 10, 8, 6, 99);
  const request = { value, size: [2, 1, 1], channels: 4, mix: 'norm' };
  const texels = (channel, source) => [
    ...textureOf({ ...request, source, scale: { window: [0, 10], channel } }).texels,
  ];
  expect(texels(1, 'value')).toEqual([51, 204]);
  expect(texels(RGB, 'x')).toEqual([0, 51, 102, 255, 255, 204, 153, 255]);
});
