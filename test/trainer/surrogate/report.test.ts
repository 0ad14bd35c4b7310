import { expect, test, vi } from 'vitest';
import { Figure } from '../../../runtime/report/figure.ts';
import { drawReport } from '../../../trainer/methods/surrogate/output/report.ts';

const log = [
  { seconds: 1, loss: 0.5 },
  { seconds: 2, loss: 0.1 },
];

async function svgOf(variant, history = [{ stage: 'race wave', log }]) {
  const add = vi.spyOn(Figure.prototype, 'add');
  vi.spyOn(Figure.prototype, 'addComparisons').mockImplementation(() => {});
  vi.spyOn(Figure.prototype, 'toPng').mockResolvedValue(new Uint8Array());
  await drawReport({ grid: [8, 8], range: [0, 1], quality: {}, recipe: { variant } }, [], history);
  const svg = add.mock.calls.flatMap(([parts]) => parts).join('');
  vi.restoreAllMocks();
  return svg;
}

test('the report says so when the loss plot is not that of the model kept', async () => {
  expect(await svgOf('moving')).toMatch(/moving is fitted without steps.*other variants/);
  expect(await svgOf('wave+kernel')).toMatch(/>kernel is fitted without steps/);
  expect(await svgOf('wave')).not.toContain('without steps');
  expect(await svgOf('moving', [{ stage: 'drift', log }])).not.toContain('without steps');
  expect(await svgOf('moving', [{ stage: 'race moving', log: [] }])).not.toContain('without steps');
});
