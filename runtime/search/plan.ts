/** Which settings to measure: a first scan that fills the ranges, or the next that a model most needs. */

import { z } from 'zod';
import { InputError } from '../../formats/errors.ts';
import { checkOptions, whole } from '../../formats/options.ts';
import { latinHypercube, shortTour, spreadSubset, squaredDistance } from '../../numerics/design.ts';
import { correlation } from '../../numerics/gaussian-process.ts';
import { clamp } from '../../numerics/numbers.ts';
import { Random } from '../../numerics/random.ts';
import type { ModelCard, Param } from '../model/card.ts';
import { inUnitBox, scanPoints } from '../model/scan.ts';
import { type Settings, settingsOfRow } from '../model/settings.ts';
import { Box, type HardLimits } from './box.ts';
import { limitTexts } from './options.ts';
import type { Point } from './search.ts';

/** How many settings to plan, and within which limits. */
export interface PlanOptions extends Omit<HardLimits, 'maxStep'> {
  /** How many settings: up to 5,000 for a first scan, and 500 from a model. */
  count: number;
  seed?: number;
}

/** [low, high] by name. A name may end in its unit, as in `V1 [V]`. */
export type Ranges = Record<string, [number, number]>;

const MAX_SETTINGS = 256;
const MAX_KNOWN = 500;
const MIN_CANDIDATES = 1000;
/** The variance of a measurement, over that of the beam across the scan. */
const NOISE = 0.01;

export function paramsOfRanges(ranges: Ranges): Param[] {
  const entries = Object.entries(ranges);
  if (entries.length === 0 || entries.length > MAX_SETTINGS)
    throw new InputError(`Give a range for each of 1 to ${MAX_SETTINGS} settings.`);
  return entries.map(([label, [min, max]]) => {
    if (!(Number.isFinite(max - min) && min < max))
      throw new InputError(`The range of "${label}" is ${min} to ${max}: give a lower and a higher number.`);
    const [, name, unit] = /^(.+?) ?\[([^[\]]*)\]$/.exec(label) ?? ['', label, ''];
    return { name, unit, min, max, default: (min + max) / 2 };
  });
}

/** A Latin hypercube within the limits, that reaches to the walls. */
function allowedPoints(box: Box, count: number, random: Random): Point[] {
  const draw = (drawn: number): Point[] =>
    latinHypercube(drawn, box.axes.length, random).map((point) =>
      point.map((u) => (drawn > 1 ? Math.floor(u * drawn) / (drawn - 1) : 0.5)),
    );
  for (let drawn = count; drawn * box.axes.length < 2e6; drawn *= 4) {
    const allowed = draw(drawn).filter((point) => box.allows(point));
    if (allowed.length >= count) return allowed.slice(0, count);
  }
  // The limits leave a sliver, which points seldom hit by chance.
  return draw(count).map((point) => box.nearestAllowed(point));
}

/** Swaps one setting between two points wherever that makes the points less crowded. Each axis keeps its values. */
function spreadOut(points: Point[], box: Box, random: Random): Point[] {
  const dimensions = box.axes.length;
  const crowding = (...rows: number[]): number => {
    let sum = 0;
    for (const i of rows) {
      for (let k = 0; k < points.length; k++)
        if (k !== i) sum += 1 / (1e-9 + squaredDistance(points[k], points[i])) ** 4;
    }
    return sum;
  };
  const tries = Math.min(100 * points.length, 2e7 / (points.length * dimensions));
  for (let attempt = 0; attempt < tries && points.length > 1; attempt++) {
    const [i, j] = random.choose(points.length, 2);
    const axis = random.integer(dimensions);
    const [a, b] = [points[i], points[j]];
    const before = crowding(i, j);
    [points[i], points[j]] = [a.with(axis, b[axis]), b.with(axis, a[axis])];
    if (crowding(i, j) >= before || !box.allows(points[i]) || !box.allows(points[j])) [points[i], points[j]] = [a, b];
  }
  return points;
}

/** Takes in turn the candidate whose measurement would most lower a Gaussian process's variance over them all. */
function mostInformative(card: ModelCard, box: Box, count: number, random: Random): Point[] {
  if (!card.scan)
    throw new InputError(
      'This model does not say where it was measured: train it again with this fieldcast, or give ranges.',
    );
  const covariance = { profile: 'matern52' as const, lengths: card.scan.lengths };
  const candidates = allowedPoints(box, Math.max(MIN_CANDIDATES, 3 * count), random);
  const known = spreadSubset(scanPoints(card), MAX_KNOWN);
  const places = [...candidates.map((point) => inUnitBox(card.params, box.row(point))), ...known];
  const matrix = places.map((p) => Float64Array.from(places, (q) => correlation(p, q, covariance)));
  const observe = (k: number, size: number): void => {
    const column = matrix[k].slice();
    for (let i = 0; i < size; i++) {
      const share = column[i] / (column[k] + NOISE);
      for (let j = 0, row = matrix[i]; j < size; j++) row[j] -= share * column[j];
    }
  };
  for (let k = places.length - 1; k >= candidates.length; k--) observe(k, k);
  const chosen = new Set<number>();
  while (chosen.size < count) {
    const gains = candidates.map((_, k) => {
      let sum = 0;
      for (let i = 0; i < candidates.length; i++) sum += matrix[k][i] * matrix[k][i];
      return chosen.has(k) ? -1 : sum / (matrix[k][k] + NOISE);
    });
    const best = gains.indexOf(Math.max(...gains));
    observe(best, candidates.length);
    chosen.add(best);
  }
  return [...chosen].map((k) => candidates[k]);
}

/** The row at a point, with five digits of each free setting's range, unless rounding could cross a limit. */
function roundedRow(params: Param[], box: Box, point: Point): number[] {
  const exact = box.row(point);
  const rounded = [...exact];
  for (const { index, low, high } of box.axes) {
    const { min, max } = params[index];
    rounded[index] = Number(exact[index].toFixed(clamp(5 - Math.ceil(Math.log10(max - min)), 0, 100)));
    if (rounded[index] < low || rounded[index] > high) return exact;
  }
  return box.limits.length === 0 ? rounded : exact;
}

/**
 * Settings to measure, ordered so that the moves between them are short.
 *
 * @param source ranges for a first scan, or a model, for the settings that it would learn most from
 *
 * @example
 * const first = plan({ V1: [-5, 5], V2: [-5, 5] }, { count: 30 });
 * const next = plan(model, { count: 30 });
 */
export function plan(source: Ranges | { card: ModelCard }, options: PlanOptions): Settings[] {
  const card = 'card' in source && !Array.isArray(source.card) ? source.card : undefined;
  const { count, seed = 0 } = options;
  checkOptions(z.object({ count: whole(1, card ? 500 : 5000), constraints: limitTexts.optional() }), options);
  const params = card?.params ?? paramsOfRanges(source as Ranges);
  const box = new Box({ params }, options);
  const random = new Random(seed, 'plan');
  const points = card
    ? mostInformative(card, box, count, random)
    : spreadOut(allowedPoints(box, count, random), box, random);
  return shortTour(points).map((point) => settingsOfRow({ params }, roundedRow(params, box, point)));
}
