import { z } from 'zod';
import type { Image } from '../../formats/image.ts';
import { between, choice, whole } from '../../formats/options.ts';
import type { Settings } from '../model/settings.ts';
import type { Watch } from '../progress.ts';
import type { HardLimits } from './box.ts';
import type { GoalOptions } from './goal.ts';

export const searchMethods = ['auto', 'cma-es', 'nelder-mead', 'finite-difference', 'gradient'] as const;
/** The local search that `invert` runs from each start. */
export type SearchMethod = (typeof searchMethods)[number];

/** The limits, preferences and method of an inverse search. */
export interface InvertOptions extends GoalOptions, HardLimits, Watch {
  /** `auto`, the default, is least squares. */
  method?: SearchMethod;
  /** Where the instrument is now, and the first search starts. With `starts: 1`, it is the only one. */
  start?: Settings;
  /** How many local searches to run. By default as many as it takes to reach the target, up to 32. */
  starts?: number;
  /** Among equally good solutions, prefer those near these settings. */
  near?: Settings;
  /** Moving a setting across its range is as bad as a relative residual of this size. Default 0.05. */
  nearWeight?: number;
  /**
   * Closes the loop: the image that the instrument showed at `params`. The model is corrected by its error there, and
   * the result is the next step from those settings.
   */
  measured?: { image: Image; params: Settings };
  /** Stops soon after this many images have been computed. */
  maxEvaluations?: number;
  seed?: number;
  /** @internal Where the least move is counted from, in place of `start`. */
  home?: Settings;
  /** Ends the search with the best so far, and the stop reason `cancelled`. */
  signal?: AbortSignal;
  /** Called after every round of the searches, and awaited. */
  onProgress?(progress: {
    params: Settings;
    residual: number;
    relativeResidual: number;
    evaluations: number;
  }): void | Promise<void>;
}

export const limitTexts = z.array(z.string(), 'give a list of limits as text').max(512, 'give at most 512');

export const invertSchema = z
  .object({
    method: choice('method', searchMethods),
    starts: whole(1, 1024),
    nearWeight: between(0, 1e6),
    maxEvaluations: z.number().min(1, 'give 1 or more').or(z.literal(Number.POSITIVE_INFINITY)),
    maxStep: z.custom<Settings>(
      (steps) => Object.values(Object(steps)).every((step) => Number(step) >= 0),
      'give each setting a step of 0 or more',
    ),
    constraints: limitTexts,
    keep: limitTexts,
  })
  .partial();
