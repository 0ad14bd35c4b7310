// Signals, colour fields and volumes whose values are known in closed form.
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../exporter/index.ts';

const blank = { params: [], quality: {}, recipe: {} };

export const waveValue = (x, frequency = 12) => Math.sin(frequency * x) * Math.exp(-2 * x * x);

export function waveModel() {
  const params = [{ name: 'frequency', unit: 'rad', min: 1, max: 60, default: 12 }];
  return exportField({
    card: { ...blank, kind: 'wave', grid: [500], channels: 1, params, range: [-1, 1] },
    weights: {},
    forward(_, coords, frequency) {
      const wave = tf.sin(tf.mul(tf.expandDims(frequency, 1), coords)); // [B, N, 1]
      return { value: tf.mul(wave, tf.exp(tf.mul(-2, tf.square(coords)))) };
    },
  });
}

/** A spot whose size follows the square of its one setting, so that every image has two solutions. */
export function twinModel() {
  const params = [{ name: 'focus', unit: '', min: -1, max: 1, default: 0.1 }];
  return exportField({
    card: { ...blank, kind: 'spot', grid: [24, 24], channels: 1, params, range: [0, 1] },
    weights: {},
    forward(_, coords, focus) {
      const sharpness = tf.add(3, tf.mul(20, tf.square(tf.expandDims(focus, 1)))); // [B, 1, 1]
      return { value: tf.exp(tf.mul(tf.mul(-1, sharpness), tf.sum(tf.square(coords), 1, true))) };
    },
  });
}

/** Three Gaussian blobs, the first of which moves along x with `step`. */
const centresAt = (step) => [
  [-0.45 + 0.2 * step, -0.3, 0.2],
  [0.4, 0.1, -0.3],
  [-0.1, 0.45, 0],
];

/** The three blobs' values at a point of two or three axes. */
export function blobValues(point, step = 0) {
  return centresAt(step).map((centre) =>
    Math.exp(-9 * point.reduce((sum, at, axis) => sum + (at - centre[axis]) ** 2, 0)),
  );
}

/** The blobs' sum or, with three channels, one blob in each. */
export function blobModel({ grid = [20, 16, 12], channels = 1, step = 0, card = {} } = {}) {
  const centres = Float32Array.from(centresAt(step).flatMap((centre) => centre.slice(0, grid.length)));
  return exportField({
    card: { ...blank, kind: grid.length === 3 ? 'volume' : 'blobs', grid, channels, range: [0, 1], ...card },
    weights: { centres: { data: centres, shape: [3, grid.length] } },
    forward(weights, coords) {
      const distance = tf.sum(tf.square(tf.sub(tf.expandDims(coords, 1), weights.centres)), 2); // [N, 3]
      const blobs = tf.exp(tf.mul(-9, distance));
      return { value: tf.expandDims(channels === 3 ? blobs : tf.sum(blobs, 1, true), 0) };
    },
  });
}
