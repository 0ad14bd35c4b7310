/** A small network that sees a decoded voxel's neighbours, and says how far off the voxel probably is. */
import { type Box, dotRows } from './lines.ts';

const REACH = 2;
/** The 26 voxels that touch one, then the 6 that lie two away along an axis. */
const NEIGHBOURS = [
  ...Array.from({ length: 27 }, (_, i) => [(i % 3) - 1, (Math.floor(i / 3) % 3) - 1, Math.floor(i / 9) - 1]),
  ...[0, 1, 2].flatMap((axis) => [-REACH, REACH].map((offset) => [0, 0, 0].with(axis, offset))),
].filter((offset) => offset.some(Boolean));
/** The neighbours' differences from the voxel in steps, its place in the range, and a constant. */
export const FILTER_INPUTS = NEIGHBOURS.length + 2;
/** The last two are of about the size of the differences, since all weights are rounded alike. */
const LARGE = 8;

export interface Filter {
  /** [H, FILTER_INPUTS] */
  hidden: Float64Array;
  /** [H], in steps. */
  output: Float64Array;
}

function gatherRow(
  padded: Float64Array,
  first: number,
  offsets: Int32Array,
  toPlace: number,
  inputs: Float64Array,
): void {
  const count = offsets.length | 0;
  for (let i = 0, at = first | 0; i < inputs.length; i += count + 2, at++) {
    const centre = padded[at];
    for (let k = 0; k < count; k++) inputs[(i + k) | 0] = padded[(at + offsets[k]) | 0] - centre;
    inputs[i + count] = centre * toPlace;
    inputs[i + count + 1] = LARGE;
  }
}

/** Returns a function that sets `inputs` [count, FILTER_INPUTS] to those of voxels along x from one. */
export function filterInputs(
  { data, size: [width, height, depth] }: Box,
  step: number,
  [low, high]: [number, number],
): (x: number, y: number, z: number, inputs: Float64Array) => void {
  const row = width + 2 * REACH;
  const plane = row * (height + 2 * REACH);
  const padded = new Float64Array(plane * (depth + 2 * REACH));
  const inside = (at: number, length: number): number => Math.max(0, Math.min(length - 1, at - REACH));
  for (let z = 0, i = 0; i < padded.length; z++) {
    for (let y = 0; y < height + 2 * REACH; y++) {
      const first = width * (inside(y, height) + height * inside(z, depth));
      for (let x = 0; x < row; x++) padded[i++] = (data[first + inside(x, width)] - low) / step;
    }
  }
  const offsets = Int32Array.from(NEIGHBOURS, ([x, y, z]) => x + y * row + z * plane);
  const toPlace = (LARGE * step) / (high - low);
  return (x, y, z, inputs) =>
    gatherRow(padded, x + REACH + (y + REACH) * row + (z + REACH) * plane, offsets, toPlace, inputs);
}

/** Sets `changes` [N] from `inputs` [N, FILTER_INPUTS]. `sums` [N, H] is room to work in. */
export function runFilter(
  { hidden, output }: Filter,
  inputs: Float64Array,
  changes: Float64Array,
  sums = new Float64Array(changes.length * output.length),
): Float64Array {
  dotRows(inputs, hidden, FILTER_INPUTS, sums);
  for (let i = 0, at = 0; i < changes.length; i++) {
    let change = 0;
    for (let k = 0; k < output.length; k++, at++) change += (output[k] * sums[at]) / (1 + Math.abs(sums[at]));
    changes[i] = change;
  }
  return changes;
}

/** In place. */
export function applyFilter(filter: Filter, box: Box, step: number, range: [number, number]): void {
  const [width, height, depth] = box.size;
  const gather = filterInputs(box, step, range);
  const inputs = new Float64Array(width * FILTER_INPUTS);
  const sums = new Float64Array(width * filter.output.length);
  const changes = new Float64Array(width);
  for (let z = 0, i = 0; z < depth; z++) {
    for (let y = 0; y < height; y++) {
      gather(0, y, z, inputs);
      runFilter(filter, inputs, changes, sums);
      for (let x = 0; x < width; x++) box.data[i++] += step * changes[x];
    }
  }
}
