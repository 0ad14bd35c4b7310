/** What a search aims at: where to look at the field, and how what is seen there differs from what is wanted. */

import type { Image } from '../../formats/image.ts';
import type { BeamFigures } from '../beam/figures.ts';
import { type Misfit, type Verdict, worseOf } from './verdict.ts';

/** An image of any size that covers the model's field of view, or some of its beam figures. */
export type Target = Image | { figures: Partial<BeamFigures> };

export interface GoalOptions {
  /** Weights of any size, one per pixel: 0 ignores a pixel. Pixels of the target that are NaN are ignored too. */
  mask?: Image;
  /** Match the target's shape at any brightness. */
  freeGain?: boolean;
  /** Match it on any constant level. */
  freeBackground?: boolean;
  /** A beam figure to make as small as the limits allow. The target may then be `{ figures: {} }`. */
  minimise?: string;
  /** Limits on the beam figures, such as `total>=4e5`. They hold as far as the model knows. */
  keep?: string[];
}

export interface Judgement {
  verdict: Verdict;
  /** `residual` over the target's own rms variation: 0 is a perfect match, 1 no better than a blank image. */
  relativeResidual: number;
  /** The rms difference from the target, in its units. For beam figures, the same as `relativeResidual`. */
  residual: number;
  /** target = gain x prediction + background; 1 and 0 unless they were free. */
  gain: number;
  background: number;
  /** For an image: what is left on the beam, and the largest such residual that counts as reached. */
  onBeam?: Misfit & { tolerance: number };
  /** If the goal names any: those, and whichever others were at hand. */
  figures?: Partial<BeamFigures>;
  /** How far the residuals may be wrong, from noise and model error. */
  doubt: number;
  warnings: string[];
}

/** A `prediction` [N, C] is the field at the goal's `coords`, with the settings `row`. */
export interface Goal {
  /** [N, D] */
  coords: Float32Array;
  /** How many residuals there are. */
  length: number;
  /** What a cost of 1 means, in the target's units. */
  scale: number;
  /** Writes the residuals, scaled so that their squares sum to about 1 for a useless prediction. */
  compare(prediction: ArrayLike<number>, row: number[], residuals: Float64Array): void;
  /** From now on, makes the model agree with an image that was measured at `row`. */
  correct(measured: Image, prediction: Float32Array, row: number[]): void;
  judge(prediction: Float32Array, row: number[]): Judgement;
}

/** An image to match, while some beam figures stay within limits. */
export function bothGoals(image: Goal, figures: Goal, channels: number): Goal {
  const split = (image.coords.length / 2) * channels;
  const tail = (prediction: ArrayLike<number>): Float32Array => Float32Array.from(prediction).subarray(split);
  return {
    coords: Float32Array.from([...image.coords, ...figures.coords]),
    length: image.length + figures.length,
    scale: image.scale,
    compare(prediction, row, residuals) {
      image.compare(prediction, row, residuals);
      figures.compare(tail(prediction), row, residuals.subarray(image.length));
    },
    correct(measured, prediction, row) {
      image.correct(measured, prediction, row);
      figures.correct(measured, tail(prediction), row);
    },
    judge(prediction, row) {
      const first = image.judge(prediction, row);
      const second = figures.judge(tail(prediction), row);
      const warnings = [...first.warnings, ...second.warnings];
      return { ...first, verdict: worseOf(first.verdict, second.verdict), figures: second.figures, warnings };
    },
  };
}
