/**
 * What lets a small network train in minutes. It is given only what differs from a smooth base, in units near the size
 * of the errors that it must mend; Adam's steps would otherwise disturb the image more than they improve it.
 */
import * as tf from '@tensorflow/tfjs-core';
import { filterEach } from './convolutions.ts';
import { firstOf, type Sampler } from './sampling.ts';

/** All images have channels last. */
export interface Conditioning {
  frames: tf.Tensor;
  noise?: tf.Tensor;
  /** [F, H, W, 1]: 1 where a pixel points inside the first frame, and 0 elsewhere. */
  inView?: tf.Tensor;
  /** From the network's units back to the frames'. */
  restore(image: tf.Tensor): tf.Tensor;
}

function smooth(image: tf.Tensor): tf.Tensor {
  const blur = (x: tf.Tensor): tf.Tensor => [1, 2, 3].reduce((y) => filterEach(y, new Array(9).fill(1 / 9)), x);
  return tf.div(blur(image), blur(tf.onesLike(image)));
}

/** @param warp from the first frame to each */
export function condition(warp: Sampler, frames: tf.Tensor, noise?: tf.Tensor): Conditioning {
  const inView = tf.relu(tf.sub(tf.mul(warp.coverage, 20), 19));
  if (noise) {
    const base = smooth(firstOf(frames));
    // The second term keeps the detail of a nearly clean burst in range.
    const unit = tf.add(tf.add(tf.mul(tf.mean(noise), 2), tf.mul(tf.mean(tf.abs(base)), 0.05)), 1e-6);
    return {
      frames: tf.mul(tf.div(tf.sub(frames, warp.sample(base)), unit), inView),
      noise: tf.div(noise, unit),
      inView,
      restore: (image) => tf.add(tf.mul(image, unit), base),
    };
  }
  // The planes of RAW do not lie on one grid, so their base is only the mean colour.
  const colour = tf.matMul(
    tf.mean(firstOf(frames), [1, 2]),
    tf.tensor([1, 0, 0, 0, 0.5, 0, 0, 0.5, 0, 0, 0, 1], [4, 3]),
  );
  const detail = tf.sub(frames, tf.gather(colour, tf.tensor1d([0, 1, 1, 2], 'int32'), 1));
  const unit = tf.add(tf.mean(tf.abs(detail)), 1e-5);
  return { frames: tf.div(detail, unit), inView, restore: (image) => tf.add(tf.mul(image, unit), colour) };
}
