/** The figures in the strip under the picture. */

import { AXIS_NAMES, axisReading, indexOf, physicalUnit } from '../../runtime/model/positions.ts';
import { formatPeak } from '../../runtime/model/quality.ts';
import { formatNumber } from '../../runtime/model/settings.ts';
import type { Comparison } from '../comparison.ts';
import { type Frame, latestOnly } from '../feed.ts';
import { RGB } from '../scale.ts';
import { type Signal, watch } from '../signal.ts';
import { readout } from '../ui/controls.ts';
import type { Subject } from '../worker/protocol.ts';
import type { Workspace } from '../workspace.ts';

/** The channels on show. */
export function shownChannels({ state }: Workspace): number[] {
  return state.channel.value === RGB ? [0, 1, 2] : [state.channel.value];
}

/** Where the cursor is, and the model's value at exactly that point: it is evaluated, not read off the picture. */
export function cursorReadouts(workspace: Workspace, point = workspace.cursor): HTMLElement[] {
  const { card, engine, subject, state, closed } = workspace;
  const isSignal = card.grid.length === 1;
  const position = readout(
    isSignal ? 'Sample' : `Position ${AXIS_NAMES.slice(0, card.grid.length).join(', ')}`,
    physicalUnit(card) ? 'wider' : 'wide',
  );
  const value = readout(workspace.hasStd ? 'Value ± σ' : 'Value', 'wide last');
  const update = latestOnly(async (at: number[] | undefined) => {
    const found =
      at && (await engine.call('points', { ...subject.value, coords: Float32Array.from(at) }, { signal: closed }));
    const digits = state.zoom.value > 20 ? 2 : 1;
    const texts = shownChannels(workspace).map((c) => {
      const spread = found?.std ? ` ± ${formatNumber(Number(found.std[c].toPrecision(2)))}` : '';
      return (
        found &&
        formatNumber(found.value[c], Math.min(Math.abs(found.value[c]), card.range[1] - card.range[0])) + spread
      );
    });
    const samples = at?.map((along, axis) => Number(indexOf(along, card.grid[axis]).toFixed(digits))).join(', ');
    const lengths = at?.map((along, axis) => formatNumber(Number(axisReading(card, axis, along).toPrecision(7))));
    const unit = physicalUnit(card);
    position.show(unit && lengths ? `${samples} (${lengths.join(', ')} ${unit})` : samples);
    value.show(found && texts.join(', '));
  });
  watch([point, subject, state.channel], () => update(point.value));
  return [position.element, value.element];
}

/** `≈` marks figures from a preview. */
export function errorReadouts(found: Signal<(Comparison & { isPreview?: boolean }) | undefined>): HTMLElement[] {
  const [psnr, rmse] = [readout('PSNR'), readout('RMS error')];
  watch([found], () => {
    const result = found.value;
    const mark = result?.isPreview ? '≈ ' : '';
    psnr.show(result && `${mark}${result.psnr.toFixed(2)} dB`, result && `peak ${formatPeak(result.peak)}`);
    rmse.show(result && mark + formatNumber(result.rmse));
  });
  return [psnr.element, rmse.element];
}

/** Total, centroid and rms size of the whole field, in pixels of the model's grid. */
export function beamReadouts(
  { card, engine, subject, closed }: Workspace,
  whole: Signal<Frame | undefined>,
): HTMLElement[] {
  const [total, centroid, size] = [
    readout('Total'),
    readout('Centroid x, y', 'wide'),
    readout('RMS size x, y', 'wide'),
  ];
  const update = latestOnly(async (at: Subject) => {
    const figures = await engine.call('figures', at, { signal: closed });
    const pair = (x: number, y: number): string => {
      const [across, down] = card.spacing ?? [];
      const physical =
        card.unit && across ? ` (${formatNumber(x * across)}, ${formatNumber(y * down)} ${card.unit})` : '';
      return figures.total > 0 ? `${x.toFixed(2)}, ${y.toFixed(2)} px${physical}` : 'no beam';
    };
    total.show(formatNumber(figures.total));
    centroid.show(pair(figures.centroidX, figures.centroidY));
    size.show(pair(figures.rmsX, figures.rmsY));
  });
  // After the picture, so that it is never kept waiting.
  watch([whole], () => whole.value && update(subject.value));
  return [total.element, centroid.element, size.element];
}
