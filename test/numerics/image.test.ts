import fc from 'fast-check';
import { expect, test } from 'vitest';
import { crop } from '../../numerics/image/crop.ts';
import { bilinear } from '../../numerics/image/sampling.ts';

const rampAt = (x, y, c) => x + 10 * y + 100 * c;

function imageOf([width, height], valueAt) {
  const data = new Float32Array(2 * width * height).map((_, i) =>
    valueAt((i >> 1) % width, Math.floor(i / 2 / width), i & 1),
  );
  return { data, size: [width, height], channels: 2 };
}

const ramp = imageOf([5, 4], rampAt);
const heldAt = (x, y, c) => rampAt(Math.min(4, Math.max(0, x)), Math.min(3, Math.max(0, y)), c);

test('a crop from anywhere repeats the edge, or is NaN past it', () => {
  const corner = fc.integer({ min: -9, max: 9 });
  const side = fc.integer({ min: 1, max: 12 });
  const property = fc.property(corner, corner, fc.tuple(side, side), (left, top, size) => {
    const held = (x, y, c) => heldAt(left + x, top + y, c);
    const inside = (x, y, c) =>
      Math.min(left + x, top + y, 4 - left - x, 3 - top - y) < 0 ? Number.NaN : held(x, y, c);
    expect(crop(ramp, left, top, size, 'nearest')).toEqual(imageOf(size, held));
    expect(crop(ramp, left, top, size)).toEqual(imageOf(size, inside));
  });
  fc.assert(property, { seed: 1 });
});

test('a bilinear look-up is exact on a ramp, and a gap does not spoil the pixel beside it', () => {
  const position = fc.double({ min: -2, max: 7, noNaN: true });
  const property = fc.property(position, position, fc.nat(1), (x, y, c) => {
    expect(bilinear(ramp, x, y, c)).toBeCloseTo(heldAt(x, y, c), 9);
  });
  fc.assert(property, { seed: 1 });
  expect(bilinear({ data: Float32Array.of(3, Number.NaN), size: [2, 1], channels: 1 }, 0, 0)).toBe(3);
});
