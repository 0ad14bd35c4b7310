/** The reference and the error, as panes beside the prediction. */

import type { Image } from '../../formats/image.ts';
import { resample } from '../../numerics/image/resize.ts';
import { peakOfRange } from '../../runtime/model/quality.ts';
import { type Comparison, compare } from '../comparison.ts';
import { type Frame, wholeFrame } from '../feed.ts';
import type { Reference } from '../reference.ts';
import { errorScale } from '../scale.ts';
import { derived, Signal, watch } from '../signal.ts';
import { showWhile } from '../ui/dom.ts';
import { type Gestures, listen } from '../ui/gestures.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import { Pane } from './pane.ts';
import { errorReadouts } from './readouts.ts';

/** While the brush is in hand, a drag paints; Shift or the middle button still pans. */
function paintingGestures(workspace: Workspace, pane: Pane, reference: Reference): Gestures {
  const moves = navigation(workspace, pane);
  let isNewStroke = true;
  const paint = (from?: number[], to = from): void => {
    if (!reference.painting.value || !from || !to) return;
    if (isNewStroke) reference.beginStroke();
    isNewStroke = false;
    reference.stroke(from, to);
  };
  const press = (): void => {
    isNewStroke = true;
  };
  return {
    ...moves,
    press,
    tap: (at) => paint(pane.pointAt(at)),
    drag(from, to, event) {
      if (reference.painting.value && event.buttons === 1 && !event.shiftKey)
        paint(pane.pointAt(from), pane.pointAt(to));
      else moves.drag(from, to, event);
    },
    keys: {
      ' ': () => {
        press();
        paint(workspace.cursor.value);
      },
    },
  };
}

/** @param whole the prediction over the whole field: first a preview, then on the reference's own grid */
export function comparisonPanes(
  workspace: Workspace,
  reference: Reference,
  whole: Signal<Frame | undefined>,
): { truth: Pane; error: Pane; readouts: HTMLElement[] } {
  const { card, scale, state } = workspace;
  const { image, anyBrightness, painting } = reference;
  const truth = new Pane(workspace, {
    title: 'Reference',
    heading: () => (reference.isBefore ? 'Before' : 'Reference'),
    frames: derived([image], () => (image.value ? [wholeFrame(image.value.data, image.value.size)] : [])),
    scale,
    isData: true,
    remark: () => (painting.value ? 'drag to paint' : `${image.value?.size.join(' × ')} px`),
    marksFollow: [painting],
  });
  const found = new Signal<(Comparison & { size: number[]; isPreview: boolean }) | undefined>(undefined);
  const error = new Pane(workspace, {
    title: 'Error',
    frames: derived([found], () => (found.value ? [wholeFrame(found.value.error, found.value.size)] : [])),
    scale: derived([found, state.channel], () => errorScale(found.value?.largest, state.channel.value)),
    isData: true,
    remark: () => `${anyBrightness.value ? 'fitted' : 'model'} − reference`,
  });
  listen(truth.surface.canvas, paintingGestures(workspace, truth, reference));
  listen(error.surface.canvas, navigation(workspace, error));
  painting.listen(() => truth.surface.element.classList.toggle('grabbing', painting.value));

  const readouts = errorReadouts(found);
  const isCompared = (): boolean => Boolean(image.value) && !reference.isBefore;
  showWhile(truth.surface.element, [image], () => image.value);
  for (const element of [error.surface.element, ...readouts]) showWhile(element, [image], isCompared);
  let shrunk: { from: Image; image: Image } | undefined;
  watch([image, whole, anyBrightness], () => {
    const [full, frame] = [image.value, whole.value];
    if (!full || !frame || !isCompared()) return;
    if (shrunk?.from !== full || String(shrunk.image.size) !== String(frame.size)) {
      shrunk = { from: full, image: resample(full, frame.size) };
    }
    const comparison = compare(frame.value, shrunk.image.data, peakOfRange(card.range), anyBrightness.value);
    found.value = { ...comparison, size: frame.size, isPreview: shrunk.image !== full };
  });
  return { truth, error, readouts };
}
