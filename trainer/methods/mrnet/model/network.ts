/**
 * MR-Net (Paz et al., Computers & Graphics 114, 2023): a sum of small sine networks, the stages, from coarse to fine.
 *
 * Weights are kept with the factors omega multiplied in, so every layer is a plain sin(Wx + b); stage.ts divides them
 * out again for the optimiser. Shapes: N points, D axes, C channels, F features.
 */
import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../exporter/recorder.ts';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { initDense } from '../../../core/layers.ts';

export type Interval = [low: number, high: number];

/** M: a stage also reads the last features of the one before. L: independent stages. S: sums of sinusoids. */
export type Variant = 'M' | 'L' | 'S' | 'siren';

export interface Architecture {
  model: Variant;
  channels: number;
  /** What the data's extent, [-1, 1] in `coords`, is to the first layers: one interval per axis. */
  domain: Interval[];
  /** In units of the domain; 0 if the network is not periodic. */
  period: number;
  bias: boolean;
  /** Of each stage: its first layer, then its hidden layers. */
  widths: number[][];
}

export interface Network extends Architecture {
  weights: Arrays;
}

/** Values and, where they are wanted, their derivatives along each axis of the domain. */
export interface Jet<T = tf.Tensor> {
  value: T;
  slopes: T[];
}

/** What some stages give together: their sum [N, C], and the features [N, F] that the next stage may read. */
export interface Running {
  sum?: Jet;
  features?: Jet;
}

export function layerName(stage: number, layer: number | 'output'): string {
  return `stage${stage + 1}_${layer === 0 ? 'first' : layer === 'output' ? layer : `hidden${layer}`}`;
}

/** How many features of the stage before it a stage reads. */
export function carriedWidth({ model, widths }: Pick<Architecture, 'model' | 'widths'>, stage: number): number {
  return model === 'M' && stage > 0 && widths[stage]?.length > 1 ? (widths[stage - 1].at(-1) ?? 0) : 0;
}

/** The inputs of each layer of a stage, the output layer last. */
function fanIns(network: Architecture, stage: number): number[] {
  const [first, ...hidden] = network.widths[stage];
  return [network.domain.length, first + carriedWidth(network, stage), ...hidden];
}

export function stageParameters(network: Architecture, stage: number): number {
  const outputs = [...network.widths[stage], network.channels];
  const count = fanIns(network, stage).reduce((sum, inputs, layer) => sum + (inputs + 1) * outputs[layer], 0);
  return network.bias ? count : count - outputs[0];
}

export function parameterCount(network: Architecture): number {
  return network.widths.reduce((sum, _, stage) => sum + stageParameters(network, stage), 0);
}

/** @param frequencies [D, width], in place of random ones */
export function initStage(
  network: Architecture,
  stage: number,
  { omega, hiddenOmega }: { omega: number; hiddenOmega: number },
  random: Random,
  frequencies?: FloatArray,
): Arrays {
  const widths = network.widths[stage];
  const inputs = fanIns(network, stage);
  const first = layerName(stage, 0);
  const weights = initDense(first, inputs[0], widths[0], random, {
    weight: network.model === 'siren' ? omega / inputs[0] : omega,
    bias: (frequencies ? 1 : omega) / Math.sqrt(inputs[0]),
  });
  if (frequencies) weights[`${first}_weight`] = frequencies;
  if (!network.bias) delete weights[`${first}_bias`];
  for (let layer = 1; layer < widths.length; layer++) {
    const spread = { bias: hiddenOmega / Math.sqrt(inputs[layer]) };
    Object.assign(weights, initDense(layerName(stage, layer), inputs[layer], widths[layer], random, spread));
  }
  const last = inputs[widths.length];
  const spread = { weight: Math.sqrt(6 / last) / hiddenOmega };
  return { ...weights, ...initDense(layerName(stage, 'output'), last, network.channels, random, spread) };
}

function combine(a: Jet, b: Jet, join: (a: tf.Tensor, b: tf.Tensor) => tf.Tensor): Jet {
  return { value: join(a.value, b.value), slopes: a.slopes.map((slope, axis) => join(slope, b.slopes[axis])) };
}

function linear(weights: Tensors, name: string, { value, slopes }: Jet): Jet {
  const matrix = weights[`${name}_weight`];
  const bias = weights[`${name}_bias`];
  const product = tf.matMul(value, matrix);
  return { value: bias ? tf.add(product, bias) : product, slopes: slopes.map((slope) => tf.matMul(slope, matrix)) };
}

