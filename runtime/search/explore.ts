/**
 * Finds the minima of a goal. Trial settings are screened on a few pixels; a local search runs from the best, and from
 * more of them until the target is reached; then twins are looked for; and the winner is polished on all the pixels.
 */
import { latinHypercube } from '../../numerics/design.ts';
import type { Random } from '../../numerics/random.ts';
import type { ModelCard } from '../model/card.ts';
import { isThinScan, remoteness, rowInRanges, scanPoints } from '../model/scan.ts';
import { settingsOfRow } from '../model/settings.ts';
import type { Box } from './box.ts';
import { cmaEs } from './cma-es.ts';
import { areApart, distinctFrom } from './diagnosis.ts';
import type { Judgement } from './goal.ts';
import { levenbergMarquardt } from './levenberg-marquardt.ts';
import { nelderMead } from './nelder-mead.ts';
import type { Objective } from './objective.ts';
import type { InvertOptions } from './options.ts';
import { type Preferences, prefer } from './preferences.ts';
import {
  byCost,
  confined,
  type Found,
  type Point,
  type Question,
  runTogether,
  type Score,
  type Search,
  type StopReason,
} from './search.ts';

/** Trial settings before the first search, and before any further ones. */
const FIRST_TRIALS = 12;
const TRIALS = 256;
const STARTS_AT_ONCE = 4;
const DEFAULT_MAX_STARTS = 32;
/** Where twins are possible, the search goes on until this many starts in a row have found no new solution. */
const FRUITLESS_STARTS = 8;
const MAX_REFLECTIONS = 255;

/** The same goal on ever more pixels. */
export type Objectives = Record<'rough' | 'coarse' | 'fine', Objective>;

export class Explorer {
  interruption?: StopReason;
  /** Whether the model shows the target somewhere far from the data, though not near it. */
  hasFarMatch = false;
  readonly #card: ModelCard;
  readonly #box: Box;
  readonly #objectives: Objectives;
  readonly #options: InvertOptions;
  readonly #preferences: Preferences;
  readonly #random: Random;
  /** The ends of the local searches, best first. */
  readonly #found: Found[] = [];
  #best?: Found;

  constructor(
    card: ModelCard,
    box: Box,
    objectives: Objectives,
    options: InvertOptions,
    preferences: Preferences,
    random: Random,
  ) {
    this.#card = card;
    this.#box = box;
    this.#objectives = objectives;
    this.#options = options;
    this.#preferences = preferences;
    this.#random = random;
  }

