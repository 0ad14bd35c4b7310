/** The field along a line that is drawn on the picture. */

import type { Image } from '../../formats/image.ts';
import { bilinear } from '../../numerics/image/sampling.ts';
import { clamp } from '../../numerics/numbers.ts';
import { AXIS_NAMES, axisReading, indexOf, physicalUnit } from '../../runtime/model/positions.ts';
import { latestOnly } from '../feed.ts';
import type { Interval } from '../scale.ts';
import { Signal, watch } from '../signal.ts';
import { handle, place } from '../ui/gestures.ts';
import { palette } from '../ui/theme.ts';
import type { Values } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';
import { type Pane, strokeMark } from './pane.ts';
import { curvesOf, drawPlot, plotBox } from './plot.ts';
import { shownChannels } from './readouts.ts';
import { Surface } from './surface.ts';

const FEWEST_POINTS = 192;
const MOST_POINTS = 1024;

function endsOf({ state }: Workspace): number[][] {
  return [state.line.value.slice(0, 2), state.line.value.slice(2)];
}

export function drawProfileLine(context: CanvasRenderingContext2D, workspace: Workspace, pane: Pane): void {
  if (!workspace.state.profile.value) return;
  context.beginPath();
  for (const end of endsOf(workspace)) context.lineTo(...pane.positionOf(end));
  context.setLineDash([5, 4]);
  strokeMark(context, '#fffc');
  context.setLineDash([]);
}

function addHandles(workspace: Workspace, pane: Pane): void {
  const { state, card, region } = workspace;
  for (const [end, label] of ['Start of the profile', 'End of the profile'].entries()) {
    const moveTo = (point: number[]): void => {
      const inside = point.map((at) => Number(clamp(at, -1, 1).toFixed(5)));
      state.line.value = state.line.value.toSpliced(2 * end, 2, ...inside);
    };
    // An end that is out of view waits at the edge, where it can still be picked up.
    const shown = (): number[] => endsOf(workspace)[end].map((at, axis) => clamp(at, ...region.value[axis]));
    const grip = handle(label, pane.surface.element, {
      drag: (_, to) => moveTo(pane.pointAt(to)),
      arrow: (step) => moveTo(shown().map((at, axis) => at + (2 * step[axis]) / card.grid[axis])),
    });
    watch([state.line, state.profile, region, pane.layout], () => {
      grip.hidden = !state.profile.value;
      place(grip, pane.positionOf(shown()));
    });
  }
}

/** The image at coords [N, 2], interpolated: the nearest pixel would differ from even a perfect prediction. */
function pick(image: Image, coords: Float32Array): Float32Array {
  const { size, channels } = image;
  return new Float32Array((coords.length / 2) * channels).map((_, i) => {
    const [x, y] = size.map((length, axis) => indexOf(coords[2 * Math.floor(i / channels) + axis], length));
    return bilinear(image, x, y, i % channels);
  });
}

export function profilePlot(workspace: Workspace, pane: Pane, reference: Signal<Image | undefined>): HTMLElement {
  const { state, card, subject, scale, engine, closed } = workspace;
  const surface = new Surface('Line profile', 'profile', closed);
  const found = new Signal<(Values & { coords: Float32Array; x: Interval; remark: string }) | undefined>(undefined);
  const update = latestOnly(async (ends: number[][]) => {
    const [across, down] = card.grid.map((length, axis) => Math.abs(ends[1][axis] - ends[0][axis]) * length);
    // The plot's axis is the picture's own, so that a peak has the same position in both.
    const along = across >= down ? 0 : 1;
    const [from, to] = ends.toSorted((a, b) => a[along] - b[along]);
    const x: Interval = [axisReading(card, along, from[along]), axisReading(card, along, to[along])];
    const count = clamp(Math.ceil(Math.hypot(across, down) / 2), FEWEST_POINTS, MOST_POINTS);
    const coords = new Float32Array(2 * count).map(
      (_, i) => from[i % 2] + ((to[i % 2] - from[i % 2]) * ((i >> 1) + 0.5)) / count,
    );
    const remark = `against ${AXIS_NAMES[along]}, ${physicalUnit(card) ?? 'px'}`;
    const values = await engine.call('points', { ...subject.value, coords }, { signal: closed });
    found.value = { ...values, coords, x, remark };
  });
  watch([state.profile, state.line, subject], () => {
    surface.element.hidden = !state.profile.value;
    if (state.profile.value) update(endsOf(workspace));
  });
  surface.paint([found, scale, reference], (context) => {
    if (!found.value) return;
    const { coords, x, remark, std } = found.value;
    const curves = (values: Values): ReturnType<typeof curvesOf> =>
      curvesOf(values, card.channels, shownChannels(workspace), x);
    const truth = reference.value ? curves({ value: pick(reference.value, coords) }) : [];
    const legend = [std && 'band: ± 2σ', reference.value && 'dashed: reference', remark];
    drawPlot(context, plotBox(surface.size.value), {
      title: 'Line profile',
      remark: legend.filter(Boolean).join('  ·  '),
      x,
      y: scale.value,
      curves: [
        ...truth.map((curve) => ({ ...curve, colour: palette.value.muted, isDashed: true })),
        ...curves(found.value),
      ],
    });
  });
  addHandles(workspace, pane);
  return surface.element;
}
