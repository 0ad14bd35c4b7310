/**
 * What the local searches share. Each is a generator: it yields the points that it wants scored and is sent the
 * scores. That lets several run in step, with all their candidates in one call of the model.
 */

import { squaredDistance } from '../../numerics/design.ts';
import { clamp } from '../../numerics/numbers.ts';

/** In the unit box: each free setting runs from 0 at its lower bound to 1 at its upper. */
export type Point = number[];

export interface Score {
  /** A sum of squared residuals r. */
  cost: number;
  /** Present when asked for. */
  slope?: Slope;
}

/** J^T r and J^T J, for the Jacobian J of the residuals r. */
export interface Slope {
  gradient: number[];
  curvature: number[][];
}

export interface Question {
  points: Point[];
  withSlopes?: boolean;
}

export type StopReason = 'converged' | 'stalled' | 'iteration-limit' | 'evaluation-limit' | 'cancelled';

export interface Found {
  point: Point;
  cost: number;
  stop: StopReason;
}

export type Search = Generator<Question, StopReason, Score[]>;

/** A cost this small is float32 rounding: residuals are scaled so that a blank guess costs about 1. */
export const EXACT = 1e-11;

/** Sorts the lowest cost first. */
export function byCost(a: { cost: number }, b: { cost: number }): number {
  return a.cost - b.cost;
}

export function clampToBox(point: Point): Point {
  return point.map((u) => clamp(u, 0, 1));
}

/** Maps any vector smoothly into the box, so that a search without bounds can neither leave it nor stick to a wall. */
export function intoBox(vector: number[]): Point {
  return vector.map((x) => (1 - Math.cos(Math.PI * x)) / 2);
}

export function outOfBox(point: Point): number[] {
  return point.map((u) => Math.acos(1 - 2 * u) / Math.PI);
}

/**
 * Keeps a search within hard limits. A point outside costs what the nearest allowed one does, plus the squared distance
 * between them.
 */
export function* confined(search: Search, nearestAllowed: (point: Point) => Point): Search {
  let turn = search.next();
  while (!turn.done) {
    const asked = turn.value.points;
    const points = asked.map(nearestAllowed);
    const scores = yield { ...turn.value, points };
    turn = search.next(
      scores.map((score, k) => ({ ...score, cost: score.cost + squaredDistance(points[k], asked[k]) })),
    );
  }
  return turn.value;
}

/** Runs the searches to their ends, or until `interruption` gives a reason. Returns each one's best point. */
export async function runTogether(
  searches: Search[],
  answer: (question: Question) => Promise<Score[]>,
  interruption: (best: Found[]) => Promise<StopReason | undefined> | undefined = () => undefined,
): Promise<Found[]> {
  const found = searches.map((): Found => ({ point: [], cost: Number.POSITIVE_INFINITY, stop: 'converged' }));
  let asking = searches.map((search, index) => ({ index, turn: search.next() }));
  for (;;) {
    const open = asking.flatMap(({ index, turn }) => {
      if (!turn.done) return { index, question: turn.value };
      found[index].stop = turn.value;
      return [];
    });
    if (open.length === 0) return found;
    asking = [];
    for (const withSlopes of [false, true]) {
      const group = open.filter(({ question }) => Boolean(question.withSlopes) === withSlopes);
      if (group.length === 0) continue;
      const scores = await answer({ points: group.flatMap(({ question }) => question.points), withSlopes });
      for (const { index, question } of group) {
        const own = scores.splice(0, question.points.length);
        for (const [i, { cost }] of own.entries()) {
          const best = found[index];
          if (cost < best.cost || best.point.length === 0) Object.assign(best, { point: question.points[i], cost });
        }
        asking.push({ index, turn: searches[index].next(own) });
      }
    }
    const reason = await interruption(found);
    if (!reason) continue;
    for (const { index, turn } of asking) found[index].stop = turn.done ? turn.value : reason;
    return found;
  }
}
