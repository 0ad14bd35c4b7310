/** What a user could do without us: the mean image, the nearest setting's image, or radial-basis interpolation. */

import { dotAt, factor, solve } from '../../../../numerics/cholesky.ts';
import { squaredDistance } from '../../../../numerics/design.ts';
import { matMul } from '../../../core/compute.ts';
import { matrixOf, orthonormalise } from '../../../core/principal-modes.ts';
import { meanImages, meanSettings } from '../data/averages.ts';
import type { PatternDataset } from '../data/dataset.ts';
import type { Group } from '../data/split.ts';
import type { ValidationSet } from './validation.ts';

/** The polyharmonic splines, which have no scale to tune: linear, thin-plate and cubic. */
const splines: ((r: number) => number)[] = [(r) => -r, (r) => (r > 0 ? r * r * Math.log(r) : 0), (r) => r ** 3];

function distance(a: number[], b: number[]): number {
  return Math.sqrt(squaredDistance(a, b));
}

/**
 * For each query, the weights [n] on the points' values that spline interpolation with a linear trend gives. The usual
 * bordered system is indefinite, so it is solved on the complement of the trend, where Cholesky applies.
 */
export function splineWeights(
  points: number[][],
  queries: number[][],
  spline: (r: number) => number,
): Float64Array[] | undefined {
  const n = points.length;
  const everywhere = [...points, ...queries];
  const trend = orthonormalise(
    [-1, ...points[0].keys()].map((k) => Float64Array.from(everywhere, (point) => point[k] ?? 1)),
    n,
  );
  const detrend = (vector: Float64Array): Float64Array => {
    for (const term of trend) {
      const overlap = dotAt(vector, 0, term, 0, n);
      for (let i = 0; i < n; i++) vector[i] -= overlap * term[i];
    }
    return vector;
  };
  const gram = points.map((a) => Float64Array.from(points, (b) => spline(distance(a, b))));
  const half = gram.map((row) => detrend(row.slice()));
  const system = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    const row = detrend(Float64Array.from(half, (other) => other[i]));
    for (const term of trend) for (let j = 0; j < n; j++) row[j] += term[i] * term[j];
    row[i] += 1e-9;
    system.set(row, i * n);
  }
  const lower = factor(system, n);
  if (!lower) return undefined;
  return queries.map((query, q) => {
    const exact = new Float64Array(n).map((_, i) => trend.reduce((sum, term) => sum + term[i] * term[n + q], 0));
    const rest = detrend(
      Float64Array.from(points, (point, i) => spline(distance(point, query)) - dotAt(gram[i], 0, exact, 0, n)),
    );
    return solve(lower, rest).map((weight, i) => weight + exact[i]);
  });
}

export type Baselines = Record<'mean image' | 'nearest neighbour' | 'interpolation', number>;

/** Their mean squared errors. Interpolation is flattered: its spline is the best on the validation set itself. */
export async function scoreBaselines(
  data: PatternDataset,
  groups: Group[],
  validation: ValidationSet,
): Promise<Baselines> {
  const points = meanSettings(data, groups);
  const queries = meanSettings(data, validation.groups);
  const images = await meanImages(data, groups, validation.columns);
  const errorOf = async (weights?: ArrayLike<number>[]): Promise<number> => {
    if (!weights) return Number.POSITIVE_INFINITY;
    const perShot = validation.groups.flatMap((rows, g) => rows.map(() => weights[g]));
    return validation.errorOf((await matMul(matrixOf(perShot), images)).data);
  };
  const nearest = queries.map((query) => {
    const distances = points.map((point) => distance(point, query));
    return distances.map(() => 0).with(distances.indexOf(Math.min(...distances)), 1);
  });
  const interpolations: number[] = [];
  for (const spline of splines) interpolations.push(await errorOf(splineWeights(points, queries, spline)));
  return {
    'mean image': await errorOf(queries.map(() => points.map(() => 1 / points.length))),
    'nearest neighbour': await errorOf(nearest),
    interpolation: Math.min(...interpolations),
  };
}
