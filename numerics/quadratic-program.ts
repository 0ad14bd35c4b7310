/** A convex quadratic under linear inequalities, by way of non-negative least squares (Lawson and Hanson, 1974). */
import { dot, factor, solve } from './cholesky.ts';

/** normal . x <= bound */
export interface HalfSpace {
  normal: number[];
  bound: number;
}

const TOLERANCE = 1e-11;

/** The u >= 0 that minimises u.G u / 2 - u.pull, for a positive semidefinite G whose entry is `gram(i, j)`. */
function nonNegativeMinimum(gram: (i: number, j: number) => number, pull: number[]): number[] {
  const u = pull.map(() => 0);
  let active: number[] = [];
  for (let round = 0; round < 3 * pull.length; round++) {
    const slopes = pull.map((value, i) =>
      active.includes(i) ? 0 : active.reduce((rest, j) => rest - gram(i, j) * u[j], value),
    );
    const steepest = slopes.indexOf(Math.max(...slopes));
    if (!(slopes[steepest] > TOLERANCE)) break;
    active.push(steepest);
    while (active.length > 0) {
      const matrix = active.flatMap((i) => active.map((j) => gram(i, j) + (i === j ? 1e-14 : 0)));
      const lower = factor(Float64Array.from(matrix), active.length);
      if (!lower) return u;
      const activePull = active.map((i) => pull[i]);
      const free = solve(lower, activePull);
      // As far towards the free minimum as keeps every u at 0 or above.
      const share = Math.min(1, ...active.map((i, k) => (free[k] > 0 ? 1 : u[i] / (u[i] - free[k]) || 0)));
      for (const [k, i] of active.entries()) u[i] += share * (free[k] - u[i]);
      if (share === 1) break;
      for (const i of active) if (u[i] < 1e-15) u[i] = 0;
      active = active.filter((i) => u[i] > 0);
    }
  }
  return u;
}

/**
 * The x within `limits` that minimises x.H x / 2 + gradient.x; nothing if the limits contradict each other.
 *
 * @param curvature H, positive definite. Default: the identity.
 */
export function minimiseQuadratic(
  gradient: number[],
  limits: HalfSpace[],
  curvature?: Float64Array,
): number[] | undefined {
  const lower = curvature && factor(curvature, gradient.length);
  if (curvature && !lower) return undefined;
  const divide = (vector: number[]): number[] => (lower ? [...solve(lower, vector)] : vector);
  const free = divide(gradient).map((value) => -value);
  // In the metric of H this is the shortest way from `free` into the limits. Each is scaled to a normal of length 1.
  const ways = limits.map(({ normal }) => divide(normal));
  const lengths = limits.map(({ normal }, i) => Math.sqrt(dot(normal, ways[i])));
  const excess = limits.map(({ normal, bound }, i) => (dot(normal, free) - bound) / lengths[i]);
  const worst = Math.max(...excess);
  if (!(worst > 0)) return free;
  const pull = excess.map((value) => value / worst);
  const gram = (i: number, j: number): number =>
    dot(limits[i].normal, ways[j]) / (lengths[i] * lengths[j]) + pull[i] * pull[j];
  const u = nonNegativeMinimum(gram, pull);
  const rest = 1 - dot(u, pull);
  if (rest < 1e-10) return undefined;
  return free.map((value, k) =>
    u.reduce((x, weight, i) => x - (worst * weight * ways[i][k]) / (lengths[i] * rest), value),
  );
}
