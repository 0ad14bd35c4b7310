/** Pan, zoom and the cursor, which all pictures of a workspace share. */

import { clamp } from '../../numerics/numbers.ts';
import { coordinateOf, nearestIndex } from '../../runtime/model/positions.ts';
import { MAX_ZOOM } from '../state.ts';
import type { Gestures, Position } from '../ui/gestures.ts';
import type { Workspace } from '../workspace.ts';

/** The share of the view that one key press pans by. */
const KEY_PAN = 0.1;

export interface Projection {
  /** The field's axes that run across and, for a picture, down. */
  axes: number[];
  /** The point of the field at a position on the screen. */
  pointAt(position: Position): number[];
}

function middle({ region }: Workspace): number[] {
  return region.value.map(([low, high]) => (low + high) / 2);
}

/** `move` gives the view's new middle along each axis. */
function moveFrom({ state }: Workspace, centre: number[], move: (at: number, axis: number) => number): void {
  const reach = 1 - 1 / state.zoom.value;
  state.centre.value = centre.map((at, axis) => Number(clamp(move(at, axis), -reach, reach).toFixed(7)));
}

export function showWhole({ state, card }: Workspace): void {
  state.zoom.value = 1;
  state.centre.value = card.grid.map(() => 0);
}

/** The point moved by whole samples of the model's grid, and kept on it. */
export function stepped(point: number[], grid: number[], axes: number[], step: number[]): number[] {
  return point.map((at, axis) => {
    const index = nearestIndex(at, grid[axis]) + (step[axes.indexOf(axis)] ?? 0);
    return coordinateOf(clamp(index, 0, grid[axis] - 1), grid[axis]);
  });
}

export function navigation(
  workspace: Workspace,
  { axes, pointAt }: Projection,
): Required<Omit<Gestures, 'keys' | 'tap' | 'press'>> {
  const { state, cursor, region, card } = workspace;
  return {
    drag(from, to) {
      const [held, now] = [pointAt(from), pointAt(to)];
      moveFrom(workspace, middle(workspace), (at, axis) => at + held[axis] - now[axis]);
    },
    zoom(factor, position) {
      const centre = middle(workspace);
      const anchor = position ? pointAt(position) : centre;
      const before = state.zoom.value;
      state.zoom.value = clamp(Number((before * factor).toPrecision(5)), 1, MAX_ZOOM);
      moveFrom(workspace, centre, (at, axis) => anchor[axis] + ((at - anchor[axis]) * before) / state.zoom.value);
    },
    hover(position) {
      const point = position && pointAt(position);
      const isInside = axes.every((axis) => point && clamp(point[axis], ...region.value[axis]) === point[axis]);
      if (!point || !isInside) cursor.value = undefined;
      else cursor.value = workspace.isOnGrid ? stepped(point, card.grid, [], []) : point;
    },
    arrow(step, isShifted) {
      const centre = middle(workspace);
      const pan = (axis: number): number => (2 * KEY_PAN * (step[axes.indexOf(axis)] ?? 0)) / state.zoom.value;
      if (isShifted) moveFrom(workspace, centre, (at, axis) => at + pan(axis));
      else cursor.value = stepped(cursor.value ?? centre, card.grid, axes, step);
    },
    reset: () => showWhole(workspace),
  };
}
