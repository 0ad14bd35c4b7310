/** The activations, with PyTorch's default constants. All are composed from operators that WebGPU has. */
import * as tf from '@tensorflow/tfjs-core';
import type { Activation } from '../../../core/layers.ts';

const SELU_SCALE = 1.0507009873554805;
const SELU_ALPHA = 1.6732632423543772;
/** RReLU draws its slope from U(1/8, 1/3) on every call. A picture must not change, so this is the mean. */
const RRELU_SLOPE = 11 / 48;

function elu(x: tf.Tensor, alpha = 1): tf.Tensor {
  const positive = tf.relu(x);
  return tf.add(positive, tf.mul(tf.sub(tf.exp(tf.sub(x, positive)), 1), alpha));
}

export const activations = {
  none: (x) => x,
  elu: (x) => elu(x),
  celu: (x) => elu(x),
  selu: (x) => tf.mul(elu(x, SELU_ALPHA), SELU_SCALE),
  // onnxruntime fuses GELU only if it is written in this way.
  gelu: (x) => tf.mul(tf.mul(x, tf.add(tf.erf(tf.div(x, Math.SQRT2)), 1)), 0.5),
  silu: (x) => tf.mul(x, tf.sigmoid(x)),
  mish: (x) => tf.mul(x, tf.tanh(tf.softplus(x))),
  relu: (x) => tf.relu(x),
  leakyrelu: (x) => tf.leakyRelu(x, 0.01),
  rrelu: (x) => tf.leakyRelu(x, RRELU_SLOPE),
  softplus: (x) => tf.softplus(x),
  logsigmoid: (x) => tf.neg(tf.softplus(tf.neg(x))),
  sigmoid: (x) => tf.sigmoid(x),
  tanh: (x) => tf.tanh(x),
  hardtanh: (x) => tf.clipByValue(x, -1, 1),
  softshrink: (x) => tf.sub(x, tf.clipByValue(x, -0.5, 0.5)),
  tanhshrink: (x) => tf.sub(x, tf.tanh(x)),
  sin: (x) => tf.sin(x),
  cos: (x) => tf.cos(x),
  gauss: (x) => tf.exp(tf.mul(tf.square(x), -0.5)),
} satisfies Record<string, Activation>;

export type ActivationName = keyof typeof activations;

/** What `random` draws from. Stored recipes depend on the order. */
export const drawable: ActivationName[] = [
  'elu',
  'hardtanh',
  'leakyrelu',
  'logsigmoid',
  'selu',
  'gelu',
  'celu',
  'softshrink',
  'sigmoid',
  'sin',
  'cos',
  'softplus',
  'mish',
  'tanh',
];
