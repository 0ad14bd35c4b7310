import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codeLevels } from '../../numerics/packing/levels.ts';
import { dotRows, orthonormaliseRows } from '../../numerics/packing/lines.ts';
import { fromWavelets, toWavelets } from '../../numerics/packing/wavelet.ts';
import { Random } from '../../numerics/random.ts';
import { BitReader, BitWriter } from '../../numerics/range-coder.ts';

const side = fc.integer({ min: 1, max: 14 });
const shapes = [fc.tuple(side, side, side), fc.tuple(fc.boolean(), fc.boolean(), fc.boolean()), fc.nat()] as const;
const boxOf = (size, valueAt) => ({
  size,
  data: new Float64Array(size[0] * size[1] * size[2]).map((_, i) => valueAt(i)),
});

function written(box, isSplit) {
  const writer = new BitWriter(0);
  codeLevels(writer, box, box.size, isSplit);
  return writer.finish();
}

test('wavelets are undone on boxes of any shape', () => {
  const property = fc.property(...shapes, (size, isSplit, seed) => {
    const random = new Random(seed);
    const box = boxOf(size, () => random.normal());
    const before = box.data.slice();
    toWavelets(box, size, isSplit);
    fromWavelets(box, size, isSplit);
    return box.data.every((value, i) => Math.abs(value - before[i]) < 1e-11);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('the wavelet has four vanishing moments, and a gain of the root of two', () => {
  const cubic = boxOf([64, 1, 1], (i) => (i - 20) ** 3 / 100);
  toWavelets(cubic, cubic.size, [true, false, false]);
  expect(Math.max(...cubic.data.subarray(34, 61).map(Math.abs))).toBeLessThan(1e-9);
  const flat = boxOf([8, 1, 1], () => 1);
  toWavelets(flat, flat.size, [true, false, false]);
  expect(flat.data[2]).toBeCloseTo(Math.SQRT2, 10);
});

test('levels of any size and sparsity are read as they were written', () => {
  const property = fc.property(...shapes, fc.nat(40), (size, isSplit, seed, bits) => {
    const random = new Random(seed);
    const share = random.uniform() ** 3;
    const box = boxOf(size, () =>
      random.uniform() < share ? Math.round(random.normal() * 2 ** random.uniform(0, bits)) || 0 : 0,
    );
    const before = box.data.slice();
    const read = boxOf(size, () => 0);
    codeLevels(new BitReader(0, written(box, isSplit)), read, size, isSplit);
    return read.data.every((value, i) => value === before[i]);
  });
  fc.assert(property, { seed: 1, numRuns: 80 });
});

test.each([0.05, 0.5, 0.97])('independent levels of ratio %f cost little more than their entropy', (ratio) => {
  const random = new Random(ratio);
  const box = boxOf(
    [40, 40, 40],
    () => Math.floor(Math.log(1 - random.uniform()) / Math.log(ratio)) * (random.uniform() < 0.5 ? -1 : 1) || 0,
  );
  // A geometric size, and a sign for those that are not zero.
  const bits = -Math.log2(1 - ratio) - (ratio * Math.log2(ratio)) / (1 - ratio) + ratio;
  expect((8 * written(box, [false, false, false]).length) / box.data.length / bits).toBeLessThan(1.03);
});

test('rows come out orthonormal, and one that adds nothing as zero', () => {
  const rows = orthonormaliseRows(Float64Array.of(3, 4, 0, 6, 8, 0, 1, 1, 1), 3);
  expect([...dotRows(rows, rows, 3, new Float64Array(9))]).toEqual(
    [1, 0, 0, 0, 0, 0, 0, 0, 1].map((value) => expect.closeTo(value, 12)),
  );
  expect(rows[0]).toBeCloseTo(0.6, 12);
});
