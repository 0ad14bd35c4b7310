/**
 * Inverse search: the settings that make a field show a target. Many trial settings are screened on a sample of the
 * pixels; local searches run from the best few, and from more if none reaches the target; the winner is polished on
 * all the pixels.
 */
import { InputError } from '../formats/errors.ts';
import type { Field } from './field.ts';
import type { Samples } from './grid.ts';
import { Random } from './random.ts';
import { Box } from './search/box.ts';
import { cmaEs } from './search/cma-es.ts';
import {
  activeBounds,
  type Direction,
  describeDirection,
  distinctFrom,
  flatDirections,
  slideToward,
} from './search/diagnosis.ts';
import { type GoalOptions, makeGoal, type Target } from './search/goal.ts';
import { levenbergMarquardt } from './search/levenberg-marquardt.ts';
import { nelderMead } from './search/nelder-mead.ts';
import { Objective } from './search/objective.ts';
import { type Found, type Point, runTogether, type Search, type StopReason } from './search/search.ts';
import { rangeWarnings, type Settings, settingsOfRow, settingsRow } from './settings.ts';

export const searchMethods = ['auto', 'cma-es', 'nelder-mead', 'finite-difference', 'gradient'] as const;
export type SearchMethod = (typeof searchMethods)[number];

export interface InvertOptions extends GoalOptions {
  /** `auto`, the default, is least squares. */
  method?: SearchMethod;
  /** Where the first search starts. With `starts: 1`, it is the only one. */
  start?: Settings;
  /** How many local searches to run. By default 4, and up to 32 while the target is not reached. */
  starts?: number;
  /** Settings that must not change. */
  fixed?: Settings;
  /** [low, high], tighter than the trained range. */
  bounds?: Record<string, [number, number]>;
  /** Among equally good solutions, prefer those near these settings. */
  near?: Settings;
  /** Moving a setting across its range is as bad as a relative residual of this size. Default 0.05. */
  nearWeight?: number;
  /**
   * Closes the loop: the image that the instrument showed at `params`. The model is corrected by its error there, and
   * the result is the next step from those settings.
   */
  measured?: { image: Samples; params: Settings };
  /** Stops soon after this many images have been computed. */
  maxEvaluations?: number;
  seed?: number;
  /** Ends the search with the best so far, and the stop reason `cancelled`. */
  signal?: AbortSignal;
  /** Called after every round of the searches, and awaited. */
  onProgress?(progress: { params: Settings; relativeResidual: number; evaluations: number }): void | Promise<void>;
}

export interface Solution {
  params: Settings;
  /** The rms difference from the target, in its units. For beam figures, the same as `relativeResidual`. */
  residual: number;
  /** `residual` over the target's own rms variation: 0 is a perfect match, 1 no better than a blank image. */
  relativeResidual: number;
}

export interface Inversion extends Solution {
  /** Whether what remains is small, or within what the model's own error explains. */
  reachable: boolean;
  method: Exclude<SearchMethod, 'auto'>;
  stop: StopReason;
  evaluations: number;
  /** target = gain x prediction + background; 1 and 0 unless they were free. */
  gain: number;
  background: number;
  activeBounds: Record<string, 'min' | 'max'>;
  /** Other settings that match about as well. */
  alternatives: Solution[];
  /** Directions that the target cannot determine. */
  undetermined: Direction[];
  warnings: string[];
}

const TRIALS = 256;
const STARTS_AT_ONCE = 4;
const DEFAULT_MAX_STARTS = 32;
const MAX_STARTS = 1024;
/** Pixels looked at while searching, and while polishing. */
const [COARSE_POINTS, FINE_POINTS] = [1024, 65_536];

function checkOptions({ method = 'auto', starts = 1, nearWeight = 0, maxEvaluations = 1 }: InvertOptions): void {
  if (!searchMethods.includes(method)) {
    throw new InputError(`The method "${method}" is unknown: use ${searchMethods.join(', ')}.`);
  }
  if (!Number.isInteger(starts) || starts < 1 || starts > MAX_STARTS) {
    throw new InputError(`The number of starts is ${starts}: give a whole number from 1 to ${MAX_STARTS}.`);
  }
  if (!(nearWeight >= 0 && nearWeight < 1e6)) throw new InputError(`The near weight is ${nearWeight}: try 0.01 to 1.`);
  if (!(maxEvaluations >= 1)) throw new InputError(`The limit of evaluations is ${maxEvaluations}: give 1 or more.`);
}

