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
