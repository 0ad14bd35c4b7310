/** Steepest descent on  ½ Σᵢ ‖wᵢ ⊙ (G φᵢ z − eᵢ)‖² + ½ λ ‖z − z₀‖²,  unrolled so that training goes through it. */
import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../exporter/recorder.ts';
import { convolve, convolveOnEven, widenedForEven } from './convolutions.ts';
import type { Sampler } from './sampling.ts';

export interface Fusion {
  /** z₀ [1, sH, sW, L] */
  start: tf.Tensor;
  /** eᵢ and wᵢ, each [F, H, W, E] */
  features: tf.Tensor;
  weights: tf.Tensor;
  /** φ, on the latent's grid */
  warp: Sampler;
  /** G's filter [3, 3, L, E], and its stride s */
  filter: tf.Tensor;
  stride: number;
  /** For a stride of 2: G is centred on the even pixels. */
  onEven?: boolean;
  /** λ, which is not negative. Default 0. */
  prior?: tf.Tensor;
}

/** G φᵢ z for every frame: [1, sH, sW, L] to [F, H, W, E] */
export function observe({ warp, filter, stride, onEven }: Fusion, latent: tf.Tensor): tf.Tensor {
  const warped = warp.sample(latent);
  return onEven ? convolveOnEven(warped, filter) : convolve(warped, filter, stride);
}

/** The adjoint of `observe`: Σᵢ φᵢᵀ Gᵀ rᵢ */
export function backProject({ warp, filter, stride, onEven, start }: Fusion, residuals: tf.Tensor): tf.Tensor {
  const shape = start.shape.with(0, residuals.shape[0]) as [number, number, number, number];
  // TensorFlow transposes only `same` and `valid`, and a trace cannot cut one pixel off a free axis.
  const taps = onEven ? widenedForEven(filter) : filter;
  return warp.scatter(tf.conv2dTranspose(residuals as tf.Tensor4D, taps as tf.Tensor4D, shape, stride, 'same'));
}

function dot(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  return tf.sum(tf.mul(a, b));
}

export function solve(fusion: Fusion, steps: number): tf.Tensor {
  const { start, features, weights, prior } = fusion;
  const squaredWeights = tf.square(weights);
  let latent = start;
  // The problem is linear, so the weighted residual follows each step without another pass through G and φ.
  let residuals = named('solver', () => tf.mul(squaredWeights, tf.sub(observe(fusion, start), features)));
  for (let step = 0; step < steps; step++) {
    named(`solver_step${step}`, () => {
      const fromData = backProject(fusion, residuals);
      const gradient = prior ? tf.add(fromData, tf.mul(prior, tf.sub(latent, start))) : fromData;
      const change = observe(fusion, gradient);
      const weighted = tf.mul(squaredWeights, change);
      const squaredLength = dot(gradient, gradient);
      const curvature = tf.add(dot(weighted, change), prior ? tf.mul(prior, squaredLength) : 0);
      const length = tf.div(squaredLength, tf.maximum(curvature, 1e-8));
      latent = tf.sub(latent, tf.mul(length, gradient));
      if (step + 1 < steps) residuals = tf.sub(residuals, tf.mul(length, weighted));
    });
  }
  return latent;
}
