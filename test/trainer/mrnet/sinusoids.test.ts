import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { gridCoords } from '../../../numerics/image/grid.ts';
import { Random } from '../../../numerics/random.ts';
import { mapValues } from '../../../trainer/core/weights.ts';
import { trainMrNet } from '../../../trainer/index.ts';
import { batchesOf, crossingsOf } from '../../../trainer/methods/mrnet/data/batches.ts';
import { initStage, positionOf, runStage, sinusoidsOnGrid } from '../../../trainer/methods/mrnet/model/network.ts';

const tableOf = (size) => ({ coords: { data: gridCoords(size), shape: [size[0] * size[1], 2] } });
const tensorsOf = (arrays) => mapValues(arrays, ({ data, shape }) => tf.tensor(data, shape));

test.each([true, false])('the two products give the sum of sinusoids, with bias %s', (bias) => {
  const domain = [
    [0, 3],
    [-2, 1],
  ];
  const network = { model: 'S', channels: 3, domain, period: 0, bias, widths: [[7]] };
  const weights = tensorsOf(initStage(network, 0, { omega: 4, hiddenOmega: 1 }, new Random(1)));
  const { coords, columns, rows } = tensorsOf(batchesOf(tableOf([9, 6]), crossingsOf([9, 6], 20), 'key')(1));
  const direct = runStage(network, weights, 0, positionOf(network, coords)).output.value;
  expect(tf.max(tf.abs(tf.sub(sinusoidsOnGrid(network, weights, 0, columns, rows), direct))).arraySync()).toBeLessThan(
    1e-4,
  );
});

test.each([
  [[9, 6], 20],
  [[40, 33], 300],
  [[50, 1], 16],
  [[3, 70], 1],
  [[17, 17], 16_384],
])('an epoch of crossings of %o, %d at a time, meets every point', (size, batchSize) => {
  const batching = crossingsOf(size, batchSize);
  const batchAt = batchesOf(tableOf(size), batching, 'key');
  const seen = new Set();
  for (let step = 0; step < batching.stepsPerEpoch; step++) {
    const { data } = batchAt(batching.stepsPerEpoch + step).coords;
    for (let i = 0; i < data.length; i += 2) seen.add(`${data[i]} ${data[i + 1]}`);
  }
  expect(seen.size).toBe(size[0] * size[1]);
});

test('a short run learns a bright image, up to its finest detail', async () => {
  const valueAt = (x, y) => (x < -0.9 && y < -0.9 ? 0 : 0.8 + 0.1 * Math.sin(22 * x + 3 * y));
  const { card } = await trainMrNet({ size: [16, 16], valueAt }, { variant: 'S', steps: 200, threads: 1 });
  expect(card.quality.rmse).toBeLessThan(0.02);
});
