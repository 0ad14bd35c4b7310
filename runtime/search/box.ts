/** The settings that a search may change, their hard limits, and the map between them and the unit box. */
import { InputError } from '../../formats/errors.ts';
import { dot } from '../../numerics/cholesky.ts';
import { type HalfSpace, minimiseQuadratic } from '../../numerics/quadratic-program.ts';
import type { ModelCard } from '../model/card.ts';
import { indexOfSetting, type Settings, settingsRow } from '../model/settings.ts';
import { type Limit, parseLimit } from './limits.ts';
import { clampToBox, type Point } from './search.ts';

export interface Axis {
  name: string;
  /** The setting's position in `params`. */
  index: number;
  low: number;
  high: number;
}

/** No method ever breaks these. */
export interface HardLimits {
  /** Settings that must not change. */
  fixed?: Settings;
  /** [low, high], tighter than the trained range. */
  bounds?: Record<string, [number, number]>;
  /** How far each of these settings may move from where it is now: at `measured`, or else `start`, or else `near`. */
  maxStep?: Settings;
  /** Linear limits between settings, such as `V1-V2<=3` or `|V1-V2|<=3`. */
  constraints?: string[];
}

/** Points are kept this far inside a linear limit, so that rounding cannot carry them over it. */
const MARGIN = 1e-9;

interface Bound {
  name: string;
  ends: [low: number, high: number];
  /** The subject and verb of a message that says what it leaves of the range. */
  leaves: string;
}

/** Each `maxStep` as a bound. Rounding is inward. */
function stepBounds(card: Pick<ModelCard, 'params'>, maxStep: Settings, present: Settings): Bound[] {
  return Object.entries(maxStep).map(([name, step]) => {
    indexOfSetting(card, name);
    if (!Object.hasOwn(present, name)) {
      throw new InputError(
        `\`maxStep\` limits the move of "${name}" from where it is now: give that value in \`start\`.`,
      );
    }
    const now = present[name];
    const reach = Math.max(0, step - 4 * Number.EPSILON * (step + Math.abs(now)));
    return { name, ends: [now - reach, now + reach], leaves: `A step of at most ${step} from ${now} leaves` };
  });
}

/** The point nearest to `point` within `limits`, if they leave any. */
function project(point: Point, limits: HalfSpace[]): Point | undefined {
  const gradient = point.map((u) => -u);
  return minimiseQuadratic(gradient, limits);
}

export class Box {
  readonly axes: Axis[];
  /** The linear limits in the unit box, and then its walls. Empty if there are only the walls. */
  readonly limits: HalfSpace[] = [];
  readonly #card: Pick<ModelCard, 'params'>;
  /** A full row of `params`, for the settings that are not free. */
  readonly #held: number[];

  /** @param present where the instrument is now */
  constructor(card: Pick<ModelCard, 'params'>, limits: HardLimits = {}, present: Settings = {}) {
    const { fixed = {}, bounds = {}, maxStep = {}, constraints = [] } = limits;
    this.#card = card;
    this.#held = settingsRow(card, fixed);
    const axes = card.params.map(({ name, min, max }, index) => ({ name, index, low: min, high: max }));
    const given = Object.entries(bounds).map(
      ([name, ends]): Bound => ({ name, ends, leaves: `The bounds ${ends[0]} to ${ends[1]} leave` }),
    );
    for (const { name, ends, leaves } of [...given, ...stepBounds(card, maxStep, present)]) {
      const [low, high] = ends;
      const axis = axes[indexOfSetting(card, name)];
      const isFixed = Object.hasOwn(fixed, name);
      const [least, most] = isFixed ? [fixed[name], fixed[name]] : [axis.low, axis.high];
      if (!(low <= high && low <= most && high >= least)) {
        const isWhole = least === card.params[axis.index].min && most === card.params[axis.index].max;
        const left = isFixed
          ? `no room for its fixed value, ${least}`
          : `nothing of its ${isWhole ? 'trained range' : 'bounds'}, ${least} to ${most}`;
        throw new InputError(`The limits of "${name}" contradict each other. ${leaves} ${left}.`);
      }
      Object.assign(axis, { low: Math.max(low, axis.low), high: Math.min(high, axis.high) });
    }
    const unfixed = axes.filter(({ name }) => !Object.hasOwn(fixed, name));
    for (const { index, low } of unfixed) this.#held[index] = low;
    this.axes = unfixed.filter(({ low, high }) => Math.fround(low) < Math.fround(high));
    if (this.axes.length === 0) throw new InputError('No setting is free to change, so there is nothing to search.');
    const names = card.params.map(({ name }) => name);
    this.#restrict(constraints.flatMap((text) => parseLimit(text, names)));
  }

