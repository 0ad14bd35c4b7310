import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { coordsOf } from '../../numerics/image/grid.ts';
import { checkCard } from '../../runtime/model/card.ts';
import { onnx, readModelFile } from '../../runtime/model/file.ts';
import { blocksOf, sizeOf, spansOf } from '../../runtime/model/packed/layout.ts';
import { PackedVolume } from '../../runtime/model/packed/volume.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { gridCoords, openModel, readCard, render } from '../../runtime/node/index.ts';
import { root } from '../support/needs.ts';
import { blob, decode, largestError } from '../trainer/volume/support.ts';

const GRID = [112, 100, 96];
/**
 * `blob(0, GRID)` within 0.25, and NaN in its first voxel: two blocks, with wavelets, a basis, a filter and
 * corrections.
 */
const fixture = readFileSync(join(root, 'test/fixtures/format-2/volume.onnx'));

test('the stored volume decodes to the same bits, on other threads', async () => {
  const field = await openModel(fixture, { threads: 2 });
  const { data } = await render(field).finally(() => field.close());
  expect(data[0]).toBeNaN();
  expect(largestError(data.subarray(1), blob(0, GRID).subarray(1))).toBeLessThanOrEqual(0.25);
  expect(createHash('sha256').update(data.subarray(1)).digest('hex').slice(0, 16)).toBe('e30f6e872998c625');
});

test('a region unpacks only its own block, and is linear between voxels', async () => {
  const field = await openModel(fixture, { threads: 1 });
  const unpack = vi.spyOn(field.packed, 'unpack');
  const at = (x) => [(2 * x + 1) / 112 - 1, 0.01, 1 / 96];
  const [a, b, between] = await field.at(Float32Array.from([20, 21, 20.25].flatMap(at))).values(new Float32Array(0));
  expect(between).toBeCloseTo(0.75 * a + 0.25 * b, 3);
  expect(Math.abs(a - b)).toBeGreaterThan(0.1);
  expect(unpack).toHaveBeenCalledTimes(1);
  await field.close();
});

test('blocks that disagree fade into each other', async () => {
  const volume = new PackedVolume({ grid: GRID, blocks: [Uint8Array.of(0), Uint8Array.of(8)] });
  volume.unpack = async ({ bytes, size }) => new Float32Array(size[0] * size[1] * size[2]).fill(bytes[0]);
  const line = await volume.sample(gridCoords([112, 1, 1]));
  expect([...line.subarray(52, 60)]).toEqual([0, 0, 1, 3, 5, 7, 8, 8]);
});

test('rows of voxels are the samples at their centres, where blocks meet on every axis', async () => {
  const grid = [130, 170, 200];
  const volume = new PackedVolume({ grid, blocks: Array.from({ length: 8 }, (_, i) => Uint8Array.of(i)) });
  const ramp = new Float32Array(2 ** 20 + 8).map((_, i) => i % 1009);
  volume.unpack = async ({ bytes }) => ramp.subarray(bytes[0]);
  const first = 130 * (170 * 99 + 80) + 17;
  expect(spansOf(grid).map(({ length }) => length)).toEqual([2, 2, 2]);
  expect(await volume.voxels(first, 1500)).toEqual(await volume.sample(coordsOf(grid, 1500, (i) => first + i)));
});

test("on any grid, the blocks are small and each voxel's shares add up to one", () => {
  const side = fc.integer({ min: 1, max: 700 });
  const property = fc.property(fc.tuple(side, side, side), (grid) => {
    const spans = spansOf(grid);
    for (const [axis, along] of spans.entries()) {
      const sums = new Float64Array(grid[axis]);
      for (const { start, shares } of along) for (const [i, share] of shares.entries()) sums[start + i] += share;
      expect(sums.every((sum) => sum === 1)).toBe(true);
    }
    return blocksOf(spans)
      .map(sizeOf)
      .every(([x, y, z]) => x * y * z < 1.3 * 2 ** 20);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('a changed bit anywhere in the coefficients, or another grid in the card, is an error', async () => {
  const { rawData } = readModelFile(fixture, 'm').graph.initializer[0];
  const first = fixture.indexOf(rawData);
  for (let at = 0; at < rawData.length; at += 7) {
    const damaged = new Uint8Array(fixture);
    damaged[first + at] ^= 1 << (at % 8);
    expect(() => readCard(damaged, 'm.onnx')).toThrow(/m.onnx has damaged coefficients/);
  }
  const other = Buffer.from(fixture);
  other.write('113', other.lastIndexOf('112,100,96'));
  await expect(decode(other)).rejects.toThrow(/damaged coefficients/);
});

test('onnxruntime and a reader of format 1 refuse it, each naming the remedy', async () => {
  await expect((await nodeBackend({ device: 'cpu' })).open(fixture)).rejects.toThrow(/needs_fieldcast_export_unpack/);
  const card = JSON.parse(onnx.ModelProto.decode(fixture).metadataProps[0].value);
  expect(() => checkCard(card, 'm.onnx')).toThrow(/upgrade fieldcast/);
});
