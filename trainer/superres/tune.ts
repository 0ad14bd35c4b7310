/** Chooses the grid's smoothness, or the network's Fourier scale, by the error on held-out frames. */
import { portions } from '../run.ts';
import type { Choice, Fitted, TileFit } from './fit.ts';
import { bilinearScene, chooseHeldOut, type Misfit, misfitOf } from './held-out.ts';
import type { Settings } from './options.ts';
import type { Estimate } from './scene.ts';
import type { Survey } from './survey.ts';
import type { Area } from './tile.ts';

/** Between one smoothness and the next that is tried. */
const RATIO = 3;
/** The first smoothness to try, over the variance of the frames' errors. */
const GUESS = 5;
const MAX_TRIALS = 5;
const TRIAL_STEPS = 100;
/** A pixel is trusted up to this many times the usual squared error. */
const TOLERANCE = 3;
/** Fourier scales to try, in cycles per pixel of a frame. */
const FREQUENCIES = [0.04, 0.08, 0.16];

export interface Tuning extends Choice {
  /** Where the last stages may start, if they fit the same tile. */
  start: Fitted;
  area: Area;
  heldOut: number[];
  trials: { setting: number; misfit: Misfit }[];
  best: Misfit;
  bilinear: Misfit;
}

interface Trial {
  setting: number;
  misfit: Misfit;
  fitted: Fitted;
}

type Attempt = (name: string, part: number, choice: Choice, from?: Estimate) => Promise<Trial>;

function bestOf(trials: Trial[]): Trial {
  return trials.reduce((best, trial) => (trial.misfit.mean < best.misfit.mean ? trial : best));
}

function floorOf({ misfit }: Trial): number {
  return Math.max(1e-6, TOLERANCE * misfit.usual || 0);
}

/** Walks downhill in steps of `RATIO` from a guess, and ends at the lowest point of a parabola through the best three. */
async function walk(attempt: Attempt, scatter: number, fixed?: number): Promise<{ trials: Trial[] } & Choice> {
  const pilot = await attempt('pilot', 0.2, { setting: fixed ?? GUESS * scatter, floor: TOLERANCE * scatter });
  const floor = floorOf(pilot);
  const trials: Trial[] = [];
  const tryOut = async (setting: number): Promise<void> => {
    const name = `smoothness ${setting.toPrecision(2)}`;
    trials.push(
      await attempt(name, 0.8 / MAX_TRIALS, { setting, floor }, (trials.length ? bestOf(trials) : pilot).fitted),
    );
    trials.sort((a, b) => a.setting - b.setting);
  };
  await tryOut(fixed ?? GUESS * floor);
  while (fixed === undefined) {
    const best = bestOf(trials);
    const at = trials.indexOf(best);
    if (at > 0 && at < trials.length - 1) {
      const [below, middle, above] = trials.slice(at - 1, at + 2).map(({ misfit }) => misfit.mean);
      const step = (below - above) / (2 * (below - 2 * middle + above)) || 0;
      return { trials, floor: floorOf(best), setting: best.setting * RATIO ** step };
    }
    if (trials.length === MAX_TRIALS) break;
    await tryOut(at === trials.length - 1 ? best.setting * RATIO : best.setting / RATIO);
  }
  return { trials, floor: floorOf(bestOf(trials)), setting: bestOf(trials).setting };
}

/** @param share of the budget that is left, at most */
export async function tune(fit: TileFit, { members }: Survey, settings: Settings, share: number): Promise<Tuning> {
  const { tile } = fit;
  const heldOut = chooseHeldOut(tile);
  const portion = portions(share);
  const isGrid = settings.model === 'grid';
  const attempt: Attempt = async (name, part, choice, from) => {
    const limit = isGrid ? { maxSteps: TRIAL_STEPS } : { isLast: true };
    const fitted = await fit.stage({ ...choice, ...limit, name, share: portion(part), from, heldOut });
    return { setting: choice.setting, fitted, misfit: misfitOf(tile, members, fitted.image, heldOut, settings) };
  };
  const race = async (): Promise<{ trials: Trial[] } & Choice> => {
    const side = Math.max(...tile.area.size);
    const scales = settings.fourierScale ? [settings.fourierScale] : FREQUENCIES.map((cycles) => cycles * side);
    const trials: Trial[] = [];
    for (const setting of scales) {
      const choice = { setting, floor: TOLERANCE * tile.scatter };
      trials.push(await attempt(`scale ${setting.toPrecision(2)}`, 1 / scales.length, choice));
    }
    return { trials, setting: bestOf(trials).setting, floor: floorOf(bestOf(trials)) };
  };
  const { trials, ...choice } = await (isGrid ? walk(attempt, tile.scatter, settings.smoothness) : race());
  const { fitted, misfit } = bestOf(trials);
  const rival = [...members.keys()].find((k) => !members[k].isCloudy && !heldOut.includes(k)) ?? 0;
  return {
    ...choice,
    start: fitted,
    area: tile.area,
    heldOut,
    trials: trials.map(({ setting, misfit }) => ({ setting, misfit })),
    best: misfit,
    bilinear: misfitOf(tile, members, bilinearScene(tile, rival, settings.scale), heldOut, settings),
  };
}
