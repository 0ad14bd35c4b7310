/** Regression of one number on a few: a polynomial trend, plus a Gaussian process (Rasmussen and Williams, 2006). */
import { dot, factor, inverse, inverseDiagonal, solve } from './cholesky.ts';

/** Correlation against distance: (1 + a r + b r^2) exp(-c r - d r^2). From rough to infinitely smooth. */
export const profiles = {
  matern12: [0, 0, 1, 0],
  matern32: [Math.sqrt(3), 0, Math.sqrt(3), 0],
  matern52: [Math.sqrt(5), 5 / 3, Math.sqrt(5), 0],
  gaussian: [0, 0, 0, 0.5],
};

export interface Covariance {
  profile: keyof typeof profiles;
  /** One for each input, in standard deviations. */
  lengths: number[];
}

export interface Tuning extends Covariance {
  /** Of the trend: 0, 1 or 2. */
  degree: number;
  /** The variance of one measurement, over that of the process. */
  noise: number;
}

/** With the points that it was fitted at, this is all that `predict` needs. */
export interface Regression extends Tuning {
  /** For each of `trendTerms`. */
  trend: number[];
  /** For the correlation with each point. */
  coefficients: number[];
}

export interface Measurements {
  /** [n][P], standardised. */
  points: number[][];
  values: number[];
  /** How many shots each value is the mean of. */
  shots: number[];
}

/** With less noise than this, the coefficients grow too large for float32. */
const MIN_NOISE = 1e-5;
const ROUNDS = 24;
/** The spread of the prior on the logarithm of a length. It matters only where the points are few. */
const LENGTH_PRIOR = 1.5;

/** Squared, with each input measured in its own length. */
function scaledDistance(p: number[], q: number[], lengths: number[]): number {
  let squared = 0;
  for (let k = 0; k < lengths.length; k++) {
    const gap = (p[k] - q[k]) / lengths[k];
    squared += gap * gap;
  }
  return squared;
}

export function correlation(p: number[], q: number[], { profile, lengths }: Covariance): number {
  const terms = profiles[profile];
  const squared = scaledDistance(p, q, lengths);
  const r = Math.sqrt(squared);
  return (1 + terms[0] * r + terms[1] * squared) * Math.exp(-terms[2] * r - terms[3] * squared);
}

/** [n, n], of which only the lower triangle is filled. */
export function correlations(points: number[][], covariance: Covariance): Float64Array {
  const n = points.length;
  const matrix = new Float64Array(n * n);
  for (let i = 0; i < n; i++)
    for (let j = 0; j <= i; j++) matrix[i * n + j] = correlation(points[i], points[j], covariance);
  return matrix;
}

/** 1, each input, and each product of input i with the inputs up to i, as far as `degree` goes. */
export function trendTerms(point: number[], degree: number): number[] {
  const products = degree > 1 ? point.flatMap((x, i) => point.slice(0, i + 1).map((y) => x * y)) : [];
  return [1, ...(degree > 0 ? point : []), ...products];
}

/** Least squares, with what it leaves of each value, and what it would leave had it not seen that value. */
function fitTrend(
  { points, values }: Measurements,
  degree: number,
): { trend: number[]; rest: number[]; unseen: number[] } {
  const rows = points.map((point) => trendTerms(point, degree));
  const m = rows[0].length;
  const normal = new Float64Array(m * m);
  const pull = new Float64Array(m);
  for (const [r, row] of rows.entries()) {
    for (let i = 0; i < m; i++) {
      pull[i] += row[i] * values[r];
      for (let j = 0; j <= i; j++) normal[i * m + j] += row[i] * row[j];
    }
  }
  // An input that is constant, or takes two values, leaves terms undetermined.
  for (let i = 1; i < m; i++) normal[i * m + i] += 1e-7 * rows.length;
  const lower = factor(normal, m) as Float64Array;
  const trend = [...solve(lower, pull)];
  const rest = rows.map((row, r) => values[r] - dot(row, trend));
  return { trend, rest, unseen: rows.map((row, r) => rest[r] / Math.max(1e-6, 1 - dot(row, solve(lower, row)))) };
}

