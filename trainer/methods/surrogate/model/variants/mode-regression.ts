/** Gaussian-process regression from settings to mode amplitudes, with everything chosen by leave-one-out error. */

import { factor, inverseDiagonal, solve } from '../../../../../numerics/cholesky.ts';
import { type Covariance, correlations, profiles } from '../../../../../numerics/gaussian-process.ts';

export interface Observations {
  /** [n][P] */
  points: number[][];
  /** How many shots each point is the mean of. */
  shots: number[];
  /** [K][n], unit vectors, strongest first. */
  modes: Float64Array[];
  /** The sum of squares that each mode carries. */
  energies: number[];
}

/** Noise-to-signal ratios to try. Below the first, the coefficients grow too large for float32. */
const NOISES = [1e-5, 1e-3, 0.03, 0.3, 3];
/** A band's error is estimated from this many of its modes. */
const MODES_PER_BAND = 4;
/** With fewer points, leaving one out makes every weak mode look like noise. All modes then share one level. */
const MIN_POINTS_FOR_BANDS = 48;
const MAX_TRIALS = 90;

/** Modes 0, 1, 2-3, 4-7, ... share a noise level. Weaker modes are noisier, but one alone would overfit its level. */
function bandsOf(count: number): number[][] {
  const bands: number[][] = [];
  for (let mode = 0; mode < count; mode++) {
    if ((mode & (mode - 1)) === 0) bands.push([]);
    bands[bands.length - 1].push(mode);
  }
  return bands;
}

/** For each band, the factorised system that leaves the least error; none if predicting zero does better. */
function fitBands(
  { points, shots, modes, energies }: Observations,
  covariance: Covariance,
): { modes: number[]; error: number; lower?: Float64Array }[] {
  const n = points.length;
  const matrix = correlations(points, covariance);
  const sumOver = (band: number[], of: (mode: number) => number): number =>
    band.reduce((sum, mode) => sum + energies[mode] * of(mode), 0);
  const isSmall = n < MIN_POINTS_FOR_BANDS;
  const bands = (isSmall && modes.length > 0 ? [[...modes.keys()]] : bandsOf(modes.length)).map((band) => {
    const probes = band.filter((_, i) => isSmall || i % Math.ceil(band.length / MODES_PER_BAND) === 0);
    const weight = sumOver(band, () => 1) / sumOver(probes, () => 1);
    const error = weight * sumOver(probes, (mode) => modes[mode].reduce((sum, value) => sum + value * value, 0));
    return { modes: band, probes, weight, error, lower: undefined as Float64Array | undefined };
  });
  for (const noise of NOISES) {
    for (let i = 0; i < n; i++) matrix[i * n + i] = 1 + Math.max(NOISES[0], noise / shots[i]);
    const lower = factor(matrix, n);
    if (!lower) continue;
    // Leaving point i out changes its prediction by (K^-1 y)_i / (K^-1)_ii, so nothing needs refitting.
    const diagonal = inverseDiagonal(lower, n);
    const leftOut = (mode: number): number =>
      solve(lower, modes[mode]).reduce((sum, value, i) => sum + (value / diagonal[i]) ** 2, 0);
    for (const band of bands) {
      const error = band.weight * sumOver(band.probes, leftOut);
      if (error < band.error) Object.assign(band, { error, lower });
    }
  }
  return bands;
}

/** A pattern search: the profile and a common length first, then each setting's own length. */
export function chooseCovariance(observations: Observations): Covariance {
  const count = observations.points[0].length;
  let best: Covariance = { profile: 'matern52', lengths: new Array(count).fill(Math.sqrt(count)) };
  let least = Number.POSITIVE_INFINITY;
  let trials = 0;
  const attempt = (covariance: Covariance): boolean => {
    if (trials++ >= MAX_TRIALS || covariance.lengths.some((length) => length < 0.02 || length > 200)) return false;
    const error = fitBands(observations, covariance).reduce((sum, band) => sum + band.error, 0);
    if (!(error < 0.998 * least)) return false;
    [best, least] = [covariance, error];
    return true;
  };
  for (const profile of Object.keys(profiles) as Covariance['profile'][]) {
    for (const length of [0.25, 0.7, 2, 6])
      attempt({ profile, lengths: new Array(count).fill(length * Math.sqrt(count)) });
  }
  for (const ratio of [2, 1.4]) {
    for (const axis of [undefined, ...best.lengths.keys()]) {
      for (const change of [ratio, 1 / ratio]) {
        const stretched = (): number[] =>
          best.lengths.map((length, i) => (axis === undefined || axis === i ? length * change : length));
        while (attempt({ ...best, lengths: stretched() }));
      }
    }
  }
  return best;
}

/** For each mode that the settings can predict, the weights [n] on the correlations with the points. */
export function fitModes(
  observations: Observations,
  covariance: Covariance,
): { mode: number; coefficients: Float64Array }[] {
  return fitBands(observations, covariance).flatMap(({ modes, lower }) =>
    lower ? modes.map((mode) => ({ mode, coefficients: solve(lower, observations.modes[mode]) })) : [],
  );
}
