import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { afterAll, expect, test } from 'vitest';
import { exportField } from '../../exporter/field.ts';
import { openVolume } from '../../formats/node/volume.ts';
import { openModel, renderToFile } from '../../runtime/node/index.ts';
import { scratchFolder } from '../support/needs.ts';

const scratch = scratchFolder();
/** On a 4 x 6 x 8 grid, x + 10 y + 100 z of the indices. */
const model = await openModel(
  exportField({
    card: {
      kind: 'volume',
      grid: [4, 6, 8],
      spacing: [1, 2, 3],
      channels: 1,
      params: [],
      range: [0, 753],
      quality: {},
      recipe: {},
    },
    weights: {},
    forward: (_, coords) => ({
      value: tf.expandDims(tf.add(tf.matMul(coords, tf.tensor([[2], [30], [400]])), 376.5), 0),
    }),
  }),
);
afterAll(() => model.close());
const box = [[1, 3], [5], [undefined, 2]];

test.each(['raw', 'npy', 'tif', 'nrrd'])('a box as .%s', async (extension) => {
  const path = join(scratch, `box.${extension}`);
  await renderToFile(model, path, { box });
  const volume = await openVolume(path, { dims: [2, 1, 2] });
  expect([...(await volume.read())].map(Math.round)).toEqual([51, 52, 151, 152]);
});

test('a .vti places a finer box where it lies in the volume', async () => {
  const path = join(scratch, 'box.vti');
  await renderToFile(model, path, { box, size: [4, 1, 2] });
  const bytes = readFileSync(path);
  expect(bytes.toString('latin1')).toContain('WholeExtent="0 3 0 0 0 1" Origin="0.75 10 0" Spacing="0.5 2 3"');
  const start = bytes.indexOf(' _') + 2;
  expect(bytes.readBigUInt64LE(start)).toBe(32n);
  expect(bytes.readFloatLE(start + 8)).toBeCloseTo(50.75, 3);
});

test('a slice loses its axis, and one outside the grid is refused', async () => {
  const path = join(scratch, 'slice.npy');
  expect((await renderToFile(model, path, { slice: { y: 2 } })).shape).toEqual([8, 4]);
  expect((await (await openVolume(path)).read())[5]).toBeCloseTo(121, 3);
  await expect(renderToFile(model, path, { slice: { z: 8 } })).rejects.toThrow(/z=8 .* give 0 to 7/);
  await expect(renderToFile(model, path, { box: [[0, 5], [], []] })).rejects.toThrow(/x=0:5/);
});
