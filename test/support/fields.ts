// Small models whose values are known in closed form.
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../exporter/index.ts';

const param = (name, unit, min, max, value) => ({ name, unit, min, max, default: value });

/** The value of `spotModel` at (x, y). */
export function spotValue(x, y, { dx = 0, dy = 0, width = 0.3, current = 100 } = {}) {
  return 2 + current * Math.exp(-((x - dx / 20) ** 2 + (y - dy / 20) ** 2) / (2 * width ** 2));
}

/** A Gaussian spot on a level of 2. With `std`, its uncertainty is a tenth of its value. */
export function spotModel({ grid = [48, 32], std = false, card = {} } = {}) {
  const params = [
    param('dx', 'V', -10, 10, 0),
    param('dy', 'V', -10, 10, 0),
    param('width', '', 0.1, 0.5, 0.3),
    param('current', 'nA', 50, 150, 100),
  ];
  return exportField({
    card: { kind: 'spot', grid, channels: 1, params, range: [2, 152], quality: {}, recipe: {}, ...card },
    weights: { level: { data: Float32Array.of(2), shape: [1] } },
    forward({ level }, coords, settings) {
      const [centre, width, current] = tf.split(tf.expandDims(settings, 1), [2, 1, 1], 2); // [B, 1, *]
      const distance = tf.sum(tf.square(tf.sub(coords, tf.div(centre, 20))), 2, true); // [B, N, 1]
      const value = tf.add(level, tf.mul(current, tf.exp(tf.div(distance, tf.mul(-2, tf.square(width))))));
      return std ? { value, std: tf.mul(value, 0.1) } : { value };
    },
  });
}

/** value[c] = (c + 1) * (x + 2y + 4z), on as many axes as `grid` has, and with no settings. */
export function rampModel({ grid = [5, 4, 3], channels = 1 } = {}) {
  const slopes = grid.flatMap((_, axis) => Array.from({ length: channels }, (__, c) => (c + 1) * 2 ** axis));
  const peak = channels * (2 ** grid.length - 1);
  return exportField({
    card: { kind: 'ramp', grid, channels, params: [], range: [-peak, peak], quality: {}, recipe: {} },
    weights: { slopes: { data: Float32Array.from(slopes), shape: [grid.length, channels] } },
    forward: (weights, coords) => ({ value: tf.expandDims(tf.matMul(coords, weights.slopes), 0) }),
  });
}
