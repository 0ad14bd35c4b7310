/** Between the field's coordinates and positions on its grid. */
import { clamp } from '../../numerics/numbers.ts';
import type { ModelCard } from './card.ts';

export const AXIS_NAMES = ['x', 'y', 'z'];

export type SpacedGrid = Pick<ModelCard, 'grid' | 'spacing' | 'unit'>;

/** The field's coordinate of a position in samples, where the first sample's centre is 0. */
export function coordinateOf(index: number, length: number): number {
  return (2 * index + 1) / length - 1;
}

export function indexOf(coordinate: number, length: number): number {
  return ((coordinate + 1) * length - 1) / 2;
}

export function nearestIndex(coordinate: number, length: number): number {
  return clamp(Math.round(indexOf(coordinate, length)), 0, length - 1);
}

/** The unit of the axes, if the card says how far apart the samples are. */
export function physicalUnit({ unit, spacing, grid }: SpacedGrid): string | undefined {
  return unit && spacing?.length === grid.length ? unit : undefined;
}

/** The distance of a coordinate from the first sample's centre, in `physicalUnit` or else in samples. */
export function axisReading(card: SpacedGrid, axis: number, coordinate: number): number {
  return indexOf(coordinate, card.grid[axis]) * ((physicalUnit(card) && card.spacing?.[axis]) || 1);
}
