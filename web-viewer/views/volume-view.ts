/** A 3D field: three linked slices, and a ray-cast view that is fetched only now. */
import type { Region } from '../../numerics/image/grid.ts';
import { coordinateOf, nearestIndex } from '../../runtime/model/positions.ts';
import { Feed, followExtent } from '../feed.ts';
import { clamp } from '../scale.ts';
import { derived, watch } from '../signal.ts';
import { sliderRow } from '../ui/controls.ts';
import { h, panel, stack } from '../ui/dom.ts';
import { listen, type Position } from '../ui/gestures.ts';
import { report } from '../ui/message.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import { Pane, strokeMark } from './pane.ts';
import { cursorReadouts } from './readouts.ts';
import { Surface } from './surface.ts';
import type { View } from './view.ts';

const AXIS_NAMES = ['x', 'y', 'z'];
/** The slice across each axis has this colour wherever it is marked. */
const AXIS_COLOURS = ['#ff8a80', '#8be08f', '#82b8ff'];
/** The axis across, the axis down, and the one that is cut. */
const PLANES = [
  [0, 1, 2],
  [1, 2, 0],
  [0, 2, 1],
];

function crossing({ state, card }: Workspace): number[] {
  return state.slices.value.map((index, axis) => coordinateOf(index, card.grid[axis]));
}

function setSlice({ state, card }: Workspace, axis: number, index: number): void {
  state.slices.value = state.slices.value.with(axis, clamp(Math.round(index), 0, card.grid[axis] - 1));
}

function cut(workspace: Workspace, region: Region, axis: number): Region {
  const at = crossing(workspace)[axis];
  return region.with(axis, [at, at]);
}

/** The other two slices, as lines with a gap where they cross, so that the voxel there stays in sight. */
function drawCrossing(context: CanvasRenderingContext2D, workspace: Workspace, pane: Pane): void {
  const [x, y] = pane.positionOf(crossing(workspace));
  const far = Math.max(...pane.surface.size.value) * workspace.state.zoom.value;
  for (const [i, axis] of pane.axes.entries()) {
    const [dx, dy] = i === 0 ? [0, 1] : [1, 0];
    context.beginPath();
    for (const sign of [-1, 1]) {
      context.moveTo(x + 7 * sign * dx, y + 7 * sign * dy);
      context.lineTo(x + far * sign * dx, y + far * sign * dy);
    }
    context.globalAlpha = 0.75;
    strokeMark(context, AXIS_COLOURS[axis]);
  }
}

function slicePane(workspace: Workspace, [across, down, flat]: number[], feed: Feed): Pane {
  const { state, card, playing, subject } = workspace;
  const pane: Pane = new Pane(workspace, {
    title: `${AXIS_NAMES[flat]} slice`,
    axes: [across, down],
    peers: PLANES,
    frames: feed.frames,
    scale: workspace.scale,
    region: derived([workspace.region, state.slices], () => cut(workspace, workspace.region.value, flat)),
    remark: () =>
      `${AXIS_NAMES[flat]} = ${state.slices.value[flat]}  ·  ${AXIS_NAMES[across]} →  ${AXIS_NAMES[down]} ↓`,
    marks: (context) => drawCrossing(context, workspace, pane),
  });
  const moves = navigation(workspace, pane);
  const shift = (axis: number, by: number): void => {
    setSlice(workspace, axis, state.slices.value[axis] + by);
    workspace.cursor.value = undefined;
  };
  const crossAt = (position: Position): void => {
    state.slices.value = pane.pointAt(position).map((at, axis) => nearestIndex(at, card.grid[axis]));
  };
  listen(pane.surface.canvas, {
    ...moves,
    tap: crossAt,
    // Until the view is zoomed there is nothing to pan, so a drag carries the crossing.
    drag: (from, to, event) => (state.zoom.value > 1 ? moves.drag(from, to, event) : crossAt(to)),
    arrow(step, isShifted) {
      if (isShifted) moves.arrow(step, true);
      else for (const [i, axis] of pane.axes.entries()) shift(axis, step[i]);
    },
    keys: { PageUp: () => shift(flat, 1), PageDown: () => shift(flat, -1) },
  });
  watch([subject, pane.region, pane.layout, state.pixels, playing], () => {
    const grid = pane.wantedGrid(workspace.isOnGrid || playing.value);
    if (grid) feed.request(grid, !playing.value);
  });
  return pane;
}

function slicesPanel(workspace: Workspace): HTMLElement {
  const { slices } = workspace.state;
  const rows = workspace.card.grid.map((length, axis) => {
    const binding = {
      source: slices,
      get: () => slices.value[axis],
      set: (index: number) => setSlice(workspace, axis, index),
    };
    return sliderRow(AXIS_NAMES[axis], `of ${length}`, binding, { min: 0, max: length - 1, step: 1 });
  });
  return panel('Slices', h('div', { className: 'sliders' }, ...rows));
}

export function volumeView(workspace: Workspace): View {
  const { state, cursor, closed } = workspace;
  const feeds = PLANES.map(() => new Feed(workspace));
  const panes = PLANES.map((plane, i) => slicePane(workspace, plane, feeds[i]));
  followExtent(workspace, feeds);
  const surface = new Surface('3D view', 'solid grabbing', closed);
  const controls = stack();
  const solid = import('../volume/solid-view.ts').then(({ solidView }) => solidView(workspace, surface, controls));
  solid.catch(report);
  const container = h('div', { className: 'panes' }, ...panes.map((pane) => pane.surface.element), surface.element);
  container.style.setProperty('--columns', '2');
  return {
    stage: [container],
    readouts: cursorReadouts(
      workspace,
      derived<number[] | undefined>([cursor, state.slices], () => cursor.value ?? crossing(workspace)),
    ),
    panels: [slicesPanel(workspace), panel('3D view', controls)],
    extents: [
      { label: 'Whole volume', suffix: '', region: () => workspace.wholeRegion },
      ...PLANES.map(([, , flat]) => ({
        label: `${AXIS_NAMES[flat]} slice`,
        suffix: `-${AXIS_NAMES[flat]}-slice`,
        region: () => cut(workspace, workspace.wholeRegion, flat),
      })),
    ],
    snapshot: async () => (await solid).snapshot(),
  };
}
