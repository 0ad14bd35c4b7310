/** Between the field's coordinates and positions on its grid. */
import { clamp } from './scale.ts';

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
