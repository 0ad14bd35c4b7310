/** A 1D field, as a plot. */

import { clamp } from '../../numerics/numbers.ts';
import { axisReading, coordinateOf, nearestIndex, physicalUnit } from '../../runtime/model/positions.ts';
import { Feed, followExtent } from '../feed.ts';
import { sourcePanel } from '../panels/source.ts';
import type { Interval } from '../scale.ts';
import { errorScale } from '../scale.ts';
import type { Watchable } from '../signal.ts';
import { watch } from '../signal.ts';
import { h, showWhile } from '../ui/dom.ts';
import { listen, type Position } from '../ui/gestures.ts';
import { palette } from '../ui/theme.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import type { Curve, Plot } from './plot.ts';
import { curvesOf, drawPlot, plotBox } from './plot.ts';
import { cursorReadouts, shownChannels } from './readouts.ts';
import { Surface } from './surface.ts';
import type { View } from './view.ts';

const MAX_POINTS = 2 ** 17;

function onAxis({ card }: Workspace, [from, to]: Interval): Interval {
  return [axisReading(card, 0, from), axisReading(card, 0, to)];
}

/** The samples in view of values [N, C] on the model's grid. Of very many, every so many are taken. */
function curvesInView(workspace: Workspace, values: Float32Array): Curve[] {
  const { card, region } = workspace;
  const { channels } = card;
  const [first, last] = region.value[0].map((at) => nearestIndex(at, card.grid[0]));
  const stride = Math.ceil((last - first + 1) / MAX_POINTS);
  const count = Math.floor((last - first) / stride) + 1;
  const value = new Float32Array(count * channels).map(
    (_, i) => values[(first + stride * Math.floor(i / channels)) * channels + (i % channels)],
  );
  const edge = (index: number): number => coordinateOf(first + stride * (index - 0.5), card.grid[0]);
  return curvesOf({ value }, channels, shownChannels(workspace), onAxis(workspace, [edge(0), edge(count)]));
}

/** A plot along the part of the signal in view, which pans and zooms, and marks the cursor. */
function signalPlot(
  workspace: Workspace,
  title: string,
  follows: Watchable[],
  content: () => Omit<Plot, 'title' | 'x'>,
): Surface {
  const { region, cursor, state, closed } = workspace;
  const surface = new Surface(title, 'pane grabbing', closed);
  const pointAt = ([x]: Position): number[] => {
    const box = plotBox(surface.size.value);
    const [low, high] = region.value[0];
    return [low + ((high - low) * (x - box.x)) / box.width];
  };
  listen(surface.canvas, navigation(workspace, { axes: [0], pointAt }));
  surface.paint([...follows, region, cursor, state.channel], (context) => {
    const box = plotBox(surface.size.value);
    drawPlot(context, box, { title, x: onAxis(workspace, region.value[0]), ...content() });
    const [low, high] = region.value[0];
    const share = ((cursor.value?.[0] ?? Number.NaN) - low) / (high - low);
    context.fillStyle = palette.value.muted;
    if (share >= 0 && share <= 1) context.fillRect(Math.round(box.x + share * box.width), box.y, 1, box.height);
  });
  return surface;
}

export function signalView(workspace: Workspace): View {
  const { card, state, subject, region, scale } = workspace;
  const [length] = card.grid;
  const unit = physicalUnit(card);
  const feed = new Feed(workspace);
  const source = sourcePanel(workspace);
  const { found } = source;
  const surface = signalPlot(workspace, 'Signal', [feed.best, scale, found], () => {
    const frame = feed.best.value;
    const truth = found.value ? curvesInView(workspace, found.value.truth) : [];
    const legend = [
      frame?.std && 'band: ± 2σ',
      found.value && 'grey: source',
      `${length} samples`,
      unit && `axis in ${unit}`,
    ];
    return {
      remark: legend.filter(Boolean).join('  ·  '),
      y: scale.value,
      curves: [
        ...truth.map((curve) => ({ ...curve, colour: palette.value.edge })),
        ...(frame ? curvesOf(frame, card.channels, shownChannels(workspace), onAxis(workspace, frame.region[0])) : []),
      ],
    };
  });
  const error = signalPlot(workspace, 'Error', [found], () => ({
    remark: 'model − source',
    y: errorScale(found.value?.largest, 0),
    curves: found.value ? curvesInView(workspace, found.value.error) : [],
  }));
  showWhile(error.element, [source.files], () => source.files.value.length > 0);

  watch([subject, region, surface.size], () => {
    // Every sample in view, so that fast oscillations show as an envelope and not as a false slow wave.
    const points = clamp(Math.ceil(length / state.zoom.value), Math.ceil(2 * surface.size.value[0]), MAX_POINTS);
    if (surface.size.value[0] > 0) feed.request({ size: [points], region: region.value });
  });
  followExtent(workspace, [feed]);
  return {
    stage: [h('div', { className: 'panes' }, surface.element, error.element)],
    readouts: [...cursorReadouts(workspace), ...source.readouts],
    panels: [source.element],
    intake: source.intake,
    extents: [
      { label: 'Whole signal', suffix: '', region: () => workspace.wholeRegion },
      { label: 'Part in view', suffix: '-part', region: () => region.value },
    ],
    snapshot: () => surface.snapshot(),
  };
}
