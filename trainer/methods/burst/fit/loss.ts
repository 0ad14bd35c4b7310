/** What training minimises: a weighted L1 error of the image, and for a flow network its photometric error too. */
import * as tf from '@tensorflow/tfjs';
import type { Tensors } from '../../../../exporter/trace.ts';
import { mapValues } from '../../../core/weights.ts';
import { burstNetwork, type Design } from '../model/network.ts';
import { firstOf, movedPositions, Sampler } from '../model/sampling.ts';

function burstLoss(design: Design, weights: Tensors, example: Tensors): tf.Tensor {
  const { frames, flow: given, noise, present, truth, importance, colours } = example;
  const { image, flow } = burstNetwork(design, (name) => weights[name], { frames, flow: given, noise, present });
  // Real bursts and their truth come from different cameras: colours [3, 3] maps the one to the other.
  const matched = colours ? tf.reshape(tf.matMul(colours, tf.reshape(image, [3, -1])), image.shape) : image;
  const error = tf.sum(tf.mul(tf.abs(tf.sub(matched, truth)), importance));
  if (!design.ownFlow) return error;
  const images = tf.transpose(frames, [0, 2, 3, 1]);
  const warp = new Sampler(movedPositions(flow), images.shape.slice(0, 3).with(0, 1));
  return tf.add(error, tf.mean(tf.abs(tf.sub(warp.sample(firstOf(images)), images))));
}

/** Each array of `batch` has the bursts on its first axis. The solver's step length is each burst's own. */
export function batchLoss(design: Design, weights: Tensors, batch: Tensors): tf.Tensor {
  const bursts = mapValues(batch, (tensor) => tf.unstack(tensor));
  const examples = bursts.frames.map((_, i) => mapValues(bursts, (list) => list[i]));
  return tf.mean(tf.stack(examples.map((example) => burstLoss(design, weights, example))));
}
