import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { encodeNpy } from '../../formats/npy.ts';
import { invertFile, openModel, render } from '../../runtime/node/index.ts';
import { spotModel } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { stackOf } from '../support/scans.ts';

const folder = scratchFolder();

it('reaches a beam that is 3 % too bright but not one of 20 %, and reports each target of the stack', async () => {
  const model = await openModel(spotModel({ grid: [24, 16] }));
  const targets = [];
  for (const current of [103, 120]) targets.push((await render(model, { params: { current } })).data);
  const path = join(folder, 'stack.npy');
  writeFileSync(path, encodeNpy(stackOf(targets, [24, 16])));
  const shares = [];
  const reporter = { progress: ({ fraction }) => shares.push(fraction) };
  const results = await invertFile(model, path, { fixed: { current: 100, width: 0.3 }, starts: 1, reporter });
  expect(results.map(({ reachable }) => reachable)).toEqual([true, false]);
  expect(shares).toEqual([0.5, 1]);
});

it('reads the measured image with the axes of the target', async () => {
  const model = await openModel(spotModel({ grid: [24, 24] }));
  const saved = async (name, params) => {
    const { data } = await render(model, { params });
    const transposed = data.map((_, i) => data[(i % 24) * 24 + Math.floor(i / 24)]);
    writeFileSync(join(folder, name), encodeNpy({ data: transposed, shape: [24, 24] }));
    return join(folder, name);
  };
  const now = { dx: 2, dy: -1 };
  const options = { fixed: { current: 100, width: 0.3 }, starts: 1, axes: 'xy' };
  const measured = { image: await saved('now.npy', now), params: now };
  const [{ params }] = await invertFile(model, await saved('wanted.npy', { dx: 4, dy: 1 }), { ...options, measured });
  expect([params.dx, params.dy]).toEqual([expect.closeTo(4, 1), expect.closeTo(1, 1)]);
});
