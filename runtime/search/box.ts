/** The settings that a search may change, and the map between them and the unit box. */
import { InputError } from '../../formats/errors.ts';
import type { ModelCard } from '../model/card.ts';
import { indexOfSetting, type Settings, settingsRow } from '../model/settings.ts';
import type { Point } from './search.ts';

export interface Axis {
  name: string;
  /** The setting's position in `params`. */
  index: number;
  low: number;
  high: number;
}

export class Box {
  readonly axes: Axis[];
  readonly #card: ModelCard;
  /** A full row of `params`, for the settings that are not free. */
  readonly #held: number[];

  constructor(card: ModelCard, fixed: Settings = {}, bounds: Record<string, [number, number]> = {}) {
    this.#card = card;
    this.#held = settingsRow(card, fixed);
    const axes = card.params.map(({ name, min, max }, index) => ({ name, index, low: min, high: max }));
    for (const [name, [low, high]] of Object.entries(bounds)) {
      const axis = axes[indexOfSetting(card, name)];
      if (!(low <= high && low <= axis.high && high >= axis.low)) {
        throw new InputError(
          `The bounds ${low} to ${high} of "${name}" leave nothing of its trained range, ${axis.low} to ${axis.high}: ` +
            'give the lower first, and within that range.',
        );
      }
      Object.assign(axis, { low: Math.max(low, axis.low), high: Math.min(high, axis.high) });
    }
    const unfixed = axes.filter(({ name }) => !Object.hasOwn(fixed, name));
    for (const { index, low } of unfixed) this.#held[index] = low;
    this.axes = unfixed.filter(({ low, high }) => Math.fround(low) < Math.fround(high));
    if (this.axes.length === 0) throw new InputError('No setting is free to change, so there is nothing to search.');
  }

  /** The row of `params` at a point. */
  row(point: Point): number[] {
    const row = [...this.#held];
    for (const [i, { index, low, high }] of this.axes.entries()) {
      row[index] = Math.min(high, low + point[i] * (high - low));
    }
    return row;
  }

  /** The point nearest to some settings. Omitted ones take their defaults. */
  point(settings?: Settings): Point {
    const row = settingsRow(this.#card, settings);
    return this.axes.map(({ index, low, high }) => Math.min(1, Math.max(0, (row[index] - low) / (high - low))));
  }
}