  /** The row of `params` at a point. */
  row(point: Point): number[] {
    const row = [...this.#held];
    for (const [i, { index, low, high }] of this.axes.entries()) {
      row[index] = Math.min(high, low + point[i] * (high - low));
    }
    return row;
  }

  /** The allowed point nearest to some settings. Omitted ones take their defaults. */
  point(settings?: Settings): Point {
    return this.pointOfRow(settingsRow(this.#card, settings));
  }

  pointOfRow(row: number[]): Point {
    return this.nearestAllowed(this.axes.map(({ index, low, high }) => (row[index] - low) / (high - low)));
  }

  allows(point: Point): boolean {
    return this.limits.every(({ normal, bound }) => dot(normal, point) <= bound + MARGIN / 2);
  }

  nearestAllowed(point: Point): Point {
    const clamped = clampToBox(point);
    if (this.allows(clamped)) return clamped;
    const projected = project(point, this.limits);
    if (projected && this.allows(clampToBox(projected))) return clampToBox(projected);
    throw new InputError('The limits leave too little room to search in: loosen one of them.');
  }

  #restrict(limits: Limit[]): void {
    if (limits.length === 0) return;
    const walls = this.axes.flatMap((_, i) =>
      [1, -1].map((side) => ({ normal: this.axes.map((__, j) => (i === j ? side : 0)), bound: +(side > 0) })),
    );
    const inBox = limits.map(({ text, normal, bound }) => {
      const slopes = this.axes.map(({ index, low, high }) => normal[index] * (high - low));
      const length = Math.hypot(...slopes) || 1;
      return { text, normal: slopes.map((slope) => slope / length), bound: (bound - dot(normal, this.#held)) / length };
    });
    const isFree = ({ normal }: HalfSpace): boolean => normal.some((slope) => slope !== 0);
    const within = (some: Limit[], margin: number): HalfSpace[] => [
      ...some.filter(isFree).map(({ normal, bound }) => ({ normal, bound: bound - margin })),
      ...walls,
    ];
    const middle = this.axes.map(() => 0.5);
    const canHold = (some: Limit[], margin: number): boolean => {
      const centre = project(middle, within(some, margin));
      const isInside =
        centre && within(some, margin).every(({ normal, bound }) => dot(normal, centre) <= bound + MARGIN / 4);
      return Boolean(isInside) && some.every((limit) => isFree(limit) || limit.bound >= 0);
    };
    // An equality has no inside, and holds to rounding.
    const margin = [MARGIN, 0].find((one) => canHold(inBox, one));
    if (margin === undefined) {
      // Each limit is dropped in turn if the rest contradict each other without it.
      let culprits = inBox;
      for (const limit of inBox) {
        const rest = culprits.filter((other) => other !== limit);
        if (!canHold(rest, 0)) culprits = rest;
      }
      const texts = [...new Set(culprits.map(({ text }) => `"${text}"`))].join(' and ');
      throw new InputError(
        `The limits contradict each other: no settings within their ranges, bounds and steps meet ${texts}.`,
      );
    }
    this.limits.push(...within(inBox, margin));
  }
}
