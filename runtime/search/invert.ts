/**
 * Inverse search: the settings that make a field show a target. Trial settings are screened on a sample of the pixels;
 * a local search runs from the best, and from more of them until the target is reached; the winner is polished on all
 * the pixels.
 */

import { z } from 'zod';
import type { Image } from '../../formats/image.ts';
import { between, checkOptions, choice, whole } from '../../formats/options.ts';
import { Random } from '../../numerics/random.ts';
import type { Field } from '../model/field.ts';
import { rangeWarnings, type Settings, settingsOfRow, settingsRow } from '../model/settings.ts';
import type { Watch } from '../progress.ts';
import { Box } from './box.ts';
import { cmaEs } from './cma-es.ts';
import {
  activeBounds,
  areApart,
  type Direction,
  describeDirection,
  distinctFrom,
  flatDirections,
  slideToward,
} from './diagnosis.ts';
import { type GoalOptions, makeGoal, type Target } from './goal.ts';
import { levenbergMarquardt } from './levenberg-marquardt.ts';
import { nelderMead } from './nelder-mead.ts';
import { Objective } from './objective.ts';
import { type Found, type Point, runTogether, type Search, type StopReason } from './search.ts';

export const searchMethods = ['auto', 'cma-es', 'nelder-mead', 'finite-difference', 'gradient'] as const;
export type SearchMethod = (typeof searchMethods)[number];

export interface InvertOptions extends GoalOptions, Watch {
  /** `auto`, the default, is least squares. */
  method?: SearchMethod;
  /** Where the first search starts. With `starts: 1`, it is the only one. */
  start?: Settings;
  /** How many local searches to run. By default as many as it takes to reach the target, up to 32. */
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
  measured?: { image: Image; params: Settings };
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

/** Trial settings before the first search, and before any further ones. */
const FIRST_TRIALS = 12;
const TRIALS = 256;
const FEW_SETTINGS = 4;
const STARTS_AT_ONCE = 4;
const DEFAULT_MAX_STARTS = 32;
const MAX_STARTS = 1024;
/** Pixels looked at while searching, and while polishing. */
const COARSE_POINTS = 1024;
const FINE_POINTS = 65_536;

const schema = z
  .object({
    method: choice('method', searchMethods),
    starts: whole(1, MAX_STARTS),
    nearWeight: between(0, 1e6),
    maxEvaluations: z.number().min(1, 'give 1 or more').or(z.literal(Number.POSITIVE_INFINITY)),
  })
  .partial();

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
      const goal = makeGoal(field, target, options, limit, this.#random);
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
    const searches = [found[0], ...rivals.slice(0, 1)].map(({ point }) => this.#search(point, 'polish'));
    this.#best = undefined;
    const [best] = (await this.#runSearches(searches, this.#fine)).sort((a, b) => a.cost - b.cost);
    return this.#report(best, found);
  }

  get #evaluations(): number {
    return this.#coarse.evaluations + this.#fine.evaluations;
  }

  #search(start: Point, phase: 'explore' | 'polish'): Search {
    const [tolerance, radius] = phase === 'explore' ? [0.03, 0.15] : [0.001, 0.01];
    if (this.#method === 'cma-es') return cmaEs(start, tolerance, radius, this.#random);
    if (this.#method === 'nelder-mead') return nelderMead(start, tolerance, radius);
    // Near a minimum one Gauss-Newton step takes nearly all that there is to gain.
    return levenbergMarquardt(start, 0.02);
  }

  /** Trial points, the most promising first. */
  async #screen(count: number): Promise<Point[]> {
    const affordable = Math.min(count, Math.ceil((this.#options.maxEvaluations ?? count * 2) / 2));
    const points = [this.#box.point(), ...spreadPoints(affordable - 1, this.#box.axes.length, this.#random)];
    const scores = await this.#coarse.answer({ points });
    return [...points.keys()].sort((a, b) => scores[a].cost - scores[b].cost).map((i) => points[i]);
  }

  /** Reflections of a solution that match nearly as well: the usual way in which an instrument has a second solution. */
  async #mirrorImages({ point, cost }: Found): Promise<Point[]> {
    const points = [point.map((u) => 1 - u), ...point.map((u, i) => point.with(i, 1 - u))];
    const scores = await this.#coarse.answer({ points });
    return points.filter((other, i) => scores[i].cost < 2 * cost + 0.02 && areApart(point, other, []));
  }

  /** The ends of the local searches, best first. */
  async #explore(): Promise<Found[]> {
    const { measured, near, start = measured?.params ?? near } = this.#options;
    const starts = this.#options.starts ?? (measured ? 1 : undefined);
    const dimensions = this.#box.axes.length;
    const found: Found[] = [];
    const searchFrom = async (points: Point[]): Promise<void> => {
      if (this.#interruption) return;
      found.push(
        ...(await this.#runSearches(
          points.map((point) => this.#search(point, 'explore')),
          this.#coarse,
        )),
      );
      found.sort((a, b) => a.cost - b.cost);
    };

    await searchFrom([start ? this.#box.point(start) : (await this.#screen(FIRST_TRIALS))[0]]);
    if (starts === 1 || this.#interruption) return found;
    // With few settings further searches cost little, and often find another solution.
    if (starts !== undefined || dimensions <= FEW_SETTINGS || !(await this.#isSettled(found))) {
      const more = (starts ?? DEFAULT_MAX_STARTS) - 1;
      const queue = (await this.#screen(Math.max(TRIALS, 4 * more))).slice(0, more);
      do await searchFrom(queue.splice(0, STARTS_AT_ONCE));
      while (queue.length > 0 && (starts !== undefined || !(await this.#isSettled(found))));
    }
    if (starts === undefined) await searchFrom((await this.#mirrorImages(found[0])).slice(0, STARTS_AT_ONCE));
    return found;
  }

  /** More starts are pointless once the match is as close as the model can tell, or is reachable and was found twice. */
  async #isSettled([best, second]: Found[]): Promise<boolean> {
    if (this.#interruption) return true;
    const [{ cost }] = await this.#coarse.misfits({ points: [best.point] });
    const { gain } = await this.#coarse.levels(best.point);
    if (Math.sqrt(cost) < Math.max(0.01, Math.min(0.07, 1.5 * this.#noise(gain)))) return true;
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
  async #recentre(point: Point, flat: Point[]): Promise<{ point: Point; cost: number }> {
    const { near, measured, start = measured?.params } = this.#options;
    const shares = near || flat.length === 0 ? [] : [1, 0.5];
    const points = [...shares.map((share) => slideToward(point, this.#box.point(start), flat, share)), point];
    const costs = (await this.#fine.misfits({ points })).map(({ cost }) => cost);
    const chosen = costs.findIndex((cost) => cost <= 1.2 * costs[shares.length] + 1e-5);
    return { point: points[chosen], cost: costs[chosen] };
  }

  async #report(best: Found, found: Found[]): Promise<Inversion> {
    // Least squares leaves a slope from its last step, which serves unless it includes the pull of `near`.
    const known = this.#options.near ? undefined : best.slope;
    const slope = known ?? (await this.#coarse.misfits({ points: [best.point], withSlopes: true }))[0].slope;
    const flat = flatDirections(slope?.curvature ?? [], this.#noise((await this.#coarse.levels(best.point)).gain));
    const { point, cost } = await this.#recentre(best.point, flat);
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
  checkOptions(schema, options);
  return new Inverter(field, target, options).run();
}
