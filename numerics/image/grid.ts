/** Sample grids. The data spans [-1, 1] on every axis, and sample i of n lies at (2i + 1)/n - 1. */

import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';

/** The [low, high] of each axis, x first. The whole data is [-1, 1]; low = high gives a slice. */
export type Region = [number, number][];

/** The most samples of any one rendering, even a streamed one: 2048^3. */
const MAX_SAMPLES = 2 ** 33;

/** One number stands for every axis. */
export function onEveryAxis(size: number[], dimensions: number): number[] {
  return size.length === 1 ? new Array(dimensions).fill(size[0]) : size;
}

/** The number of samples, or an error if `size` is no grid for a field with that many axes. */
export function checkSize(size: number[], dimensions: number): number {
  if (size.length !== dimensions || !size.every((length) => Number.isInteger(length) && length >= 1)) {
    const example = new Array(dimensions).fill(256).join('x');
    throw new InputError(`The size ${size.join('x')} does not fit a ${dimensions}D model: give one like ${example}.`);
  }
  if (product(size) > MAX_SAMPLES) {
    throw new InputError(`The size ${size.join('x')} is over the limit of ${MAX_SAMPLES} samples: use a smaller one.`);
  }
  return product(size);
}

/** coords [count, D] of the samples whose flat indices `indexAt` gives. */
export function coordsOf(size: number[], count: number, indexAt: (i: number) => number, region?: Region): Float32Array {
  const coords = new Float32Array(count * size.length);
  let stride = 1;
  for (const [axis, length] of size.entries()) {
    const [low, high] = region?.[axis] ?? [-1, 1];
    for (let i = 0; i < count; i++) {
      const position = Math.floor(indexAt(i) / stride) % length;
      coords[i * size.length + axis] = low + ((high - low) * (position + 0.5)) / length;
    }
    stride *= length;
  }
  return coords;
}

/** coords [N, D] of a whole grid. */
export function gridCoords(size: number[], region?: Region): Float32Array {
  return coordsOf(size, product(size), (i) => i, region);
}

/** How far, in samples, float32 coordinates may miss a sample's centre on an axis of this length. */
export function centreTolerance(length: number): number {
  return Math.min(0.5, length / 0x400000);
}
