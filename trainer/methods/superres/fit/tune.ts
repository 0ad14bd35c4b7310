/** Chooses the grid's smoothness and sensor, or the network's Fourier scale, by the error on held-out frames. */

import type { Screening } from '../data/screening.ts';
import type { Estimate } from '../model/scene.ts';
import { rippleOf } from '../model/sensor.ts';
import { bilinearScene, chooseHeldOut, type Misfit, misfitOf } from './held-out.ts';
import type { Choice, Fitted, TileFit } from './tile-fit.ts';

/** The first smoothness to try, and the ratio to the next. */
const GUESS = 0.01;
const RATIO = 3;
const MAX_TRIALS = 5;
const TRIAL_STEPS = 100;
/** A pixel is trusted up to this many times the usual squared error. */
const TOLERANCE = 3;
/** Fourier scales to try, in cycles per pixel of a frame. */
const FREQUENCIES = [0.04, 0.08, 0.16];
/**
 * A blurred scene through a sharp sensor predicts frames about as well as the truth does. So point samples are only
 * tried if the scene ripples, and only a clear win counts.
 */
const SUSPECT_RIPPLE = 1.1;
const CLEAR_WIN = 0.7;
/** A short trial hides the noise that a long fit would find, so of two that nearly tie the smoother is taken. */
const CAUTION = 0.015;

interface Trial {
  setting: number;
  misfit: Misfit;
  fitted: Fitted;
}

export interface Tuning extends Choice {
  /** With the sensor that won. */
  fit: TileFit;
  /** Where the last stages may start, if they fit the same tile. */
  start: Fitted;
  heldOut: number[];
  trials: Omit<Trial, 'fitted'>[];
  best: Misfit;
  bilinear: Misfit;
}

function costOf({ setting, misfit }: Trial): number {
  return Math.log(misfit.mean) - CAUTION * Math.log(setting || 1);
}

function bestOf(trials: Trial[]): Trial {
  return trials.reduce((best, trial) => (costOf(trial) < costOf(best) ? trial : best));
}

function floorOf({ misfit }: Trial): number {
  return Math.max(1e-6, TOLERANCE * misfit.usual || 0);
}

/** Walks downhill from `first` until the best has a worse trial on either side. Returns all, by rising smoothness. */
async function walk(attempt: (setting: number) => Promise<Trial>, first: number, most: number): Promise<Trial[]> {
  const trials = [await attempt(first)];
  while (trials.length < most) {
    const best = bestOf(trials);
    const at = trials.indexOf(best);
    if (at > 0 && at < trials.length - 1) break;
    const isSteep = best.misfit.mean < 0.7 * trials[at === 0 ? 1 : at - 1]?.misfit.mean;
    const setting = best.setting * RATIO ** ((at === 0 ? -1 : 1) * (isSteep ? 1.7 : 1));
    trials.push(await attempt(setting));
    trials.sort((a, b) => a.setting - b.setting);
  }
  return trials;
}

/** The lowest point of a parabola through the best trial and its neighbours, on logarithmic axes. */
function lowestPoint(trials: Trial[]): number {
  const best = bestOf(trials);
  const at = trials.indexOf(best);
  if (at === 0 || at === trials.length - 1) return best.setting;
  const [[a, p], [b, q]] = [trials[at - 1], trials[at + 1]].map((trial) => [
    Math.log(trial.setting / best.setting),
    costOf(trial) - costOf(best),
  ]);
  return best.setting * Math.exp((a * a * q - b * b * p) / (2 * (a * q - b * p)) || 0);
}

/**
 * @param share of the budget that is left, roughly
 * @param mayBePoints whether the frames may turn out to be point samples
 */
export async function tune(given: TileFit, { kept }: Screening, share: number, mayBePoints: boolean): Promise<Tuning> {
  const { tile, settings } = given;
  const heldOut = chooseHeldOut(tile);
  const isGrid = settings.model === 'grid';
  const side = Math.max(...tile.area.size);
  const scales = settings.fourierScale ? [settings.fourierScale] : FREQUENCIES.map((cycles) => cycles * side);
  const walked = settings.smoothness === undefined ? MAX_TRIALS : 1;
  // How many trials there will be is not known. Each takes the same share of what is left, so some always remains.
  const expected = isGrid ? Math.min(walked, 4) + 1 : scales.length;
  const part = 1 - (1 - share) ** (1 / expected);
  const attempt = async (fit: TileFit, name: string, choice: Choice, from?: Estimate): Promise<Trial> => {
    const limit = isGrid ? { maxSteps: TRIAL_STEPS } : { isLast: true };
    const label = fit === given ? name : `${fit.settings.blur} ${name}`;
    const fitted = await fit.stage({ ...choice, ...limit, name: label, share: part, from, heldOut });
    return { setting: choice.setting, fitted, misfit: misfitOf(tile, kept, fitted.image, heldOut, fit.settings) };
  };
  const floor = TOLERANCE * tile.scatter;
  let fit = given;
  let trials: Trial[] = [];
  if (isGrid) {
    const search = async (candidate: TileFit): Promise<Trial[]> => {
      const pilot = await attempt(candidate, 'pilot', { setting: settings.smoothness ?? GUESS, floor });
      // All start alike, or the later would win by having had more steps.
      const trying = (setting: number): Promise<Trial> =>
        attempt(candidate, `smoothness ${setting.toPrecision(2)}`, { setting, floor: floorOf(pilot) }, pilot.fitted);
      return walk(trying, pilot.setting, walked);
    };
    trials = await search(given);
    if (mayBePoints && rippleOf(bestOf(trials).fitted.image, settings.scale) > SUSPECT_RIPPLE) {
      const other = given.withBlur('point');
      const rivals = await search(other);
      if (bestOf(rivals).misfit.mean < CLEAR_WIN * bestOf(trials).misfit.mean) [fit, trials] = [other, rivals];
    }
  } else {
    for (const setting of scales)
      trials.push(await attempt(given, `scale ${setting.toPrecision(2)}`, { setting, floor }));
  }
  const best = bestOf(trials);
  const lone = [...kept.keys()].find((k) => !kept[k].isCloudy && !heldOut.includes(k)) ?? 0;
  return {
    fit,
    setting: isGrid ? lowestPoint(trials) : best.setting,
    floor: floorOf(best),
    start: best.fitted,
    heldOut,
    trials: trials.map(({ setting, misfit }) => ({ setting, misfit })),
    best: best.misfit,
    bilinear: misfitOf(tile, kept, bilinearScene(tile, lone, settings.scale), heldOut, fit.settings),
  };
}