function sineLayer(weights: Tensors, name: string, input: Jet): Jet {
  return named(name, () => {
    const { value, slopes } = linear(weights, name, input);
    const cosine = slopes.length > 0 && tf.cos(value);
    return { value: tf.sin(value), slopes: cosine ? slopes.map((slope) => tf.mul(cosine, slope)) : [] };
  });
}

/**
 * `coords` [N, D] in units of the domain. Derivatives are carried forward from here, which gives those of every
 * channel in one pass per axis.
 */
export function positionOf({ domain }: Architecture, coords: tf.Tensor, withSlopes = false): Jet {
  const halves = domain.map(([low, high]) => (high - low) / 2);
  const centres = domain.map(([low, high]) => (high + low) / 2);
  const unit = (axis: number): tf.Tensor => tf.tensor2d([domain.map((_, other) => +(other === axis))]); // [1, D]
  return {
    value: tf.add(tf.mul(coords, halves), centres),
    slopes: withSlopes ? domain.map((_, axis) => unit(axis)) : [],
  };
}

/** One stage's own output [N, C] and its last features, given those of the stage before. */
export function runStage(
  network: Architecture,
  weights: Tensors,
  stage: number,
  position: Jet,
  carried?: Jet,
): { output: Jet; features: Jet } {
  let features = sineLayer(weights, layerName(stage, 0), position); // [N, F]
  if (carried && carriedWidth(network, stage) > 0)
    features = combine(features, carried, (a, b) => tf.concat([a, b], 1));
  for (let layer = 1; layer < network.widths[stage].length; layer++) {
    features = sineLayer(weights, layerName(stage, layer), features);
  }
  const name = layerName(stage, 'output');
  return { output: named(name, () => linear(weights, name, features)), features };
}

/**
 * An S-Net's stage at every crossing of `columns` [W, 1] and `rows` [H, 1], which are `coords`: [H x W, C].
 * As sin(a + b) = sin a cos b + cos a sin b, it takes two matrix products, and W + H sines a unit in place of W x H.
 */
export function sinusoidsOnGrid(
  { domain, channels }: Architecture,
  weights: Tensors,
  stage: number,
  columns: tf.Tensor,
  rows: tf.Tensor,
): tf.Tensor {
  const first = layerName(stage, 0);
  const output = layerName(stage, 'output');
  const [across, along] = [columns, rows].map((coords, axis) => {
    const [low, high] = domain[axis];
    const position = tf.add(tf.mul(coords, (high - low) / 2), (high + low) / 2);
    return tf.matMul(position, tf.slice(weights[`${first}_weight`], [axis, 0], [1, -1]));
  }); // [W, F] and [H, F]
  const down = tf.add(along, weights[`${first}_bias`] ?? 0);
  const amplitudes = tf.transpose(weights[`${output}_weight`]); // [C, F]
  const paired = (ofRows: tf.Tensor, ofColumns: tf.Tensor): tf.Tensor => {
    const weighted = tf.reshape(tf.mul(tf.expandDims(ofRows, 1), amplitudes), [rows.shape[0] * channels, -1]);
    return tf.matMul(weighted, ofColumns, false, true); // [H x C, W]
  };
  const sum = tf.add(paired(tf.sin(down), tf.cos(across)), paired(tf.cos(down), tf.sin(across)));
  const pixels = tf.transpose(tf.reshape(sum, [rows.shape[0], channels, -1]), [0, 2, 1]); // [H, W, C]
  return tf.add(tf.reshape(pixels, [-1, channels]), weights[`${output}_bias`]);
}

/** Adds the stages from `first` up to, but not including, `end` to what the earlier ones gave. */
export function runStages(
  network: Architecture,
  weights: Tensors,
  [first, end]: [number, number],
  position: Jet,
  earlier: Running = {},
): Running {
  let running = earlier;
  for (let stage = first; stage < end; stage++) {
    const { output, features } = runStage(network, weights, stage, position, running.features);
    running = { sum: running.sum ? combine(running.sum, output, tf.add) : output, features };
  }
  return running;
}

/** Jets by name as the flat record that a batch or a graph is: `sum`, `sum_0`, `sum_1`, ... */
export function packJets<T>(jets: Record<string, Jet<T> | undefined>): Record<string, T> {
  const entries = Object.entries(jets).flatMap(([name, jet]) =>
    jet ? [[name, jet.value], ...jet.slopes.map((slope, axis) => [`${name}_${axis}`, slope])] : [],
  );
  return Object.fromEntries(entries);
}

export function unpackJet<T>(packed: Record<string, T>, name: string): Jet<T> | undefined {
  const slopes: T[] = [];
  while (`${name}_${slopes.length}` in packed) slopes.push(packed[`${name}_${slopes.length}`]);
  return name in packed ? { value: packed[name], slopes } : undefined;
}
