import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { openModel, render } from '../../runtime/node/index.ts';
import { TileWorkers } from '../../runtime/node/tile-workers.ts';
import { rampModel } from '../support/fields.ts';
import { need } from '../support/needs.ts';

test('tiles come back in order, whichever thread computed them', async (context) => {
  need(context, availableParallelism() > 1, 'there is only one core');
  const workers = await TileWorkers.open(rampModel({ grid: [8] }));
  const line = { size: [1000], region: [[0, 1000]], params: new Float32Array(), count: 1 };
  let asked = 0;
  function* tasks() {
    while (workers.tilesShared < 50) yield { ...line, first: asked++ % 1000 };
  }
  let answered = 0;
  for await (const [value] of workers.render(tasks())) expect(value).toBe((answered++ % 1000) + 0.5);
  await workers.close();
  expect(answered).toBe(asked);
});

test('a large rendering, which the workers take over, has every sample in its place', async () => {
  const model = await openModel(rampModel({ grid: [8] }));
  const count = 2 ** 20 + 77;
  const { data } = await render(model, { size: [count], region: [[0, count]] });
  await model.close();
  expect(data.findIndex((value, i) => value !== i + 0.5)).toBe(-1);
});
