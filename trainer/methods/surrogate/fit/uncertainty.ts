/**
 * An ensemble's spread misses shot noise and the errors that its members share. So the variance that a model reports
 * is a sum of three terms, weighted to fit the errors on held-out images.
 */
import type { Quality } from '../../../../runtime/model/card.ts';

/** variance = spread x (variance of the members) + signal x (intensity above 0) + floor */
export type Calibration = [spread: number, signal: number, floor: number];

interface Errors {
  /** Per value: the members' variance, the mean's intensity, and its squared error. */
  spread: Float32Array;
  signal: Float32Array;
  squared: Float32Array;
}

function varianceAt([a, b, c]: Calibration, { spread, signal }: Errors, i: number): number {
  return a * spread[i] + b * signal[i] + c;
}

/** Maximises the Gaussian likelihood by multiplicative updates, which keep the weights positive. */
function fitTerms(errors: Errors, indices: number[]): Calibration {
  const typical = indices.reduce((sum, i) => sum + errors.squared[i], 0) / indices.length + 1e-14;
  let weights: Calibration = [1, typical, typical];
  for (let round = 0; round < 40; round++) {
    const [pull, push] = [
      [0, 0, 0],
      [0, 0, 0],
    ];
    for (const i of indices) {
      const variance = varianceAt(weights, errors, i);
      for (let k = 0; k < 3; k++) {
        const term = (k === 0 ? errors.spread[i] : k === 1 ? errors.signal[i] : 1) / variance;
        pull[k] += (term * errors.squared[i]) / variance;
        push[k] += term;
      }
    }
    weights = weights.map((weight, k) => Math.max(1e-14, weight * Math.sqrt(pull[k] / push[k] || 0))) as Calibration;
  }
  return weights;
}

/**
 * @param answers each member's prediction of `truth`
 * @param foldOf which of two halves a value is in. Coverage is measured on the half that the weights were not fitted to.
 */
export function calibrate(
  answers: Float32Array[],
  truth: Float32Array,
  foldOf: (index: number) => number,
): { calibration: Calibration; coverage: Quality['coverage'] } {
  const mean = truth.map((_, i) => answers.reduce((sum, answer) => sum + answer[i], 0) / answers.length);
  const errors: Errors = {
    spread: mean.map(
      (centre, i) => answers.reduce((sum, answer) => sum + (answer[i] - centre) ** 2, 0) / answers.length,
    ),
    signal: mean.map((value) => Math.max(0, value)),
    squared: mean.map((value, i) => (value - truth[i]) ** 2),
  };
  const all = [...truth.keys()];
  const calibration = fitTerms(errors, all);
  const folds = [0, 1].map((fold) => all.filter((i) => foldOf(i) === fold));
  if (folds.some(({ length }) => length === 0)) return { calibration, coverage: undefined };
  const scores = folds.flatMap((fold, k) => {
    const weights = fitTerms(errors, folds[1 - k]);
    return fold.map((i) => errors.squared[i] / varianceAt(weights, errors, i));
  });
  const within = (sigmas: number): number => scores.filter((score) => score <= sigmas ** 2).length / scores.length;
  return { calibration, coverage: { oneSigma: within(1), twoSigma: within(2) } };
}