function chooseDegree(measurements: Measurements): number {
  const { points } = measurements;
  let best = { degree: 0, error: Number.POSITIVE_INFINITY };
  for (const degree of [0, 1, 2]) {
    if (degree > 0 && 2.5 * trendTerms(points[0], degree).length > points.length) break;
    const { unseen } = fitTrend(measurements, degree);
    // A trend must earn its keep, since it goes on growing past the data.
    if (dot(unseen, unseen) < 0.5 * best.error) best = { degree, error: dot(unseen, unseen) };
  }
  return best.degree;
}

function factorise({ points, shots }: Measurements, tuning: Tuning): Float64Array {
  const n = points.length;
  const matrix = correlations(points, tuning);
  for (let i = 0; i < n; i++) matrix[i * n + i] += Math.max(MIN_NOISE, tuning.noise / shots[i]);
  return factor(matrix, n) as Float64Array;
}

/** The slopes of the negative log likelihood along the logarithm of each length, and last of the noise. */
function likelihoodSlopes(measurements: Measurements, tuning: Tuning, rest: number[]): number[] {
  const { points, shots } = measurements;
  const { lengths } = tuning;
  const n = points.length;
  const lower = factorise(measurements, tuning);
  const weights = solve(lower, rest);
  const precision = inverse(lower, n);
  const variance = dot(rest, weights) / n || 1;
  const slopes = new Array<number>(lengths.length + 1).fill(0);
  for (let i = 0; i < n; i++) {
    slopes[lengths.length] += ((precision[i * n + i] - weights[i] ** 2 / variance) * tuning.noise) / shots[i] / 2;
    for (let j = 0; j < i; j++) {
      const r = Math.sqrt(5 * scaledDistance(points[i], points[j], lengths));
      const pair = (precision[i * n + j] - (weights[i] * weights[j]) / variance) * (5 / 3) * (1 + r) * Math.exp(-r);
      for (let k = 0; k < lengths.length; k++) slopes[k] += pair * ((points[i][k] - points[j][k]) / lengths[k]) ** 2;
    }
  }
  return slopes;
}

/** Chooses the trend by leave-one-out error, and the lengths and the noise by likelihood. Its time grows as n^3. */
export function tune(measurements: Measurements): Tuning {
  const degree = chooseDegree(measurements);
  const { rest } = fitTrend(measurements, degree);
  const count = measurements.points[0].length;
  const usual = Math.log(1.5 * Math.sqrt(count));
  const logs = [...new Array<number>(count).fill(usual), Math.log(0.01)];
  const tuning = (): Tuning => ({
    profile: 'matern52',
    degree,
    lengths: logs.slice(0, count).map(Math.exp),
    noise: Math.exp(logs[count]),
  });
  // Resilient propagation: each step grows while its slope keeps its sign, and halves when that turns.
  const steps = logs.map((_, k): number => (k < count ? 0.3 : 1));
  const signs = logs.map(() => 0);
  for (let round = 0; round < ROUNDS && Math.max(...steps) > 0.05; round++) {
    for (const [k, slope] of likelihoodSlopes(measurements, tuning(), rest).entries()) {
      const sign = Math.sign(slope + (k < count ? (logs[k] - usual) / LENGTH_PRIOR ** 2 : 0));
      const [low, high] = k < count ? [Math.log(0.05), Math.log(200)] : [Math.log(MIN_NOISE), Math.log(100)];
      const next = Math.max(low, Math.min(high, logs[k] - sign * steps[k]));
      steps[k] *= sign * signs[k] < 0 || next === logs[k] ? 0.5 : 1.1;
      signs[k] = sign;
      logs[k] = next;
    }
  }
  return tuning();
}

export function regress(measurements: Measurements, tuning = tune(measurements)): Regression {
  const { trend, rest } = fitTrend(measurements, tuning.degree);
  return { ...tuning, trend, coefficients: [...solve(factorise(measurements, tuning), rest)] };
}

export function predict(regression: Regression, points: number[][], at: number[]): number {
  const { trend, degree, coefficients } = regression;
  let value = dot(trend, trendTerms(at, degree));
  for (let i = 0; i < points.length; i++) value += coefficients[i] * correlation(points[i], at, regression);
  return value;
}

/** What the process predicts at each of its own points from all the others. The trend is not fitted again. */
export function leaveOneOut(regression: Regression, measurements: Measurements): number[] {
  const diagonal = inverseDiagonal(factorise(measurements, regression), measurements.points.length);
  return measurements.values.map((value, i) => value - regression.coefficients[i] / diagonal[i]);
}
