/** The picture that is written beside a surrogate. */
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { formatNumber } from '../../../../runtime/model/settings.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';

export function drawReport(
  { quality, recipe, grid, spacing, unit }: ModelCard,
  comparisons: Comparison[],
  history: History,
): Promise<Uint8Array> {
  const { psnr = 0, beamError, measuredOn } = quality;
  const onBeam = beamError === undefined ? '' : `, ${(100 * beamError).toFixed(1)} % off on the beam`;
  const view =
    spacing && unit ? ` (${grid.map((length, axis) => formatNumber(length * spacing[axis])).join(' x ')} ${unit})` : '';
  const figure = new Figure(`${recipe.variant}: ${psnr.toFixed(1)} dB on ${measuredOn}${onBeam}${view}`);
  figure.addComparisons(comparisons, ['Truth', 'Prediction', 'Error']);
  addLossCurve(figure, history);
  return figure.toPng();
}
