/** Where a stage looks at its level. */

import { type FloatArray, product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { borderIndex } from '../../../../numerics/image/filters.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import type { Random } from '../../../../numerics/random.ts';

/**
 * Gives the points [n, D] at which a stage trains: x first, the level spanning [-1, 1]. Their targets are interpolated
 * linearly, and the level is mirrored past its edges. Draw from `random`, so that a run can be repeated and resumed.
 */
export type Sampler = (level: Image, random: Random) => Float32Array;

/** Tries around a point before it is given up. */
const POISSON_TRIES = 12;

/** Bridson's method (2007): points at least 1 / (shorter side - 1) of the extent apart, until no more fit. */
function poisson({ size }: Image, random: Random): Float32Array {
  const isLine = size.length === 1;
  // In units of that distance. A cell is small enough to hold one point at most.
  const extent = Math.max(1, Math.min(...size) - 1);
  const columns = Math.ceil(extent * Math.SQRT2) + 1;
  const rows = isLine ? 1 : columns;
  const cells = new Int32Array(columns * rows).fill(-1);
  const xs: number[] = [];
  const ys: number[] = [];
  const active: number[] = [];

  function tryToAdd(x: number, y: number): boolean {
    if (x < 0 || y < 0 || x > extent || y > extent) return false;
    const column = Math.floor(x * Math.SQRT2);
    const row = Math.floor(y * Math.SQRT2);
    for (let r = Math.max(0, row - 2); r <= Math.min(rows - 1, row + 2); r++) {
      for (let c = Math.max(0, column - 2); c <= Math.min(columns - 1, column + 2); c++) {
        const other = cells[r * columns + c];
        if (other >= 0 && (xs[other] - x) ** 2 + (ys[other] - y) ** 2 < 1) return false;
      }
    }
    cells[row * columns + column] = xs.length;
    active.push(xs.length);
    xs.push(x);
    ys.push(y);
    return true;
  }

  tryToAdd(random.uniform(0, extent), isLine ? 0 : random.uniform(0, extent));
  while (active.length > 0) {
    const slot = random.integer(active.length);
    const from = active[slot];
    let found = false;
    for (let attempt = 0; attempt < POISSON_TRIES && !found; attempt++) {
      const distance = random.uniform(1, 2);
      const angle = isLine ? Math.PI * attempt : random.uniform(0, 2 * Math.PI);
      found = tryToAdd(xs[from] + distance * Math.cos(angle), isLine ? 0 : ys[from] + distance * Math.sin(angle));
    }
    if (found) continue;
    active[slot] = active[active.length - 1];
    active.pop();
  }
  const positions = isLine ? xs : xs.flatMap((x, i) => [x, ys[i]]);
  return Float32Array.from(positions, (position) => (2 * position) / extent - 1);
}

export const samplers = {
  regular: ({ size }) => gridCoords(size),
  // The grid of a level that `densified` has enlarged.
  dense: ({ size }) => gridCoords(size),
  poisson,
  uniform: ({ size }, random) => new Float32Array(product(size) * size.length).map(() => random.uniform(-1, 1)),
  jitter: ({ size }, random) => gridCoords(size).map((x, i) => x + random.uniform(-1, 1) / size[i % size.length]),
  reflect: ({ size }) => gridCoords(size.map((length) => 2 * length)).map((x) => 2 * x),
} satisfies Record<string, Sampler>;

/** The level with two cubic values between its samples. An odd factor keeps the samples themselves. */
export function densified(level: Image): Image {
  const size = level.size.map((length) => 3 * length);
  return resize(level, size, 'bicubic');
}

export function drawPoints(sampler: Sampler, level: Image, random: Random): FloatArray {
  const axes = level.size.length;
  const data = Float32Array.from(sampler(level, random) ?? []);
  if (data.length === 0 || data.length % axes !== 0 || !data.every(Number.isFinite)) {
    throw new InputError(`The sampler gave ${data.length} numbers: return ${axes} finite ones for each of its points.`);
  }
  return { data, shape: [data.length / axes, axes] };
}

/** The level's values [n, C] at `coords` [n, D]. Past its edges it repeats if it `wraps`, and is otherwise mirrored. */
export function valuesAt({ data, size, channels }: Image, coords: FloatArray, wraps: boolean): FloatArray {
  const [count, axes] = coords.shape;
  const [width, height = 1] = size;
  const border = wraps ? 'wrap' : 'reflect';
  const values = new Float32Array(count * channels);
  for (let i = 0; i < count; i++) {
    const x = ((coords.data[i * axes] + 1) * width - 1) / 2;
    const y = axes > 1 ? ((coords.data[i * axes + 1] + 1) * height - 1) / 2 : 0;
    for (let row = Math.floor(y); row < y + 1; row++) {
      for (let column = Math.floor(x); column < x + 1; column++) {
        const weight = (1 - Math.abs(x - column)) * (1 - Math.abs(y - row));
        const from = (borderIndex(row, height, border) * width + borderIndex(column, width, border)) * channels;
        for (let c = 0; c < channels; c++) values[i * channels + c] += weight * data[from + c];
      }
    }
  }
  return { data: values, shape: [count, channels] };
}
