/** Levenberg-Marquardt within the box. The slopes may be exact or finite differences. */

import { dot, factor, solve } from '../../numerics/cholesky.ts';
import { clamp } from '../../numerics/numbers.ts';
import { type HalfSpace, minimiseQuadratic } from '../../numerics/quadratic-program.ts';
import { EXACT, type Point, type Search, type Slope } from './search.ts';

const MAX_ITERATIONS = 100;
/** As a share of the largest curvature. */
const FIRST_DAMPING = 0.003;
/** Dampings, relative to the last good one. After a failed step, several are tried in one call. */
const FIRST_TRY = [1];
const RETRIES = [10, 100, 1000];

/** The damped Gauss-Newton step. A setting that it would push past a bound is put on it, and the rest solved again. */
function boundedStep(point: Point, { gradient, curvature }: Slope, damping: number): Point {
  const next = [...point];
  let free = [...point.keys()].filter(
    (i) => !(point[i] <= 0 && gradient[i] > 0) && !(point[i] >= 1 && gradient[i] < 0),
  );
  while (free.length > 0) {
    const held = [...point.keys()].filter((i) => !free.includes(i));
    const matrix = Float64Array.from(free.flatMap((i) => free.map((j) => curvature[i][j] + (i === j ? damping : 0))));
    const pull = free.map((i) => held.reduce((sum, j) => sum - curvature[i][j] * (next[j] - point[j]), -gradient[i]));
    const lower = factor(matrix, free.length);
    if (!lower) return point;
    const step = solve(lower, pull);
    for (const [k, i] of free.entries()) next[i] = clamp(point[i] + step[k], 0, 1);
    const inside = free.filter((i, k) => next[i] === point[i] + step[k]);
    if (inside.length === free.length) break;
    free = inside;
  }
  return next;
}

/** The same step under linear limits, which include the box's walls. */
function limitedStep(point: Point, { gradient, curvature }: Slope, damping: number, limits: HalfSpace[]): Point {
  const matrix = Float64Array.from(curvature.flatMap((row, i) => row.with(i, row[i] + damping)));
  const fromHere = limits.map(({ normal, bound }) => ({ normal, bound: bound - dot(normal, point) }));
  return minimiseQuadratic(gradient, fromHere, matrix)?.map((step, i) => point[i] + step) ?? point;
}

/** @param tolerance it stops when a step lowers the cost by less than this share */
export function* levenbergMarquardt(start: Point, tolerance: number, limits: HalfSpace[] = []): Search {
  const stepFrom = limits.length > 0 ? limitedStep : boundedStep;
  let point = start;
  let damping = FIRST_DAMPING;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const [{ cost, slope }] = yield { points: [point], withSlopes: true };
    if (!slope) throw new Error('internal: a score lacks its slope');
    if (cost < EXACT) return 'converged';
    const scale = Math.max(...slope.curvature.map((row, i) => row[i]));
    if (!(scale > 0)) return 'stalled';
    for (let trials = FIRST_TRY; ; trials = RETRIES) {
      const points = trials.map((trial) => stepFrom(point, slope, trial * damping * scale, limits));
      const costs = (yield { points }).map((score) => score.cost);
      const best = costs.indexOf(Math.min(...costs));
      if (costs[best] < cost) {
        damping *= trials[best];
        // A heavily damped step gains little anywhere, so its small gain is no sign of a minimum.
        if (cost - costs[best] < (damping > FIRST_DAMPING ? 0.01 : 1) * tolerance * cost) return 'converged';
        point = points[best];
        damping = Math.max(1e-9, damping / 8);
        break;
      }
      // No step helps, though they have shrunk to where float32 cannot tell: this is a minimum.
      const last = trials.length - 1;
      if (points[last].every((u, i) => Math.abs(u - point[i]) < 1e-5) || damping > 1e6) return 'converged';
      damping *= trials[last];
    }
  }
  return 'iteration-limit';
}
