import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { TileCrew } from '../../runtime/tile-crew.ts';
import { rampModel } from '../support/fields.ts';
import { need } from '../support/needs.ts';

test('tiles come back in order, whichever thread computed them', async (context) => {
  need(context, availableParallelism() > 1, 'there is only one core');
  const crew = await TileCrew.open(rampModel({ grid: [8] }));
  const line = { size: [1000], region: [[0, 1000]], params: new Float32Array(), count: 1 };
  let asked = 0;
  function* tasks() {
    while (crew.tilesShared < 50) yield { ...line, first: asked++ % 1000 };
  }
  let answered = 0;
  for await (const [value] of crew.render(tasks())) expect(value).toBe((answered++ % 1000) + 0.5);
  await crew.close();
  expect(answered).toBe(asked);
});
