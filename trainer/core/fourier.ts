/** Fourier encoding in octaves, as in NeRF (Mildenhall et al., 2020). */
import * as tf from '@tensorflow/tfjs-core';

/** u [..., 1] to [..., 2 * bands]: the sines, then the cosines, of 2^j pi u for j = 0 to bands - 1. */
export function fourierBands(u: tf.Tensor, bands: number): tf.Tensor {
  const frequencies = tf.tensor1d(Array.from({ length: bands }, (_, j) => 2 ** j * Math.PI));
  const phases = tf.mul(u, frequencies); // [..., bands]
  return tf.concat([tf.sin(phases), tf.cos(phases)], -1);
}
