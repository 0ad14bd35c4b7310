/**
 * Rounds the hidden layers to 8 or 16 bits so that their outputs change least, rather than their weights.
 *
 * A layer's inputs are smooth functions of three coordinates, and so are strongly correlated: the weights not yet
 * rounded can make up for the error of each one that is (Babai's nearest plane, as in GPTQ). Before that, each layer is
 * fitted anew to make up for the rounding of those before it.
 */

import * as tf from '@tensorflow/tfjs-core';
import { dequantise, type Quantised } from '../../../../exporter/quantise.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import { factor, solve } from '../../../../numerics/cholesky.ts';
import { coordsOf } from '../../../../numerics/image/grid.ts';
import { clamp } from '../../../../numerics/numbers.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { arrayOf, dense } from '../../../core/layers.ts';
import type { Plan } from '../fit/plan.ts';
import { activationOf, inputsOf, type Network } from './network.ts';

/** Added to the diagonal of the inputs' second moments, which are about 0.5. */
const DAMPING = 1e-4;
/** The voxels at which rounding is fitted. */
const ROUNDING_POINTS = 16_384;

/** Rounds a column [1 + I] in place, from its end. Entry 0, the bias, stays real and takes up what is left. */
function roundColumn(column: Float64Array, lower: Float64Array, top: number): { levels: number[]; scale: number } {
  const n = column.length;
  const scale = Math.fround(column.subarray(1).reduce((most, value) => Math.max(most, Math.abs(value)), 1e-20) / top);
  const errors = new Float64Array(n);
  const levels = new Array<number>(n - 1);
  for (let i = n - 1; i >= 0; i--) {
    let wanted = column[i];
    for (let j = i + 1; j < n; j++) wanted += (lower[j * n + i] / lower[i * n + i]) * errors[j];
    if (i === 0) column[0] = wanted;
    else {
      levels[i - 1] = clamp(Math.round(wanted / scale), -top, top);
      errors[i] = column[i] - levels[i - 1] * scale;
    }
  }
  return { levels, scale };
}

/** The layer's columns [1 + I], bias first, fitted to give from `rounded` [N, I] what it gave from `exact` [N, I]. */
async function refit(
  inputs: Record<'exact' | 'rounded' | 'weight' | 'bias', FloatArray>,
): Promise<{ columns: Float64Array[]; lower: Float64Array }> {
  const { weight, bias } = inputs;
  const { moments, pull } = await compute(inputs, ({ exact, rounded, weight }) => {
    const [count] = rounded.shape;
    const padded = tf.concat([tf.ones([count, 1]), rounded], 1); // [N, 1 + I]
    const meanWith = (other: tf.Tensor): tf.Tensor => tf.div(tf.matMul(padded, other, true), count);
    return { moments: meanWith(padded), pull: meanWith(tf.matMul(tf.sub(exact, rounded), weight)) };
  });
  const [n, outputs] = pull.shape;
  const damped = Float64Array.from(moments.data, (value, i) => value + (i % (n + 1) === 0 ? DAMPING : 0));
  // If float32 sums have left the moments indefinite, the identity gives plain rounding.
  const lower = factor(damped, n) ?? damped.map((_, i) => Number(i % (n + 1) === 0));
  const columns = Array.from({ length: outputs }, (_, o) => {
    const pulled = new Float64Array(n).map((_, i) => pull.data[i * outputs + o]);
    const change = solve(lower, pulled);
    return change.map((value, i) => value + (i === 0 ? bias.data[o] : weight.data[(i - 1) * outputs + o]));
  });
  return { columns, lower };
}

export function emptyLevels(width: number, bits: number): Quantised {
  return { levels: new (bits === 8 ? Int8Array : Int16Array)(width * width), scales: new Float32Array(width) };
}

/** @param indices the voxels that hold data */
export async function roundNetwork(plan: Plan, trained: Arrays, indices: Uint32Array): Promise<Omit<Network, 'scale'>> {
  const { grid, width, depth, bits, seed } = plan;
  if (bits === 32) return { weights: trained };
  const chosen = new Random(seed, 'rounding').choose(indices.length, ROUNDING_POINTS);
  const coords = { data: coordsOf(grid, chosen.length, (i) => indices[chosen[i]]), shape: [chosen.length, 3] };
  const weights = { ...trained };
  const quantised: Record<string, Quantised> = {};
  let exact = coords;
  let rounded = coords;
  for (let layer = 1; layer <= depth; layer++) {
    const before = `h_${layer - 1}`;
    const name = layer < depth ? `h_${layer}` : 'out';
    const through = async (source: Arrays, x: FloatArray): Promise<FloatArray> => {
      const inputs = { x, at_weight: source[`${before}_weight`], at_bias: source[`${before}_bias`] };
      const { y } = await compute(inputs, (tensors) => {
        const given = layer === 1 ? inputsOf(plan, tensors.x) : tensors.x;
        return { y: dense(tensors, 'at', given, activationOf(plan)) };
      });
      return y;
    };
    exact = await through(trained, exact);
    rounded = await through(weights, rounded);
    const bias = trained[`${name}_bias`];
    const { columns, lower } = await refit({ exact, rounded, weight: trained[`${name}_weight`], bias });
    if (name === 'out') weights.out_weight = arrayOf([width, 1], (i) => columns[0][i + 1]);
    else {
      const stored = emptyLevels(width, bits);
      for (const [o, column] of columns.entries()) {
        const { levels, scale } = roundColumn(column, lower, 2 ** (bits - 1) - 1);
        stored.scales[o] = scale;
        for (const [i, level] of levels.entries()) stored.levels[i * width + o] = level;
      }
      quantised[`${name}_weight`] = stored;
      weights[`${name}_weight`] = dequantise(stored);
    }
    weights[`${name}_bias`] = arrayOf(bias.shape, (o) => columns[o][0]);
  }
  return { weights, quantised };
}