  get evaluations(): number {
    return Object.values(this.#objectives).reduce((sum, { evaluations }) => sum + evaluations, 0);
  }

  async judge(point: Point): Promise<Judgement> {
    const { fine } = this.#objectives;
    const row = this.#box.row(point);
    return fine.goal.judge((await fine.predict([row]))[0], row);
  }

  /** The misfit together with the preferences. */
  async score(objective: Objective, question: Question): Promise<Score[]> {
    const scores = await objective.misfits(question);
    return scores.map((score, k) => prefer(this.#card, this.#box, this.#preferences, question.points[k], score));
  }

  /** @param start where the first search begins, if the user has said */
  async run(start?: Point): Promise<{ best: Found; found: Found[] }> {
    await this.#explore(start);
    if (!this.interruption && this.#options.starts !== 1) await this.#lookFarther();
    const found = this.#found;
    if (this.interruption) return { best: { ...found[0], stop: this.interruption }, found };
    // A sample of the pixels cannot rank close rivals, so they are polished too.
    const rival = distinctFrom(found[0].point, found).find(({ cost }) => cost < 1.3 * found[0].cost);
    this.#best = undefined;
    const polished = await this.#descend(rival ? [found[0].point, rival.point] : [found[0].point], 'fine');
    return { best: polished.sort(byCost)[0], found };
  }

  async #explore(start?: Point): Promise<void> {
    const { measured, starts = measured ? 1 : undefined } = this.#options;
    const isThin = isThinScan(this.#card);
    // In a thin scan, only the measured settings are worth a start.
    const measuredPoints = isThin && !(start && starts === 1) ? await this.#ranked(this.#measuredPoints()) : undefined;
    const first = start ?? (measuredPoints ?? (await this.#ranked(this.#trials(FIRST_TRIALS))))[0];
    await this.#searchFrom([first]);
    if (starts === 1 || this.interruption) return;
    const mayHaveTwins = this.#card.search?.hasTwins ?? true;
    if (starts === undefined && !mayHaveTwins && (await this.#isSettled())) return;

    const more = (starts ?? DEFAULT_MAX_STARTS) - 1;
    const trials = measuredPoints ?? (await this.#ranked(this.#trials(Math.max(TRIALS, 4 * more))));
    const queue = trials.filter((point) => String(point) !== String(first)).slice(0, more);
    for (let fruitless = 0; queue.length > 0 && !this.interruption; ) {
      const before = this.#solutionCount();
      await this.#searchFrom(queue.splice(0, STARTS_AT_ONCE));
      if (starts === undefined && isThin) break;
      fruitless = this.#solutionCount() > before && before < STARTS_AT_ONCE ? 0 : fruitless + STARTS_AT_ONCE;
      if (starts === undefined && (!mayHaveTwins || fruitless >= FRUITLESS_STARTS) && (await this.#isSettled())) break;
    }
    if (starts === undefined && !this.interruption) await this.#searchFrom(await this.#reflections(this.#found[0]));
  }

  /** If only the preference for data holds the best match back, it is let go, to see whether the target lies beyond. */
  async #lookFarther(): Promise<void> {
    const [{ point }] = this.#found;
    if (remoteness(this.#card, this.#box.row(point)) <= 1 || (await this.judge(point)).verdict === 'reached') return;
    const { coarse } = this.#objectives;
    const [far] = await runTogether([this.#search(point, false)], (question) => coarse.misfits(question));
    this.hasFarMatch = (await this.judge(far.point)).verdict === 'reached';
    if (this.hasFarMatch) await this.#searchFrom([far.point]);
  }

  #measuredPoints(): Point[] {
    const points = scanPoints(this.#card).map((place) => this.#box.pointOfRow(rowInRanges(this.#card.params, place)));
    const distinct = [...new Map(points.map((point) => [String(point), point])).values()];
    return distinct.slice(0, this.#affordable(points.length));
  }

  /** Screening may take half of the evaluations that the user allows. */
  #affordable(count: number): number {
    return Math.min(count, Math.ceil((this.#options.maxEvaluations ?? count * 2) / 2));
  }

  #trials(count: number): Point[] {
    const spread = latinHypercube(this.#affordable(count) - 1, this.#box.axes.length, this.#random);
    return [this.#preferences.home, ...spread.map((point) => this.#box.nearestAllowed(point))];
  }

  /** The most promising first. */
  async #ranked(points: Point[]): Promise<Point[]> {
    const scores = await this.score(this.#objectives.rough, { points });
    return [...points.keys()].sort((a, b) => scores[a].cost - scores[b].cost).map((i) => points[i]);
  }

  /** The best reflections of a solution in subsets of its settings, which is how instruments usually have twins. */
  async #reflections({ point }: Found): Promise<Point[]> {
    const n = point.length;
    const centre = this.#box.point();
    const isFlipped = (k: number, i: number): boolean => {
      if (2 ** n - 1 <= MAX_REFLECTIONS) return (((k + 1) >> i) & 1) === 1;
      // With too many subsets to try: all, each one alone, all but one, and then some at random.
      return k <= 2 * n ? (k % n === i && k > 0) !== (k === 0 || k > n) : this.#random.uniform() < 0.5;
    };
    const reflected = Array.from({ length: Math.min(2 ** n - 1, MAX_REFLECTIONS) }, (_, k) =>
      this.#box.nearestAllowed(point.map((u, i) => (isFlipped(k, i) ? 2 * centre[i] - u : u))),
    );
    const fresh = reflected.filter((other) => this.#found.every((known) => areApart(known.point, other)));
    const [own, ...scores] = await this.score(this.#objectives.rough, { points: [point, ...fresh] });
    const promising = fresh
      .map((other, k) => ({ point: other, cost: scores[k].cost }))
      .filter(({ cost }) => cost < 16 * own.cost + 0.1)
      .sort(byCost);
    return distinctFrom(point, promising)
      .slice(0, STARTS_AT_ONCE)
      .map((other) => other.point);
  }

  /** How many distinct ends are about as good as the best. */
  #solutionCount(): number {
    const [best] = this.#found;
    const close = this.#found.filter(({ cost }) => cost < 2 * best.cost + 4e-4);
    return 1 + distinctFrom(best.point, close).length;
  }

  /** More starts are pointless once the target is reached, or the same best match has been found three times. */
  async #isSettled(): Promise<boolean> {
    const [best, , third] = this.#found;
    if (third && third.cost < 1.02 * best.cost && this.#found.length > 2 * STARTS_AT_ONCE) return true;
    return !this.#options.minimise && (await this.judge(best.point)).verdict === 'reached';
  }

  async #searchFrom(points: Point[]): Promise<void> {
    this.#found.push(...(await this.#descend(points, 'coarse')));
    this.#found.sort(byCost);
  }

  #search(start: Point, isPolish: boolean): Search {
    const { method, minimise } = this.#options;
    const [tolerance, radius] = isPolish ? [0.001, 0.01] : [0.03, 0.15];
    const allowed = (search: Search): Search => confined(search, (point) => this.#box.nearestAllowed(point));
    if (method === 'cma-es') return allowed(cmaEs(start, tolerance, radius, this.#random));
    if (method === 'nelder-mead') return allowed(nelderMead(start, tolerance, radius));
    // Near a match, one Gauss-Newton step takes nearly all that there is to gain. A minimum above zero needs more.
    return allowed(levenbergMarquardt(start, minimise ? tolerance / 100 : 0.02, this.#box.limits));
  }

  #descend(starts: Point[], detail: 'coarse' | 'fine'): Promise<Found[]> {
    const { signal, maxEvaluations = Number.POSITIVE_INFINITY, onProgress } = this.#options;
    const objective = this.#objectives[detail];
    return runTogether(
      starts.map((start) => this.#search(start, detail === 'fine')),
      (question) => this.score(objective, question),
      async (found) => {
        const best = found.reduce((a, b) => (b.cost < a.cost ? b : a), this.#best ?? found[0]);
        this.#best = best;
        const { evaluations } = this;
        const params = settingsOfRow(this.#card, this.#box.row(best.point));
        const relativeResidual = Math.sqrt(best.cost);
        await onProgress?.({
          params,
          residual: relativeResidual * objective.goal.scale,
          relativeResidual,
          evaluations,
        });
        if (signal?.aborted) this.interruption = 'cancelled';
        else if (evaluations >= maxEvaluations) this.interruption = 'evaluation-limit';
        return this.interruption;
      },
    );
  }
}
