import { expect, it } from 'vitest';
import { shuffledEpochs } from '../../trainer/core/epochs.ts';

it('takes every point once in an epoch, and in another order in the next', () => {
  const pointsAt = shuffledEpochs(12, 6, 'key');
  const [first, second] = [0, 2].map((step) => [...pointsAt(step), ...pointsAt(step + 1)]);
  for (const epoch of [first, second]) expect(epoch.toSorted((a, b) => a - b)).toEqual([...new Array(12).keys()]);
  expect(second).not.toEqual(first);
});
