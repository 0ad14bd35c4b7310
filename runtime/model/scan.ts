/** How far settings are from those that were measured. */

import { pack, unpack } from '../../formats/packed.ts';
import { latinHypercube, nearest, spreadSubset } from '../../numerics/design.ts';
import { quantile } from '../../numerics/metrics.ts';
import { Random } from '../../numerics/random.ts';
import { MAX_SCAN_POINTS, type ModelCard, type Param, type Scan } from './card.ts';
import { rangeWarnings } from './settings.ts';

/** The stored integer that stands for a setting's `max`. */
const TOP = 65_535;
/** Settings are far from the data at this many times the scan's own spacing. */
export const FAR = 1.6;
/** A fine scan does not make every gap of a few steps a danger. */
const MIN_SPACING = 0.05;

const unpacked = new WeakMap<Scan, number[][]>();

/** A row of settings in the unit box of their trained ranges. */
export function inUnitBox(params: Param[], row: ArrayLike<number>): number[] {
  return params.map(({ min, max }, i) => (max > min ? (row[i] - min) / (max - min) : 0));
}

/** The row of settings at a point of that box. */
export function rowInRanges(params: Param[], point: number[]): number[] {
  return params.map(({ min, max }, i) => min + point[i] * (max - min));
}

/** @param rows the distinct settings that were measured */
export function describeScan(params: Param[], rows: number[][], lengths: number[]): Scan {
  const places = rows.map((row) => inUnitBox(params, row));
  const points = spreadSubset(places, MAX_SCAN_POINTS);
  const gaps = points.map((point, i) => Math.min(1, nearest(points, point, i).distance));
  return {
    count: points.length,
    settings: pack(Uint16Array.from(points.flat(), (u) => Math.round(TOP * u))),
    spacing: Math.max(MIN_SPACING, quantile(gaps, 0.95)),
    lengths,
  };
}

/** The measured settings in the unit box; none if the card does not have them. */
export function scanPoints({ scan, params: { length } }: ModelCard): number[][] {
  if (!scan) return [];
  const known = unpacked.get(scan);
  if (known) return known;
  const flat = Array.from(new Uint16Array(unpack(scan.settings, 2 * scan.count * length).buffer), (u) => u / TOP);
  const points = Array.from({ length: scan.count }, (_, k) => flat.slice(k * length, (k + 1) * length));
  unpacked.set(scan, points);
  return points;
}

/** The distance to the nearest measured setting, in units of the scan's spacing; 0 if that is not known. */
export function remoteness(card: ModelCard, row: ArrayLike<number>): number {
  return card.scan ? nearest(scanPoints(card), inUnitBox(card.params, row)).distance / card.scan.spacing : 0;
}

/** Whether most of the ranges are far from the data, as when the settings were scanned one at a time. */
export function isThinScan(card: ModelCard): boolean {
  const points = latinHypercube(12, card.params.length, new Random('thin'));
  const far = points.filter((point) => remoteness(card, rowInRanges(card.params, point)) > FAR);
  return far.length > 0.75 * points.length;
}

/** Warns of settings in `rows` that are outside their ranges, or far from any measurement. */
export function settingsWarnings(card: ModelCard, rows: ArrayLike<number>[]): string[] {
  const far = rows.filter((row) => remoteness(card, row) > FAR && rangeWarnings(card, [row]).length === 0);
  if (far.length === 0) return rangeWarnings(card, rows);
  const which = rows.length > 1 ? `${far.length} of the ${rows.length} sets of settings are` : 'These settings are';
  const distance = `${remoteness(card, far[0]).toFixed(1)} times the scan's spacing`;
  return [
    ...rangeWarnings(card, rows),
    `${which} far from any that was measured (${distance}), so the model is guessing there.`,
  ];
}
