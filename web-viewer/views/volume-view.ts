/** A 3D field: three linked slices, and a ray-cast view that is fetched only now. */

import { product } from '../../formats/array.ts';
import type { Region } from '../../numerics/image/grid.ts';
import { clamp } from '../../numerics/numbers.ts';
import { AXIS_NAMES, coordinateOf, nearestIndex } from '../../runtime/model/positions.ts';
import { Feed, type Frame, followExtent, wholeFrame } from '../feed.ts';
import { sourcePanel } from '../panels/source.ts';
import { errorScale } from '../scale.ts';
import { derived, Signal, watch } from '../signal.ts';
import { select, sliderRow } from '../ui/controls.ts';
import { h, panel, stack } from '../ui/dom.ts';
import { listen, type Position } from '../ui/gestures.ts';
import { report } from '../ui/message.ts';
import type { SourceComparison } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import { Pane, strokeMark } from './pane.ts';
import { cursorReadouts } from './readouts.ts';
import { Surface } from './surface.ts';
import type { View } from './view.ts';

/** The slice across each axis has this colour wherever it is marked. */
const AXIS_COLOURS = ['#ff8a80', '#8be08f', '#82b8ff'];
/** The axis across, the axis down, and the one that is cut. */
const PLANES = [
  [0, 1, 2],
  [1, 2, 0],
  [0, 2, 1],
];

/** What the slices show. */
type Layer = 'model' | 'truth' | 'error';
const LAYERS: [Layer, string][] = [
  ['model', 'Model'],
  ['truth', 'Source'],
  ['error', 'Error'],
];

interface Layers {
  chosen: Signal<Layer>;
  found: Signal<SourceComparison | undefined>;
}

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

/** One slice of values [D, H, W, C] on the model's grid. */
function sliceFrame(workspace: Workspace, values: Float32Array, axis: number): Frame {
  const { grid, channels } = workspace.card;
  const at = workspace.state.slices.value[axis];
  const run = product(grid.slice(0, axis)) * channels;
  const value = new Float32Array(values.length / grid[axis]).map(
    (_, i) => values[(Math.floor(i / run) * grid[axis] + at) * run + (i % run)],
  );
  return wholeFrame(value, grid.with(axis, 1));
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

function slicePane(workspace: Workspace, [across, down, flat]: number[], feed: Feed, { chosen, found }: Layers): Pane {
  const { state, card, playing, subject } = workspace;
  const pane: Pane = new Pane(workspace, {
    title: `${AXIS_NAMES[flat]} slice`,
    axes: [across, down],
    peers: PLANES,
    heading: () =>
      `${AXIS_NAMES[flat]} slice${{ model: '', truth: ' of the source', error: ' of the error' }[chosen.value]}`,
    frames: derived([feed.frames, chosen, found, state.slices], () => {
      if (chosen.value === 'model') return feed.frames.value;
      return found.value ? [sliceFrame(workspace, found.value[chosen.value], flat)] : [];
    }),
    scale: derived([workspace.scale, chosen, found], () =>
      chosen.value === 'error' ? errorScale(found.value?.largest, state.channel.value) : workspace.scale.value,
    ),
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
  const chosen = new Signal<Layer>('model');
  const source = sourcePanel(workspace, h('label', {}, 'Slices show', select('What the slices show', LAYERS, chosen)));
  source.files.listen(() => chosen.set(source.files.value.length > 0 ? 'error' : 'model'));
  const panes = PLANES.map((plane, i) => slicePane(workspace, plane, feeds[i], { chosen, found: source.found }));
  followExtent(workspace, feeds);
  const surface = new Surface('3D view', 'solid grabbing', closed);
  const controls = stack();
  const solid = import('../volume/solid-view.ts').then(({ solidView }) => solidView(workspace, surface, controls));
  solid.catch(report);
  const container = h(
    'div',
    { className: 'panes pictures' },
    ...panes.map((pane) => pane.surface.element),
    surface.element,
  );
  container.style.setProperty('--columns', '2');
  const point = derived<number[] | undefined>([cursor, state.slices], () => cursor.value ?? crossing(workspace));
  return {
    stage: [container],
    readouts: [...cursorReadouts(workspace, point), ...source.readouts],
    panels: [slicesPanel(workspace), source.element, panel('3D view', controls)],
    intake: source.intake,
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