/** A Latin hypercube: along each axis, one point falls in each of `count` equal slices. */
function spreadPoints(count: number, dimensions: number, random: Random): Point[] {
  const slices = Array.from({ length: dimensions }, () => random.choose(count));
  return Array.from({ length: count }, (_, i) => slices.map((slice) => (slice[i] + random.uniform()) / count));
}

/** One run of the search, and its state. */
class Inverter {
  readonly #field: Field;
  readonly #options: InvertOptions;
  readonly #isImage: boolean;
  readonly #method: Inversion['method'];
  readonly #random: Random;
  readonly #box: Box;
  readonly #coarse: Objective;
  readonly #fine: Objective;
  #best?: Found;
  #interruption?: StopReason;

  constructor(field: Field, target: Target, options: InvertOptions) {
    const { method = 'auto', near, nearWeight = 0.05 } = options;
    this.#field = field;
    this.#options = options;
    this.#isImage = !('figures' in target);
    this.#method = method === 'auto' ? 'finite-difference' : method;
    this.#random = new Random(options.seed ?? 0, 'invert');
    this.#box = new Box(field.card, options.fixed, options.bounds);
    const anchor = near && { point: this.#box.point(near), weight: nearWeight };
    const [coarse, fine] = [COARSE_POINTS, FINE_POINTS].map((limit) => {
      const goal = makeGoal(field.card, target, options, limit, this.#random);
      return new Objective(field, this.#box, goal, { exact: method === 'gradient', anchor });
    });
    this.#coarse = coarse;
    this.#fine = fine;
  }

  async run(): Promise<Inversion> {
    const { measured } = this.#options;
    for (const objective of [this.#coarse, this.#fine]) {
      if (measured)
        await objective.correct(settingsRow(this.#field.card, measured.params), objective.goal.pick(measured.image));
    }
    const found = await this.#explore();
    if (this.#interruption) return this.#report({ ...found[0], stop: this.#interruption }, found);
    // A sample of the pixels cannot rank close rivals, so they are polished too.
    const rivals = distinctFrom(found[0].point, found, []).filter(({ cost }) => cost < 1.2 * found[0].cost);
    const searches = [found[0], ...rivals.slice(0, 1)].map(({ point }) => this.#search(point, 1e-4, 0.01));
    this.#best = undefined;
    const [best] = (await this.#runSearches(searches, this.#fine)).sort((a, b) => a.cost - b.cost);
    return this.#report(best, found);
  }

  get #evaluations(): number {
    return this.#coarse.evaluations + this.#fine.evaluations;
  }

  #search(start: Point, tolerance: number, radius: number): Search {
    if (this.#method === 'cma-es') return cmaEs(start, 10 * tolerance, radius, this.#random);
    if (this.#method === 'nelder-mead') return nelderMead(start, 10 * tolerance, radius);
    return levenbergMarquardt(start, tolerance);
  }

  /** The ends of the local searches, best first. */
  async #explore(): Promise<Found[]> {
    const {
      measured,
      near,
      start = measured?.params ?? near,
      maxEvaluations = Number.POSITIVE_INFINITY,
    } = this.#options;
    const starts = this.#options.starts ?? (measured ? 1 : undefined);
    const queue = start ? [this.#box.point(start)] : [];
    const maxStarts = starts ?? DEFAULT_MAX_STARTS;
    if (queue.length < maxStarts) {
      const count = Math.min(Math.max(TRIALS, 4 * maxStarts), Math.ceil(maxEvaluations / 2));
      const points = [this.#box.point(), ...spreadPoints(count - 1, this.#box.axes.length, this.#random)];
      const scores = await this.#coarse.answer({ points });
      const order = [...points.keys()].sort((a, b) => scores[a].cost - scores[b].cost);
      queue.push(...order.slice(0, maxStarts - queue.length).map((i) => points[i]));
    }
    const found: Found[] = [];
    while (queue.length > 0 && !this.#interruption) {
      const searches = queue.splice(0, STARTS_AT_ONCE).map((point) => this.#search(point, 3e-3, 0.15));
      found.push(...(await this.#runSearches(searches, this.#coarse)));
      found.sort((a, b) => a.cost - b.cost);
      if (starts === undefined && (await this.#isSettled(found))) break;
    }
    return found;
  }

  /** More starts are pointless once the match is exact, or is reachable and has been found twice. */
  async #isSettled([best, second]: Found[]): Promise<boolean> {
    const [{ cost }] = await this.#coarse.misfits({ points: [best.point] });
    if (cost < 1e-4) return true;
    const { gain } = await this.#coarse.levels(best.point);
    return this.#isReached(cost, gain) && second !== undefined && second.cost < 1.05 * best.cost;
  }

  #runSearches(searches: Search[], objective: Objective): Promise<Found[]> {
    const { signal, maxEvaluations = Number.POSITIVE_INFINITY, onProgress } = this.#options;
    return runTogether(
      searches,
      (question) => objective.answer(question),
      async (found) => {
        const best = found.reduce((a, b) => (b.cost < a.cost ? b : a), this.#best ?? found[0]);
        this.#best = best;
        await onProgress?.({ ...this.#solution(best.point, best.cost), evaluations: this.#evaluations });
        if (signal?.aborted) this.#interruption = 'cancelled';
        else if (this.#evaluations >= maxEvaluations) this.#interruption = 'evaluation-limit';
        return this.#interruption;
      },
    );
  }

  /** The model's own error, on the scale of the residuals. */
  #noise(gain: number): number {
    return this.#isImage ? (gain * (this.#field.card.quality.rmse ?? 0)) / this.#fine.goal.scale : 0;
  }

  #isReached(cost: number, gain: number): boolean {
    const tolerance = this.#isImage ? Math.max(0.1, Math.min(2.5 * this.#noise(gain), 0.7)) : 0.02;
    return Math.sqrt(cost) <= tolerance;
  }

  #solution(point: Point, cost: number): Solution {
    const relativeResidual = Math.sqrt(cost);
    const params = settingsOfRow(this.#field.card, this.#box.row(point));
    return { params, residual: relativeResidual * this.#fine.goal.scale, relativeResidual };
  }

  /**
   * Along a direction that the target leaves open, a search ends anywhere, often on a bound. This slides the solution
   * along such directions toward the start, as far as the match allows.
   */
  async #recentre(point: Point, cost: number, flat: Point[]): Promise<{ point: Point; cost: number }> {
    const { near, measured, start = measured?.params } = this.#options;
    if (near || flat.length === 0) return { point, cost };
    const points = [1, 0.5].map((share) => slideToward(point, this.#box.point(start), flat, share));
    const scores = await this.#fine.misfits({ points });
    const fits = scores.findIndex((score) => score.cost <= 1.2 * cost + 1e-5);
    return fits < 0 ? { point, cost } : { point: points[fits], cost: scores[fits].cost };
  }

  async #report(best: Found, found: Found[]): Promise<Inversion> {
    const [there] = await this.#fine.misfits({ points: [best.point], withSlopes: true });
    const { gain } = await this.#fine.levels(best.point);
    const flat = flatDirections(there.slope?.curvature ?? [], this.#noise(gain));
    const { point, cost } = await this.#recentre(best.point, there.cost, flat);
    const levels = await this.#fine.levels(point);
    const asGood = found.filter((other) => other.cost < 1.5 * found[0].cost + 4e-4);
    const others = distinctFrom(point, asGood, flat).map((other) => other.point);
    const scores = others.length > 0 ? await this.#fine.misfits({ points: others }) : [];
    return {
      ...this.#solution(point, cost),
      reachable: this.#isReached(cost, levels.gain),
      method: this.#method,
      stop: best.stop,
      evaluations: this.#evaluations,
      ...levels,
      activeBounds: activeBounds(this.#box, point),
      alternatives: others.map((other, i) => this.#solution(other, scores[i].cost)),
      undetermined: flat.map((vector) => describeDirection(this.#box.axes, vector)),
      warnings: rangeWarnings(this.#field.card, [this.#box.row(point)]),
    };
  }
}

/**
 * Finds the settings, within their trained ranges, at which `field` best matches `target`.
 *
 * @example
 * const { params, reachable } = await invert(model, { data, size: [64, 64], channels: 1 }, { fixed: { V1: 0 } });
 */
export async function invert(field: Field, target: Target, options: InvertOptions = {}): Promise<Inversion> {
  checkOptions(options);
  return new Inverter(field, target, options).run();
}
