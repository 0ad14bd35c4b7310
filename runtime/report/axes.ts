/** The axes of a picture in a figure, and the ticks of its colour bar. */
import type { Region } from '../../numerics/image/grid.ts';
import { tickLabel, ticks } from '../../numerics/ticks.ts';
import { AXIS_NAMES, axisReading, physicalUnit, type SpacedGrid } from '../model/positions.ts';
import { FAINT, faint, text } from './svg.ts';

export interface Axis {
  title: string;
  /** What it reads at the picture's left and right edges, or at its top and bottom. */
  ends: [number, number];
  /** The true distance between them. */
  length: number;
}

/** The colours of a picture, and the values at their ends. */
export interface ColourBar {
  colours: string;
  range: [number, number];
  isLog?: boolean;
}

/**
 * Across and down a picture of a grid.
 *
 * @param region the part that is shown, in the field's coordinates; by default, all
 * @param shown which two of a volume's axes
 */
export function axesOf(card: SpacedGrid, region?: Region, shown = [0, 1]): Axis[] {
  const unit = physicalUnit(card) ?? (card.grid.length === 3 ? 'voxels' : 'pixels');
  return shown.map((axis) => {
    const [from, to] = region?.[axis] ?? [-1, 1];
    return {
      title: `${AXIS_NAMES[axis]}, ${unit}`,
      ends: [axisReading(card, axis, from), axisReading(card, axis, to)],
      length: (to - from) * card.grid[axis] * (card.spacing?.[axis] ?? 1),
    };
  });
}

/** Each tick's label, and its distance from the start of a side that is `length` pixels long. */
function marks(ends: [number, number], length: number, pitch: number, isLog = false): [string, number][] {
  const [from, to] = ends.map((end) => (isLog ? Math.log(end) : end));
  return ticks(ends, length / pitch, isLog).map((value) => [
    tickLabel(value),
    (length * ((isLog ? Math.log(value) : value) - from)) / (to - from),
  ]);
}

function tick(path: string): string {
  return `<path d="${path}" stroke="${FAINT}"/>`;
}

export function ticksBelow({ ends }: Axis, left: number, [width, height]: number[]): string[] {
  return marks(ends, width, 48).flatMap(([label, x]) => [
    tick(`M${left + x} ${height}v4`),
    // One at the very end would run into the next picture's first.
    x < width - 4 * label.length ? text(label, left + x, height + 16, faint('middle')) : '',
  ]);
}

export function ticksLeft({ ends }: Axis, left: number, height: number): string[] {
  return marks(ends, height, 40).flatMap(([label, y]) => [
    tick(`M${left} ${y}h-4`),
    text(label, left - 7, y + 4, faint('end')),
  ]);
}

export function colourTicks({ range, isLog }: ColourBar, right: number, height: number): string[] {
  return marks(range, height, 32, isLog).flatMap(([label, up]) => [
    tick(`M${right} ${height - up}h4`),
    text(label, right + 7, height - up + 4, faint('start')),
  ]);
}
