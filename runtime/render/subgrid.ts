/** A box or a slice of a model's grid, named by sample indices, as a region to render. */

import { InputError } from '../../formats/errors.ts';
import { resampled, withAxisCount } from '../../formats/geometry.ts';
import type { PlacedGrid } from '../../formats/volume-writers.ts';
import { checkSize, onEveryAxis, type Region } from '../../numerics/image/grid.ts';
import { geometryOf, type ModelCard } from '../model/card.ts';

const AXES = ['x', 'y', 'z'] as const;

export interface SubgridOptions {
  /** For each axis, x first: the first index on the model's grid, and the one after the last. Each is optional. */
  box?: [start?: number, end?: number][];
  /** One index on one axis, as in `{ z: 40 }`. The result has no such axis. */
  slice?: Partial<Record<(typeof AXES)[number], number>>;
  /** Samples per axis across the box; a sliced axis is left out. Default: those of the model's own grid. */
  size?: number[];
}

export interface Subgrid extends PlacedGrid {
  /** Absent if it is the whole. */
  region?: Region;
  /** `size` without the sliced axes. */
  kept: number[];
  keptAxes: number[];
}

function boundsOf(grid: number[], { box, slice = {} }: SubgridOptions): [number, number][] {
  if (box && box.length !== grid.length) {
    throw new InputError(`The region has ${box.length} axes and the model ${grid.length}: give START:END for each.`);
  }
  const axes: string[] = AXES.slice(0, grid.length);
  const sliced = Object.keys(slice);
  if (sliced.some((axis) => !axes.includes(axis)) || sliced.length >= grid.length) {
    throw new InputError(`Cannot slice a ${grid.length}D model along ${sliced}: name some, not all, of ${axes}.`);
  }
  return grid.map((length, axis) => {
    const at = slice[AXES[axis]];
    const [start = 0, end = length] = at === undefined ? (box?.[axis] ?? []) : [at, at + 1];
    if ([start, end].every(Number.isInteger) && start >= 0 && start < end && end <= length) return [start, end];
    const remedy = at === undefined ? `whole numbers with 0 <= START < END <= ${length}` : `0 to ${length - 1}`;
    throw new InputError(`${AXES[axis]}=${at ?? `${start}:${end}`} is not in the model's grid: give ${remedy}.`);
  });
}

export function planSubgrid(card: ModelCard, options: SubgridOptions): Subgrid {
  const { grid, channels } = card;
  const bounds = boundsOf(grid, options);
  const free = grid.flatMap((_, axis) => (options.slice?.[AXES[axis]] === undefined ? axis : []));
  const kept = onEveryAxis(options.size ?? free.map((axis) => bounds[axis][1] - bounds[axis][0]), free.length);
  checkSize(kept, free.length);
  const size = grid.map((_, axis) => kept[free.indexOf(axis)] ?? 1);
  const steps = bounds.map(([start, end], axis) => (end - start) / size[axis]);
  const region: Region = bounds.map(([start, end], axis) => [(2 * start) / grid[axis] - 1, (2 * end) / grid[axis] - 1]);
  const first = bounds.map(([start], axis) => start + (steps[axis] - 1) / 2);
  return {
    size,
    kept,
    channels,
    ...((options.box || free.length < grid.length) && { region }),
    keptAxes: free,
    geometry: resampled(withAxisCount(geometryOf(card), grid.length) ?? { spacing: grid.map(() => 1) }, first, steps),
  };
}
