/** What can be said about a solution beyond its settings: is it good, is it unique, what does it leave open? */

import { EigenvalueDecomposition } from 'ml-matrix';
import { dot } from '../../numerics/cholesky.ts';
import { sumOf } from '../../numerics/metrics.ts';
import { significant } from '../../numerics/numbers.ts';
import { formatNumber, type Settings } from '../model/settings.ts';
import type { Axis, Box } from './box.ts';
import { clampToBox, type Point } from './search.ts';

/** Solutions closer than this in the unit box are one solution. */
const SAME_SOLUTION = 0.1;

/** A combination of settings that can change with next to no effect on the match. */
export interface Direction {
  /** How much each setting changes, relative to the others, in its own units. */
  change: Settings;
  description: string;
}

/** The principal directions of the residuals' J^T J at a solution, and how steeply the residuals change along each. */
export interface Sensitivity {
  directions: Point[];
  slopes: number[];
}

export function sensitivityOf(curvature: number[][]): Sensitivity {
  const known = curvature.flat().every(Number.isFinite) ? curvature : curvature.map((row) => row.map(() => 0));
  const eigen = new EigenvalueDecomposition(known, { assumeSymmetric: true });
  return {
    directions: eigen.eigenvectorMatrix.transpose().to2DArray(),
    slopes: eigen.realEigenvalues.map((value) => Math.sqrt(Math.max(0, value))),
  };
}

/**
 * Unit vectors along which the match barely changes: by less than `noise` over a quarter of the box, and much less
 * than along the best-determined direction. The flattest come first.
 *
 * @param noise the model's own error, on the scale of the residuals
 */
export function flatDirections({ directions, slopes }: Sensitivity, noise: number): Point[] {
  const steepest = Math.max(...slopes);
  const threshold = Math.max(2e-3 * steepest, Math.min(4 * noise, 0.1 * steepest));
  return directions.filter((_, i) => slopes[i] <= threshold);
}

/**
 * How far one setting can move, the others following, before the residuals change by `doubt`. Along a direction that
 * the target leaves open, that is the whole way across the box.
 */
export function halfWidth({ directions, slopes }: Sensitivity, axis: number, doubt: number): number {
  const squares = directions.map((direction, k) => {
    const wall = direction.reduce((most, x) => Math.max(most, x * x), 0);
    return direction[axis] ** 2 / ((slopes[k] / doubt) ** 2 + wall);
  });
  return Math.sqrt(sumOf(squares));
}

/** `point`, moved along the `flat` directions by `share` of the way toward `goal`, but not out of the box. */
export function slideToward(point: Point, goal: Point, flat: Point[], share: number): Point {
  const gap = goal.map((u, i) => u - point[i]);
  const move = point.map((_, i) => flat.reduce((sum, vector) => sum + dot(gap, vector) * vector[i], 0));
  const room = move.map((step, i) => (Math.abs(step) < 1e-4 ? 1 : (step > 0 ? 1 - point[i] : -point[i]) / step));
  const length = share * Math.min(1, ...room);
  return clampToBox(point.map((u, i) => u + length * move[i]));
}

export function describeDirection(axes: Axis[], vector: Point): Direction {
  const leading = vector.reduce((best, x) => (Math.abs(x) > Math.abs(best) ? x : best));
  const involved = axes
    .map(({ name, low, high }, i) => ({
      name,
      share: vector[i] / leading,
      amount: (vector[i] / leading) * (high - low),
    }))
    .filter(({ share }) => Math.abs(share) > 0.1);
  const largest = Math.max(...involved.map(({ amount }) => Math.abs(amount)));
  const terms = involved.map(({ name, amount }): [string, number] => [name, amount / largest]);
  const change = Object.fromEntries(terms);
  const names = terms.map(([name]) => name).join(', ');
  if (terms.length === 1) return { change, description: names };
  if (terms.every(([, amount]) => amount > 0.7)) {
    return { change, description: `the common value of ${names} (all changed together)` };
  }
  const moves = terms.map(([name, amount]) => `${name} by ${formatNumber(significant(amount, 2))}`);
  return { change, description: `changing ${moves.join(', ')}` };
}

/** Whether two points are different solutions, not counting moves along `flat` directions. */
export function areApart(a: Point, b: Point, flat: Point[] = []): boolean {
  const gap = a.map((u, i) => u - b[i]);
  return flat.reduce((rest, vector) => rest - dot(gap, vector) ** 2, dot(gap, gap)) > SAME_SOLUTION ** 2;
}

/** Those of `candidates` that are apart from `best` and from each other. */
export function distinctFrom<T extends { point: Point }>(best: Point, candidates: T[], flat: Point[] = []): T[] {
  const kept: T[] = [];
  for (const candidate of candidates) {
    if ([best, ...kept.map(({ point }) => point)].every((other) => areApart(candidate.point, other, flat)))
      kept.push(candidate);
  }
  return kept;
}

export function activeBounds({ axes }: Box, point: Point): Record<string, 'min' | 'max'> {
  const atBound = axes.flatMap(({ name }, i) => {
    if (Math.min(point[i], 1 - point[i]) > 1e-4) return [];
    return [[name, point[i] < 0.5 ? 'min' : 'max']];
  });
  return Object.fromEntries(atBound);
}
