/** Adam (Kingma and Ba, 2015) and AdamW (Loshchilov and Hutter, 2019), on all weights as one vector [W]. */
import * as tf from '@tensorflow/tfjs';

export interface Optimiser {
  learningRate: number;
  /** Default 0.9. */
  beta1?: number;
  /** Default 0.999. */
  beta2?: number;
  /** Default 1e-8. */
  epsilon?: number;
  /** Above zero, this is AdamW. */
  weightDecay?: number;
  /** Gradients longer than this are scaled down to it. */
  clipNorm?: number;
}

/** The weights, and the running means of the gradient and of its square. */
export type AdamState<T> = Record<'weights' | 'first' | 'second', T>;

/** The numbers that change from step to step, as the `rates` [3] of `adamUpdate`. `step` counts from 0. */
export function adamRates({ beta1 = 0.9, beta2 = 0.999 }: Optimiser, step: number, learningRate: number): Float32Array {
  return Float32Array.of(learningRate, learningRate / (1 - beta1 ** (step + 1)), 1 / (1 - beta2 ** (step + 1)));
}

export function adamUpdate(
  { beta1 = 0.9, beta2 = 0.999, epsilon = 1e-8, weightDecay = 0, clipNorm }: Optimiser,
  state: AdamState<tf.Tensor>,
  rawGradient: tf.Tensor,
  rates: tf.Tensor,
): AdamState<tf.Tensor> {
  const [learningRate, stepSize, secondCorrection] = tf.split(rates, 3);
  const gradient = clipNorm
    ? tf.mul(rawGradient, tf.div(clipNorm, tf.maximum(clipNorm, tf.sqrt(tf.sum(tf.square(rawGradient))))))
    : rawGradient;
  const first = tf.add(tf.mul(state.first, beta1), tf.mul(gradient, 1 - beta1));
  const second = tf.add(tf.mul(state.second, beta2), tf.mul(tf.square(gradient), 1 - beta2));
  const move = tf.div(tf.mul(first, stepSize), tf.add(tf.sqrt(tf.mul(second, secondCorrection)), epsilon));
  const decayed = weightDecay ? tf.mul(state.weights, tf.sub(1, tf.mul(learningRate, weightDecay))) : state.weights;
  return { weights: tf.sub(decayed, move), first, second };
}
