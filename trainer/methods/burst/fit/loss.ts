/**
 * What training minimises: a weighted L1 error of the image, and for a flow network its photometric error too. For an
 * example that names its `white`, it is the logarithm of the squared error in sRGB, as in PSNR, so that the noisiest
 * bursts do not drown the rest.
 */
import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import { mapValues } from '../../../core/weights.ts';
import { burstNetwork, type Design } from '../model/network.ts';
import { channelsLast, firstOf, movedPositions, Sampler } from '../model/sampling.ts';

/** The sRGB curve, with a gentle slope below zero in place of the clipping, which would leave no gradient. */
function shown(linear: tf.Tensor): tf.Tensor {
  const knee = 0.0031308;
  const curved = tf.exp(tf.div(tf.log(tf.maximum(linear, knee)), 2.4));
  return tf.add(tf.mul(curved, 1.055), tf.mul(tf.leakyRelu(tf.minimum(linear, knee), 0.2), 12.92));
}

function burstLoss(design: Design, weights: Tensors, example: Tensors): tf.Tensor {
  const { frames, flow: given, noise, present, truth, importance, colours, white, negligible } = example;
  const { image, flow } = burstNetwork(design, (name) => weights[name], { frames, flow: given, noise, present });
  if (white) {
    const errors = tf.sub(shown(tf.div(image, white)), shown(tf.div(truth, white)));
    return tf.log(tf.add(tf.mean(tf.square(tf.div(errors, negligible))), 1));
  }
  // Real bursts and their truth come from different cameras: colours [3, 3] maps the one to the other.
  const matched = colours ? tf.reshape(tf.matMul(colours, tf.reshape(image, [3, -1])), image.shape) : image;
  const error = tf.sum(tf.mul(tf.abs(tf.sub(matched, truth)), importance));
  if (!design.ownFlow) return error;
  const images = channelsLast(frames);
  const warp = new Sampler(movedPositions(flow), images.shape.slice(0, 3).with(0, 1));
  return tf.add(error, tf.mean(tf.abs(tf.sub(warp.sample(firstOf(images)), images))));
}

/** Each array of `batch` has the bursts on its first axis. The solver's step length is each burst's own. */
export function batchLoss(design: Design, weights: Tensors, batch: Tensors): tf.Tensor {
  const bursts = mapValues(batch, (tensor) => tf.unstack(tensor));
  const examples = bursts.frames.map((_, i) => mapValues(bursts, (list) => list[i]));
  return tf.mean(tf.stack(examples.map((example) => burstLoss(design, weights, example))));
}
