/** The sine network of one volume: layers h_0, h_1, ... and a linear layer `out`. */
import * as tf from '@tensorflow/tfjs-core';
import type { Quantised } from '../../../../exporter/quantise.ts';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf, dense, initDense, initStack, stack } from '../../../core/layers.ts';

const PAPER_GAIN = 30;
/** The first layer's frequencies lie within this on an axis of 64 voxels, and grow with the root of its length. */
const FREQUENCY = 6;

export interface Architecture {
  grid: number[];
  width: number;
  /** Sine layers. */
  depth: number;
  /** Meta-INR's own: sin(30 z), its first weights, and a grid whose outer samples lie on -1 and 1. */
  paper: boolean;
}

/** A trained network, as it is stored. */
export interface Network {
  weights: Arrays;
  quantised?: Record<string, Quantised>;
  /** The values that the outputs -1 and 1 stand for. */
  scale: [number, number];
}

export function initNetwork({ grid, width, depth, paper }: Architecture, random: Random): Arrays {
  const widths = [3, ...new Array<number>(depth).fill(width)];
  const last = initDense('out', width, 1, random, { weight: 1 / width, bias: paper ? undefined : 0 });
  if (paper) {
    const [first, rest] = [3, width].map((inputs) => ({ weight: Math.sqrt(6 / inputs) / PAPER_GAIN }));
    return { ...initStack('h', widths, random, first, rest), ...last };
  }
  const limits = grid.map((length) => FREQUENCY * Math.sqrt((length - 1) / 63));
  return {
    ...initStack('h', widths, random, { bias: Math.PI }),
    h_0_weight: arrayOf([3, width], (i) => random.uniform(-1, 1) * limits[Math.floor(i / width)]),
    ...last,
  };
}

export function activationOf({ paper }: Architecture): (x: tf.Tensor) => tf.Tensor {
  return (x) => tf.sin(paper ? tf.mul(x, PAPER_GAIN) : x);
}

/** What the first layer is given, for coords [N, 3]. */
export function inputsOf({ grid, paper }: Architecture, coords: tf.Tensor): tf.Tensor {
  return paper ? tf.mul(coords, tf.tensor1d(grid.map((length) => (length > 1 ? length / (length - 1) : 0)))) : coords;
}

/** coords [N, 3] to values [N, 1] of about -1 to 1. */
export function forward(architecture: Architecture, weights: Tensors, coords: tf.Tensor): tf.Tensor {
  return dense(weights, 'out', stack(weights, 'h', inputsOf(architecture, coords), activationOf(architecture)));
}
