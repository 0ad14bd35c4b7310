/** Sets of points in the unit box. */
import type { Random } from './random.ts';

export function squaredDistance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

/** Along each axis, one point falls in each of `count` equal slices. */
export function latinHypercube(count: number, dimensions: number, random: Random): number[][] {
  const slices = Array.from({ length: dimensions }, () => random.choose(count));
  return Array.from({ length: count }, (_, i) => slices.map((slice) => (slice[i] + random.uniform()) / count));
}

/** The index of the one of `points` that is nearest to `point`, and its distance. */
export function nearest(points: number[][], point: number[], except = -1): { index: number; distance: number } {
  let index = -1;
  let least = Number.POSITIVE_INFINITY;
  for (let k = 0; k < points.length; k++) {
    const other = points[k];
    let sum = 0;
    for (let i = 0; i < point.length && sum < least; i++) sum += (point[i] - other[i]) * (point[i] - other[i]);
    if (sum >= least || k === except) continue;
    index = k;
    least = sum;
  }
  return { index, distance: Math.sqrt(least) };
}

/** At most `count` of the points, each the farthest from those before it, so that none is left far from all of them. */
export function spreadSubset(points: number[][], count: number): number[][] {
  if (points.length <= count) return points;
  const gaps = points.map(() => Number.POSITIVE_INFINITY);
  const chosen: number[][] = [];
  for (let next = 0; chosen.push(points[next]) < count; ) {
    const last = points[next];
    for (let k = 0; k < points.length; k++) gaps[k] = Math.min(gaps[k], squaredDistance(points[k], last));
    for (let k = 0; k < points.length; k++) if (gaps[k] > gaps[next]) next = k;
  }
  return chosen;
}

/** The points in an order that makes the moves short: to the nearest each time, and then with crossings undone. */
export function shortTour(points: number[][]): number[][] {
  const left = [...points];
  const corner = left[0].map(() => 0);
  const tour = left.splice(nearest(left, corner).index, 1);
  while (left.length > 0) tour.push(...left.splice(nearest(left, tour[tour.length - 1]).index, 1));
  const gap = (i: number, j: number): number => (j < tour.length ? Math.sqrt(squaredDistance(tour[i], tour[j])) : 0);
  const passes = Math.floor(Math.min(20, 2e8 / (tour.length ** 2 * tour[0].length)));
  for (let pass = 0, isShorter = true; isShorter && pass < passes; pass++) {
    isShorter = false;
    for (let i = 0; i < tour.length - 2; i++) {
      for (let j = i + 2; j < tour.length; j++) {
        if (gap(i, j) + gap(i + 1, j + 1) >= gap(i, i + 1) + gap(j, j + 1) - 1e-12) continue;
        tour.splice(i + 1, j - i, ...tour.slice(i + 1, j + 1).reverse());
        isShorter = true;
      }
    }
  }
  return tour;
}
