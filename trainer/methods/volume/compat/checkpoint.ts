/** A model that Meta-INR saved: a bare state dictionary, of a start or of one volume. */
import { InputError } from '../../../../formats/errors.ts';
import type { PickledRecord } from '../../../../formats/pickle.ts';
import { onEveryAxis } from '../../../../numerics/image/grid.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import { StateDict } from '../../../core/state-dict.ts';
import { exportNetwork } from '../model/file.ts';
import { initNetwork } from '../model/network.ts';

export function isMetaInr(saved: PickledRecord): boolean {
  return 'net.0.linear.weight' in saved;
}

/** @param range the values that the outputs -1 and 1 stand for */
export function convertMetaInr(
  file: string,
  saved: PickledRecord,
  size: number[],
  range: [number, number],
): Uint8Array {
  if (size.length === 2) throw new InputError(`\`size\` is ${size.join('x')}, but ${file} is a volume: give XxYxZ.`);
  const state = new StateDict(file, saved);
  const depth = state.count((layer) => `net.${layer}.linear.weight`) - 1;
  const weights: Arrays = {};
  for (let layer = 0; layer <= depth; layer++) {
    const name = layer < depth ? `h_${layer}` : 'out';
    weights[`${name}_weight`] = state.take(`net.${layer}.linear.weight`, [1, 0]);
    weights[`${name}_bias`] = state.take(`net.${layer}.linear.bias`);
  }
  if (depth < 1) throw state.unlike('it has one layer');
  const { data, shape } = weights.h_0_weight;
  const [, width] = shape;
  if (width > 1024 || depth > 16) throw state.unlike(`it has ${depth} layers of ${width}, and the limit is 16 of 1024`);
  const grid = onEveryAxis(size, 3);
  const architecture = { grid, width, depth, paper: true };
  state.checkFits(weights, initNetwork(architecture, new Random(0)));
  // The original's inputs are (z, y, x).
  weights.h_0_weight = arrayOf(shape, (i) => data[(2 - Math.floor(i / width)) * width + (i % width)]);
  const recipe = { imported: true, preset: 'paper' };
  const card = { kind: 'volume', grid, channels: 1, params: [], range, quality: {}, recipe };
  return exportNetwork(architecture, { weights, scale: range }, card);
}
