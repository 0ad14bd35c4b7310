/** A 2D field: its picture, its uncertainty, a comparison with a reference, and a line profile. */

import { IMAGE_TYPES } from '../../formats/page-images.ts';
import { shrinkToFit } from '../../numerics/image/resize.ts';
import { settingsWarnings } from '../../runtime/model/scan.ts';
import { Feed, followExtent } from '../feed.ts';
import { isBeam, isSearchable, pictureTitle } from '../kinds.ts';
import { referencePanel } from '../panels/reference.ts';
import { searchPanel } from '../panels/search.ts';
import { MAX_WHOLE_PIXELS, Reference } from '../reference.ts';
import { channelExtent, type Scale } from '../scale.ts';
import { derived, watch } from '../signal.ts';
import { h, showWhile } from '../ui/dom.ts';
import { listen } from '../ui/gestures.ts';
import type { Workspace } from '../workspace.ts';
import { drawCaution } from './axes.ts';
import { comparisonPanes } from './compare.ts';
import { navigation } from './navigation.ts';
import { arrange, Pane } from './pane.ts';
import { drawProfileLine, profilePlot } from './profile.ts';
import { beamReadouts, cursorReadouts } from './readouts.ts';
import type { View } from './view.ts';

function uncertaintyPane(workspace: Workspace, feed: Feed): Pane {
  const { card, state, hasStd } = workspace;
  const scale = derived([feed.best, state.channel], (): Scale => {
    const [std, channel] = [feed.best.value?.std, state.channel.value];
    const highest = std ? channelExtent(std, card.channels, channel)[1] : 1;
    return { window: [0, highest], log: false, colormap: 'viridis', channel };
  });
  const pane = new Pane(workspace, {
    title: 'Uncertainty',
    frames: feed.frames,
    scale,
    output: 'std',
    remark: () => 'one σ',
  });
  listen(pane.surface.canvas, navigation(workspace, pane));
  showWhile(pane.surface.element, [state.uncertainty], () => hasStd && state.uncertainty.value);
  return pane;
}

export function imageView(workspace: Workspace): View {
  const { card, state, subject, region, engine, closed } = workspace;
  const [inView, whole] = [new Feed(workspace), new Feed(workspace)];
  const reference = new Reference(workspace);
  const prediction: Pane = new Pane(workspace, {
    title: pictureTitle(card),
    frames: inView.frames,
    scale: workspace.scale,
    remark: () => `${card.grid.join(' × ')} px`,
    marks: (context) => {
      drawProfileLine(context, workspace, prediction);
      if (settingsWarnings(card, [subject.value.params]).length === 0) return;
      drawCaution(
        context,
        prediction.layout.value.box,
        card.scan ? 'Outside the measured region' : 'Outside the trained range',
      );
    },
    marksFollow: [state.line, state.profile, subject],
  });
  listen(prediction.surface.canvas, navigation(workspace, prediction));

  // The picture is asked for first, so that the worker draws it first.
  const request = (): void => {
    const grid = prediction.wantedGrid();
    if (grid) inView.request(grid);
    if (reference.isBefore) return;
    const size = reference.image.value?.size ?? (isBeam(card) && shrinkToFit(card.grid, MAX_WHOLE_PIXELS));
    if (size) whole.request({ size, region: workspace.wholeRegion });
  };
  watch([subject, region, state.pixels, prediction.layout, reference.image, engine.backend], request, closed);
  followExtent(workspace, [inView]);

  const { truth, error, readouts } = comparisonPanes(workspace, reference, whole.best);
  const panes = [truth, prediction, error, uncertaintyPane(workspace, inView)];
  const container = h('div', { className: 'panes pictures' }, ...panes.map(({ surface }) => surface.element));
  reference.painting.listen(() => container.classList.toggle('painting', reference.painting.value));
  watch([prediction.surface.size, reference.image, state.uncertainty], () => arrange(container, prediction.aspect));
  return {
    stage: [container, profilePlot(workspace, prediction, reference.image)],
    readouts: [...cursorReadouts(workspace), ...readouts, ...(isBeam(card) ? beamReadouts(workspace, whole.best) : [])],
    panels: [referencePanel(workspace, reference), ...(isSearchable(card) ? [searchPanel(workspace, reference)] : [])],
    extents: [
      { label: 'Whole field', suffix: '', region: () => workspace.wholeRegion },
      { label: 'Part in view', suffix: '-part', region: () => region.value },
    ],
    intake: {
      types: IMAGE_TYPES,
      takesSeveral: isSearchable(card) || card.kind === 'superres',
      take: (files) => reference.offer(files),
    },
  };
}
