/** Chooses the grid's smoothness, or the network's Fourier scale, by the error on held-out frames. */

import type { Colour } from '../data/consensus.ts';
import { estimateOptics } from '../data/optics.ts';
import type { Screening } from '../data/screening.ts';
import { dampingFor } from '../model/prior.ts';
import type { Estimate } from '../model/scene.ts';
import { rippleOf } from '../model/sensor.ts';
import type { SuperresOptions } from '../options.ts';
import { bilinearScene, chooseHeldOut, type Misfit, misfitOf } from './held-out.ts';
import { shiftAndAdd } from './shift-and-add.ts';
import type { Choice, Fitted, TileFit } from './tile-fit.ts';

/** The first smoothness to try on clean frames, and the ratio to the next. */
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
/** Ripples can mimic change between frames, on held-out ones too. In a changing scene, more than this has a cost. */
const USUAL_RIPPLE = 0.3;
/** A short trial hides the noise that a long fit would find, so of two that nearly tie the smoother is taken. */
const CAUTION = 0.015;
/** Where a fit gains little on shift-and-add, most of the misfit is noise, and all trials nearly tie. */
const NOISY = 0.7;
const NOISY_CAUTION = 0.003;
/** Shift-and-add undoes no blur, which held-out frames do not see. So it too needs a clear win. */
const ADDED_WIN = 0.9;

interface Trial {
  setting: number;
  misfit: Misfit;
  fitted: Fitted;
  /** The lowest wins. */
  cost: number;
}

export interface Tuning extends Choice {
  /** With the sensor that won. */
  fit: TileFit;
  /** Where the last stages may start, if they fit the same tile. */
  start: Fitted;
  heldOut: number[];
  trials: Pick<Trial, 'setting' | 'misfit'>[];
  best: Misfit;
  bilinear: Misfit;
  added: Misfit;
}

function bestOf(trials: Trial[]): Trial {
  return trials.reduce((best, trial) => (trial.cost < best.cost ? trial : best));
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
    trial.cost - best.cost,
  ]);
  return best.setting * Math.exp((a * a * q - b * b * p) / (2 * (a * q - b * p)) || 0);
}

/** With the blur and the sharpening that the frames' edges show. */
function withOwnOptics(fit: TileFit, units: Colour): TileFit {
  const { blur, sharpening } = estimateOptics(fit.tile, units, fit.settings.sharpening);
  return fit.withOptics(blur || 'box', sharpening);
}

/**
 * @param share of the budget that is left, roughly
 * @param asked what the user settled
 */
export async function tune(
  plain: TileFit,
  { kept, clearest }: Screening,
  share: number,
  asked: SuperresOptions,
): Promise<Tuning> {
  const { tile, settings } = plain;
  const heldOut = chooseHeldOut(tile);
  const isGrid = settings.model === 'grid';
  const isSensorFree = isGrid && asked.blur === undefined;
  const given = isSensorFree && settings.preset !== 'paper' ? withOwnOptics(plain, kept[clearest].colour) : plain;
  const side = Math.max(...tile.area.size);
  const scales = settings.fourierScale ? [settings.fourierScale] : FREQUENCIES.map((cycles) => cycles * side);
  const walked = settings.smoothness === undefined ? MAX_TRIALS : 1;
  // How many trials there will be is not known. Each takes the same share of what is left, so some always remains.
  const expected = isGrid ? Math.min(walked, 4) + 1 : scales.length;
  const part = 1 - (1 - share) ** (1 / expected);
  // The mean of the frames has the sensor's blur in it already.
  const unblurred = { ...settings, blur: 'point' as const, sharpening: 0 };
  const added = misfitOf(tile, kept, shiftAndAdd(tile, settings.scale, heldOut), heldOut, unblurred);
  let caution = CAUTION;
  const attempt = async (fit: TileFit, name: string, choice: Choice, from?: Estimate): Promise<Trial> => {
    const limit = isGrid ? { maxSteps: TRIAL_STEPS } : { isLast: true };
    const label = fit === given ? name : `${fit.settings.blur} ${name}`;
    const fitted = await fit.stage({ ...choice, ...limit, name: label, share: part, from, heldOut });
    const { setting } = choice;
    const misfit = misfitOf(tile, kept, fitted.image, heldOut, fit.settings);
    const ripple = isGrid && tile.hasChanged ? Math.max(0, rippleOf(fitted.image, settings.scale) - USUAL_RIPPLE) : 0;
    return { setting, fitted, misfit, cost: Math.log(misfit.mean) - caution * Math.log(setting || 1) + (ripple || 0) };
  };
  const floor = TOLERANCE * tile.scatter;
  let fit = given;
  let trials: Trial[] = [];
  if (isGrid) {
    const search = async (candidate: TileFit): Promise<Trial[]> => {
      // Noise asks for a smoothness of about its variance. Until there is a fit, aliasing passes for noise too.
      const guess = (variance: number): number => settings.smoothness ?? Math.max(GUESS, variance);
      const pilot = await attempt(candidate, 'pilot', { setting: guess(tile.scatter / 2), floor });
      caution = pilot.misfit.mean > NOISY * added.mean ? NOISY_CAUTION : CAUTION;
      // All start alike, or the later would win by having had more steps.
      const trying = (setting: number): Promise<Trial> =>
        attempt(candidate, `smoothness ${setting.toPrecision(2)}`, { setting, floor: floorOf(pilot) }, pilot.fitted);
      return walk(trying, guess(pilot.misfit.mean), walked);
    };
    trials = await search(given);
    if (isSensorFree && !tile.hasChanged && rippleOf(bestOf(trials).fitted.image, settings.scale) > SUSPECT_RIPPLE) {
      const other = given.withOptics('point', asked.sharpening ?? 0);
      const rivals = await search(other);
      if (bestOf(rivals).misfit.mean < CLEAR_WIN * bestOf(trials).misfit.mean) [fit, trials] = [other, rivals];
    }
  } else {
    for (const setting of scales)
      trials.push(await attempt(given, `scale ${setting.toPrecision(2)}`, { setting, floor }));
  }
  const best = bestOf(trials);
  const lone = [...kept.keys()].find((k) => !kept[k].isCloudy && !heldOut.includes(k)) ?? 0;
  const isAdded = isGrid && settings.smoothness === undefined && added.mean < ADDED_WIN * best.misfit.mean;
  return {
    fit,
    added,
    isAdded,
    damping: tile.hasChanged ? dampingFor(best.misfit.mean) : 0,
    setting: isGrid ? lowestPoint(trials) : best.setting,
    floor: floorOf(best),
    start: best.fitted,
    heldOut,
    trials: trials.map(({ setting, misfit }) => ({ setting, misfit })),
    best: isAdded ? added : best.misfit,
    bilinear: misfitOf(tile, kept, bilinearScene(tile, lone, settings.scale), heldOut, fit.settings),
  };
}
