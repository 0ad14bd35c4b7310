// Burst models whose answers are known without running a network, and a scene to make frames of.
import * as tf from '@tensorflow/tfjs-core';
import { encodeModel } from '../../exporter/protobuf.ts';
import { trace } from '../../exporter/trace.ts';
import { keys } from '../../runtime/model/file.ts';

/** A denoiser that gives the mean over the frames of `each(frames, noise)`, with no alignment. */
export function denoiserOf(channels, each) {
  const graph = trace({
    inputs: { frames: ['F', channels, 'H', 'W'], flow: ['F', 2, 'H', 'W'], noise: ['F', channels, 'H', 'W'] },
    run: ({ frames, flow, noise }) => {
      const terms = tf.add(each(frames, noise), tf.mul(tf.sum(flow, 1, true), 0));
      return { image: tf.div(tf.sum(terms, 0), tf.sum(tf.add(tf.mul(frames, 0), 1), 0)) };
    },
  });
  const card = { format: 1, kind: 'burst', grid: [32, 32], channels, params: [], range: [0, 1] };
  return encodeModel(graph, { name: 'mean', description: '', metadata: { [keys.card]: JSON.stringify(card) } });
}

/** The mean of the frames, plus `ofNoise` times the noise that it is told. */
export function meanModel(channels, ofNoise = 0) {
  return denoiserOf(channels, (frames, noise) => tf.add(frames, tf.mul(noise, ofNoise)));
}

/** Smooth, from 0.1 to 0.9, and different in each colour. */
export function scene(c, x, y) {
  return 0.5 + 0.2 * Math.sin(x / (7 + c) + c) * Math.cos(y / 9) + 0.2 * Math.sin((x + 2 * y) / (23 - 4 * c));
}

export function planes(channels, height, width, valueAt) {
  const data = new Float32Array(channels * height * width).map((_, i) =>
    valueAt(Math.floor(i / (height * width)), i % width, Math.floor(i / width) % height),
  );
  return { data, shape: [channels, height, width] };
}
