import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coordsOf, gridCoords } from '../../numerics/image/grid.ts';
import { Random } from '../../numerics/random.ts';
import { Corrections, encodeCorrections, MARKED } from '../../runtime/model/corrections.ts';

function corrected(text, grid, coords) {
  const values = new Float32Array(coords.length / 3);
  new Corrections(text, grid).apply(coords, values);
  return [...values];
}

test('any codes come back, through text that is valid UTF-8', () => {
  const code = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -3, max: 3 }),
    fc.integer({ min: -1e7, max: 1e7 }),
    fc.constantFrom(MARKED, MARKED + 1),
  );
  const check = (codes) => {
    const grid = [4, 3, 5];
    const text = encodeCorrections(grid, 0.5, [Number.NaN, -9999], (i) => codes[i]);
    expect(Buffer.byteLength(text)).toBe(text.length);
    const expected = codes.map((one) => (one >= MARKED ? [Number.NaN, -9999][one - MARKED] : one / 2));
    expect(corrected(text, grid, gridCoords(grid))).toEqual(expected);
  };
  fc.assert(fc.property(fc.array(code, { minLength: 60, maxLength: 60 }), check), { seed: 1 });
});

test('sparse codes take little more than their entropy, and are found in any order across blocks', () => {
  const [grid, random] = [[80, 70, 60], new Random(1)];
  const codes = Array.from({ length: 336_000 }, () => Number(random.uniform() < 0.1));
  const text = encodeCorrections(grid, 1, [], (i) => codes[i]);
  const entropy = -(0.1 * Math.log2(0.1) + 0.9 * Math.log2(0.9)) * codes.length;
  expect(7 * text.length).toBeLessThan(1.05 * entropy);
  const picked = random.choose(codes.length, 500);
  expect(
    corrected(
      text,
      grid,
      coordsOf(grid, 500, (i) => picked[i]),
    ),
  ).toEqual(picked.map((i) => codes[i]));
  expect(() => new Corrections(text.slice(0, -9), grid)).toThrow(/do not fit/);
});

test('between centres a step is not applied, but a marker is', () => {
  const text = encodeCorrections([2, 1, 1], 1, [-1], (i) => [5, MARKED][i]);
  expect(corrected(text, [2, 1, 1], gridCoords([4, 1, 1]))).toEqual([0, 0, -1, -1]);
});
