/** How a volume is cut into blocks. Neighbours overlap, and fade into each other, so that there is no seam. */
import { product } from '../../../formats/array.ts';

/** How far a block reaches past each of its cuts. */
const REACH = 2;
const MOST_VOXELS = 2 ** 20;

/** A block along one axis. */
export interface Span {
  start: number;
  /** Its share in each of its voxels. The shares of all spans add up to 1. */
  shares: Float64Array;
}

/** Blocks along each axis. The longest side is cut further until a block is small enough. */
function countsOf(grid: number[]): number[] {
  const counts = grid.map(() => 1);
  for (;;) {
    const sides = grid.map((length, axis) => Math.ceil(length / counts[axis]));
    if (product(sides) <= MOST_VOXELS) return counts;
    counts[sides.indexOf(Math.max(...sides))]++;
  }
}

export function spansOf(grid: number[]): Span[][] {
  return countsOf(grid).map((count, axis) =>
    Array.from({ length: count }, (_, i) => {
      const isFirst = i === 0;
      const isLast = i === count - 1;
      const start = Math.floor((i * grid[axis]) / count) - (isFirst ? 0 : REACH);
      const length = Math.floor(((i + 1) * grid[axis]) / count) + (isLast ? 0 : REACH) - start;
      const rise = (distance: number): number => Math.min(1, (distance + 0.5) / (2 * REACH));
      const shares = new Float64Array(length).map(
        (_, at) => (isFirst ? 1 : rise(at)) * (isLast ? 1 : rise(length - 1 - at)),
      );
      return { start, shares };
    }),
  );
}

/** The three spans of each block, x fastest. */
export function blocksOf([xs, ys, zs]: Span[][]): Span[][] {
  return zs.flatMap((z) => ys.flatMap((y) => xs.map((x) => [x, y, z])));
}

export function sizeOf(block: Span[]): number[] {
  return block.map(({ shares }) => shares.length);
}
