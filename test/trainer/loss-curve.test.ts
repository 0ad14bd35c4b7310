import { expect, test } from 'vitest';
import { addLossCurve } from '../../trainer/core/loss-curve.ts';

function svgOf(validation) {
  const parts = [];
  const log = [
    { seconds: 1, loss: 0.5 },
    { seconds: 2, loss: 0.1, validation },
  ];
  addLossCurve({ width: 600, add: (svg) => parts.push(...svg) }, [{ stage: 'fit', log }]);
  return parts.join('');
}

test('the legend names held-out points only if there are some', () => {
  expect(svgOf(0.2)).toContain('held out');
  expect(svgOf(undefined)).not.toContain('held out');
});
