/**
 * An ensemble's spread misses shot noise and the errors that its members share. So the variance that a model reports
 * is a sum of terms, weighted to fit the errors on held-out images, and above all those on the beam.
 */
import { quantile } from '../../../../numerics/metrics.ts';
import type { Quality } from '../../../../runtime/model/card.ts';

/** variance = spread x (the members' variance) + signal x b + floor + square x b^2, at b above `dark`. */
export type Calibration = [spread: number, signal: number, floor: number, square?: number, dark?: number];

/** One held-out value, in intensities. */
export interface Miss {
  /** The members' variance. */
  spread: number;
  /** The predicted beam. */
  signal: number;
  squared: number;
  isOnBeam: boolean;
  /** Which of two halves of the settings it is from. */
  fold: number;
}

const WITHIN_TWO_SIGMA = 0.9545;

function termsOf({ spread, signal }: Miss): number[] {
  return [spread, signal, 1, signal * signal];
}

function varianceAt(weights: number[], { spread, signal }: Miss): number {
  return weights[0] * spread + (weights[1] + weights[3] * signal) * signal + weights[2];
}

/** Maximises the Gaussian likelihood by multiplicative updates, which keep the weights positive. */
function fitTerms(misses: Miss[]): number[] {
  const typical = misses.reduce((sum, { squared }) => sum + squared, 0) / misses.length + 1e-14;
  const terms = misses.map(termsOf);
  let weights = [1, typical, typical, typical];
  for (let round = 0; round < 60; round++) {
    const pull = [0, 0, 0, 0];
    const push = [0, 0, 0, 0];
    for (let i = 0; i < misses.length; i++) {
      const variance = varianceAt(weights, misses[i]);
      for (let k = 0; k < 4; k++) {
        pull[k] += (terms[i][k] * misses[i].squared) / variance ** 2;
        push[k] += terms[i][k] / variance;
      }
    }
    weights = weights.map((weight, k) => Math.max(1e-14, weight * Math.sqrt(pull[k] / push[k] || 0)));
  }
  // Real errors are not Gaussian, so the scale is set by the share of the beam that two std must cover.
  const scores = misses.filter(({ isOnBeam }) => isOnBeam).map((miss) => miss.squared / varianceAt(weights, miss));
  const scale = quantile(scores, WITHIN_TWO_SIGMA) / 4 || 1;
  return weights.map((weight) => scale * weight);
}

/** Coverage is measured on the beam, on the half of the settings that the weights were not fitted to. */
export function calibrate(misses: Miss[], dark: number): { calibration: Calibration; coverage: Quality['coverage'] } {
  const [spread, signal, floor, square] = fitTerms(misses);
  const calibration: Calibration = [spread, signal, floor, square, dark];
  const folds = [0, 1].map((half) => misses.filter(({ fold }) => fold === half));
  if (!folds.every((fold) => fold.some(({ isOnBeam }) => isOnBeam))) return { calibration, coverage: undefined };
  const scores = folds.flatMap((fold, k) => {
    const weights = fitTerms(folds[1 - k]);
    return fold.filter(({ isOnBeam }) => isOnBeam).map((miss) => miss.squared / varianceAt(weights, miss));
  });
  const within = (sigmas: number): number => scores.filter((score) => score <= sigmas ** 2).length / scores.length;
  return { calibration, coverage: { oneSigma: within(1), twoSigma: within(2) } };
}
