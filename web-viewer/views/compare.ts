/** The reference and the error, as panes beside the prediction. */
import { product } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { resample } from '../../numerics/image/resize.ts';
import { formatNumber } from '../../runtime/model/settings.ts';
import { compare } from '../comparison.ts';
import type { Frame } from '../feed.ts';
import type { Reference } from '../reference.ts';
import type { Scale } from '../scale.ts';
import { derived, Signal, watch } from '../signal.ts';
import { readout } from '../ui/controls.ts';
import { type Gestures, listen } from '../ui/gestures.ts';
import type { Workspace } from '../workspace.ts';
import { navigation } from './navigation.ts';
import { Pane } from './pane.ts';

function frameOf({ wholeRegion }: Workspace, value: Float32Array, size: number[]): Frame {
  return { value, size, region: wholeRegion, filled: product(size) };
}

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
    frames: derived([image], () => (image.value ? [frameOf(workspace, image.value.data, image.value.size)] : [])),
    scale,
    isData: true,
    remark: () => (painting.value ? 'drag to paint' : ''),
    marksFollow: [painting],
  });
  const errorFrames = new Signal<Frame[]>([]);
  const largest = new Signal(1);
  const error = new Pane(workspace, {
    title: 'Error',
    frames: errorFrames,
    scale: derived(
      [largest, state.channel],
      (): Scale => ({
        window: [-largest.value, largest.value],
        log: false,
        colormap: 'coolwarm',
        channel: state.channel.value,
      }),
    ),
    isData: true,
    remark: () => `${anyBrightness.value ? 'fitted' : 'prediction'} − reference`,
  });
  listen(truth.surface.canvas, paintingGestures(workspace, truth, reference));
  listen(error.surface.canvas, navigation(workspace, error));
  painting.listen(() => truth.surface.element.classList.toggle('grabbing', painting.value));

  const [psnr, rmse] = [readout('PSNR'), readout('RMS error')];
  let shrunk: { from: Image; image: Image } | undefined;
  watch([image, whole, anyBrightness], () => {
    const [full, frame] = [image.value, whole.value];
    for (const { element } of [psnr, rmse, truth.surface, error.surface]) element.hidden = !full;
    if (!full || !frame) return;
    if (shrunk?.from !== full || String(shrunk.image.size) !== String(frame.size)) {
      shrunk = { from: full, image: resample(full, frame.size) };
    }
    const found = compare(frame.value, shrunk.image.data, card.range[1] - card.range[0], anyBrightness.value);
    const mark = shrunk.image === full ? '' : '≈ ';
    errorFrames.value = [frameOf(workspace, found.error, frame.size)];
    largest.value = found.largest || 1;
    psnr.show(`${mark}${found.psnr.toFixed(2)} dB`);
    rmse.show(mark + formatNumber(found.rmse));
  });
  return { truth, error, readouts: [psnr.element, rmse.element] };
}
