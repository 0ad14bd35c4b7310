/** Neural Canvas's opacity functions: a voxel is opaque where its colour changes, which shows the inside of a solid. */

import { dot } from '../../numerics/cholesky.ts';
import { sumOf } from '../../numerics/metrics.ts';

type Reduce = (values: Float32Array) => number;

function norm(values: Float32Array): number {
  return Math.sqrt(dot(values, values));
}

/** The result is rescaled, so a mean would look just like the sum. */
const overAxes: Record<string, Reduce> = { norm, sum: sumOf, x: ([x]) => x, y: ([, y]) => y, z: ([, , z]) => z };
const overColours: Record<string, Reduce> = { sum: sumOf, norm };

/** What the opacity curve is applied to. */
export const opacitySources: [string, string][] = [
  ['value', 'Value'],
  ['norm', 'Slope: norm of axes'],
  ['sum', 'Slope: mean or sum of axes'],
  ['x', 'Slope along x'],
  ['y', 'Slope along y'],
  ['z', 'Slope along z'],
];

export const colourMixes: [string, string][] = [
  ['sum', 'Colours: mean or sum'],
  ['norm', 'Colours: norm'],
];

/** The size of the central differences of `values` [D, H, W, C], reduced over the axes and then over the channels. */
export function slopesOf(values: ArrayLike<number>, size: number[], axes: string, colours: string): Float32Array {
  const slopes = new Float32Array(size[0] * size[1] * size[2]);
  const channels = values.length / slopes.length;
  const strides = [channels, channels * size[0], channels * size[0] * size[1]];
  const [byAxis, byColour] = [new Float32Array(3), new Float32Array(channels)];
  const [reduceAxes, reduceColours] = [overAxes[axes], overColours[colours]];
  const position = [0, 0, 0];
  for (let voxel = 0; voxel < slopes.length; voxel++) {
    for (let c = 0, at = voxel * channels; c < channels; c++, at++) {
      for (let axis = 0; axis < 3; axis++) {
        // One-sided on a face.
        const back = position[axis] > 0 ? 1 : 0;
        const ahead = position[axis] < size[axis] - 1 ? 1 : 0;
        byAxis[axis] = (values[at + ahead * strides[axis]] - values[at - back * strides[axis]]) / (back + ahead || 1);
      }
      byColour[c] = reduceAxes(byAxis);
    }
    slopes[voxel] = Math.abs(reduceColours(byColour));
    for (let axis = 0; axis < 3 && ++position[axis] === size[axis]; axis++) position[axis] = 0;
  }
  return slopes;
}

/** Slopes as bytes. The steepest hundredth are clipped, so that one sharp edge does not hide all the others. */
export function slopeLevels(slopes: Float32Array): Uint8Array {
  const sorted = slopes.filter((slope, i) => i % 7 === 0 && slope > 0).sort();
  const top = sorted[Math.floor(0.99 * sorted.length)] ?? 1;
  const levels = new Uint8ClampedArray(slopes.length);
  for (let i = 0; i < levels.length; i++) levels[i] = (255 * slopes[i]) / top;
  return new Uint8Array(levels.buffer);
}
