/** A 1D field, as a plot. */

import { axisReading, physicalUnit } from '../../runtime/model/positions.ts';
import { Feed, followExtent } from '../feed.ts';
import { clamp, type Interval } from '../scale.ts';
import { watch } from '../signal.ts';
import { h } from '../ui/dom.ts';
import { listen, type Position } from '../ui/gestures.ts';
import { palette } from '../ui/theme.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import { curvesOf, drawPlot, plotBox } from './plot.ts';
import { cursorReadouts, shownChannels } from './readouts.ts';
import { Surface } from './surface.ts';
import type { View } from './view.ts';

const MAX_POINTS = 2 ** 17;

export function signalView(workspace: Workspace): View {
  const { card, state, subject, region, scale, cursor, closed } = workspace;
  const [length] = card.grid;
  const unit = physicalUnit(card);
  const surface = new Surface('Signal', 'pane grabbing', closed);
  const feed = new Feed(workspace);
  const onAxis = (ends: Interval): Interval => [axisReading(card, 0, ends[0]), axisReading(card, 0, ends[1])];
  const pointAt = ([x]: Position): number[] => {
    const [box, [low, high]] = [plotBox(surface.size.value), region.value[0]];
    return [low + ((high - low) * (x - box.x)) / box.width];
  };
  listen(surface.canvas, navigation(workspace, { axes: [0], pointAt }));

  watch([subject, region, surface.size], () => {
    // Every sample in view, so that fast oscillations show as an envelope and not as a false slow wave.
    const points = clamp(Math.ceil(length / state.zoom.value), Math.ceil(2 * surface.size.value[0]), MAX_POINTS);
    if (surface.size.value[0] > 0) feed.request({ size: [points], region: region.value });
  });
  followExtent(workspace, [feed]);
  surface.paint([feed.best, region, scale, cursor], (context) => {
    const frame = feed.best.value;
    const box = plotBox(surface.size.value);
    drawPlot(context, box, {
      title: 'Signal',
      remark: `${frame?.std ? 'band: ± 2σ  ·  ' : ''}${length} samples${unit ? `  ·  axis in ${unit}` : ''}`,
      x: onAxis(region.value[0]),
      y: scale.value,
      curves: frame ? curvesOf(frame, card.channels, shownChannels(workspace), onAxis(frame.region[0])) : [],
    });
    const [low, high] = region.value[0];
    const share = ((cursor.value?.[0] ?? Number.NaN) - low) / (high - low);
    context.fillStyle = palette.value.muted;
    if (share >= 0 && share <= 1) context.fillRect(Math.round(box.x + share * box.width), box.y, 1, box.height);
  });
  return {
    stage: [h('div', { className: 'panes' }, surface.element)],
    readouts: cursorReadouts(workspace),
    panels: [],
    extents: [
      { label: 'Whole signal', suffix: '', region: () => workspace.wholeRegion },
      { label: 'Part in view', suffix: '-part', region: () => region.value },
    ],
    snapshot: () => surface.snapshot(),
  };
}
