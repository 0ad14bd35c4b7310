/** Whether what is left of a target image is no more than the model leaves of real ones. */

import type { Image } from '../../formats/image.ts';
import { blur } from '../../numerics/image/filters.ts';
import { extent, moments } from '../../numerics/metrics.ts';
import { clamp } from '../../numerics/numbers.ts';
import { beamFigures } from '../beam/figures.ts';
import { beamPixels } from '../beam/residual.ts';
import type { ModelCard, SearchCalibration } from '../model/card.ts';

export const verdicts = ['reached', 'uncertain', 'unreachable'] as const;
/** Whether the model's best match is as close to the target as its own error allows. */
export type Verdict = (typeof verdicts)[number];

export function worseOf(a: Verdict, b: Verdict): Verdict {
  return verdicts[Math.max(verdicts.indexOf(a), verdicts.indexOf(b))];
}

/** In pixels. The noise of single pixels must not excuse a wrong shape. */
const SMOOTHING = 0.8;
/** So small a residual is reached whatever the model's accuracy, and so large a one never is. */
const ALWAYS = 0.05;
const NEVER = 0.3;
/** What a model that was not calibrated may leave. */
const UNCALIBRATED = 0.1;
/** A misfit within this factor of the limit could still be the model's fault. */
const DOUBTFUL = 1.5;

/** What is left of a target where it or the prediction has its beam. */
export interface Misfit {
  /** The height of the target's beam, and its rms. */
  brightness: number;
  rms: number;
  /** The rms difference, over `rms`. */
  residual: number;
  /** The share of the light that is missing or too much. A model that cannot be bright enough shows it here first. */
  imbalance: number;
  /** By what share the rms sizes differ. A missing halo shows here, though it is too faint to count as beam. */
  swelling: number;
}

/** Above this many values only a sample of the pixels is known, from which no size can be taken. */
const MAX_SIZED = 2 ** 18;

export function misfitOnBeam(target: Image, difference: Float32Array): Misfit {
  const { channels } = target;
  const [wanted, missed] = [target.data, difference].map((data) => blur({ ...target, data }, SMOOTHING).data);
  const predicted = wanted.map((value, i) => value + missed[i]);
  const { onBeam, level } = beamPixels([wanted, predicted].map((data) => ({ ...target, data, noise: 0 })));
  const sums = { count: 0, light: 0, squares: 0, missed: 0, errors: 0 };
  let brightness = 0;
  for (let i = 0; i < wanted.length; i++) {
    if (!onBeam[Math.floor(i / channels)]) continue;
    const light = wanted[i] - level / channels;
    sums.count++;
    sums.light += light;
    sums.squares += light ** 2;
    sums.missed += missed[i];
    sums.errors += missed[i] ** 2;
    brightness = Math.max(brightness, light);
  }
  const logArea = (data: Float32Array): number => {
    const { rmsX, rmsY } = beamFigures({ ...target, data });
    return Math.log(1 + rmsX) + Math.log(1 + rmsY);
  };
  const residual = Math.min(10, Math.sqrt(sums.errors / sums.squares));
  return {
    brightness,
    rms: Math.sqrt(sums.squares / sums.count),
    residual,
    swelling: wanted.length > MAX_SIZED ? 0 : Math.abs(logArea(wanted) - logArea(predicted)) / 2,
    imbalance: Math.min(10, Math.abs(sums.missed / sums.light) || 0),
  };
}

/** Why a match can fall short although its residual alone would pass. */
export function describeImbalance({ imbalance, swelling }: Misfit): string {
  const [light, size] = [imbalance, swelling].map((share) => `${(100 * share).toFixed(1)} %`);
  return `The beam's total light is ${light} off and its size ${size}. With the residual, that is more than usual.`;
}

/** A value that about 95 % of further ones will not exceed. One outlier does not set it. */
export function upperLimit(values: number[]): number {
  const sorted = values.toSorted((a, b) => b - a);
  return 1.2 * sorted[clamp(Math.floor(sorted.length / 16), 1, sorted.length - 1)];
}

/** The usual residual at each brightness: a power law between none and that of pure noise, level beyond the data. */
function usualResidual(known: SearchCalibration['misfits']): (brightness: number) => number {
  const [xs, ys] = [0, 1].map((k) => known.map((entry) => Math.log(Math.max(1e-30, entry[k]))));
  const [x, y] = [xs, ys].map(moments);
  const covariance = moments(xs.map((value, i) => (value - x.mean) * (ys[i] - y.mean))).mean;
  const slope = clamp(covariance / (x.deviation ** 2 + 0.01), -1, 0);
  const [low, high] = extent(xs);
  return (brightness) => Math.exp(y.mean + slope * (clamp(Math.log(brightness) || high, low, high) - x.mean));
}

/** The verdict on a misfit in the model's own units, and the largest residual that would count as reached. */
export function judgeMisfit({ search, quality }: ModelCard, misfit: Misfit): { verdict: Verdict; tolerance: number } {
  const { brightness, rms, residual, imbalance, swelling } = misfit;
  if (!search) {
    const explained = Math.min(0.7, (3 * (quality.rmse ?? 0)) / rms || 0);
    const verdict = residual <= UNCALIBRATED ? 'reached' : residual <= explained ? 'uncertain' : 'unreachable';
    return { verdict, tolerance: UNCALIBRATED };
  }
  const usual = usualResidual(search.misfits);
  const [usualImbalance, usualSwelling] = [2, 3].map((k) =>
    Math.max(ALWAYS / 4, moments(search.misfits.map((one) => one[k])).mean),
  );
  const score = ([height, left, light, size]: number[]): number =>
    Math.hypot(left / usual(height), light / usualImbalance, size / usualSwelling);
  const limit = upperLimit(search.misfits.map(score));
  const excess = score([brightness, residual, imbalance, swelling]) / limit;
  const tolerance = clamp(limit * usual(brightness), ALWAYS, NEVER);
  if (residual <= ALWAYS || (excess <= 1 && residual <= NEVER)) return { verdict: 'reached', tolerance };
  return { verdict: excess <= DOUBTFUL || residual <= DOUBTFUL * ALWAYS ? 'uncertain' : 'unreachable', tolerance };
}
