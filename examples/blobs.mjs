// A new method in one file: an image as a sum of Gaussian blobs, with a setting that swells them.
//
//   node blobs.mjs photo.png blobs.onnx [STEPS]
//   fieldcast serve blobs.onnx
import { writeFile } from 'node:fs/promises';
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from 'fieldcast/exporter';
import { readImage } from 'fieldcast/formats';
import { gridCoords } from 'fieldcast/runtime';
import { arrayOf, meanSquare, Random, Run } from 'fieldcast/trainer';

const BLOBS = 256;
const BATCH = 2048;
const [input, output, steps = 2000] = process.argv.slice(2);

/** The model, written once: coords [N, 2] and a factor on the widths [B, 1] to values [B, N, C]. */
function blobs({ centres, sharpness, colours }, coords, swell) {
  const squared = tf.sum(tf.square(tf.sub(tf.expandDims(coords, 1), centres)), 2); // [N, K]
  const falloff = tf.div(tf.mul(squared, tf.exp(sharpness)), tf.expandDims(tf.square(swell), 2)); // [B, N, K]
  const heights = tf.exp(tf.neg(tf.minimum(falloff, 30)));
  const values = tf.matMul(tf.reshape(heights, [-1, BLOBS]), colours); // [B N, C]
  return tf.reshape(values, [swell.shape[0], coords.shape[0], -1]);
}

const { data, size, channels } = await readImage(input);
const peak = data.reduce((most, value) => Math.max(most, value), 0);
const coords = gridCoords(size);
const random = new Random('blobs');

const problem = {
  weights: {
    centres: arrayOf([BLOBS, 2], () => random.uniform(-1, 1)),
    sharpness: arrayOf([BLOBS], () => Math.log(BLOBS / 4)),
    colours: arrayOf([BLOBS, channels], () => 0.1),
  },
  batch(random) {
    const pixels = Array.from({ length: BATCH }, () => random.integer(size[0] * size[1]));
    const pick = (values, n) => arrayOf([BATCH, n], (i) => values[pixels[Math.floor(i / n)] * n + (i % n)]);
    return { at: pick(coords, 2), wanted: pick(data, channels) };
  },
  loss: (weights, { at, wanted }) => meanSquare(blobs(weights, at, tf.ones([1, 1])), tf.div(wanted, peak)),
  split: { axes: { at: 0, wanted: 0 }, parts: 4 },
  optimiser: { learningRate: 0.02 },
};

// The run brings the engine, the cores, the budget and the schedule, and with `checkpoint` also resuming.
const options = { steps: Number(steps), reporter: { message: console.log } };
const { weights } = await Run.with(options, {}, (run) => run.fit('blobs', 1, problem));

const params = [{ name: 'swell', unit: '', min: 0.3, max: 1.5, default: 1 }];
const model = exportField({
  card: { kind: 'blobs', grid: size, channels, params, range: [0, peak], quality: {}, recipe: {} },
  weights,
  forward: (tensors, at, swell) => ({ value: tf.mul(blobs(tensors, at, swell), peak) }),
});
await writeFile(output, model);
