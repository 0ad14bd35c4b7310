/** The picture that is written beside a surrogate. */

import type { ModelCard } from '../../../../runtime/model/card.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';

function nameOf(stage: string): string {
  return stage.replace(/, start \d+$/, '').replace(/^race /, 'trial of ');
}

export function drawReport(card: ModelCard, comparisons: Comparison[], history: History): Promise<Uint8Array> {
  const { psnr = 0, beamError, measuredOn } = card.quality;
  const onBeam = beamError === undefined ? '' : `, ${(100 * beamError).toFixed(1)} % off on the beam`;
  const figure = new Figure(
    `${card.recipe.variant}: ${formatPsnr(psnr, peakOfRange(card.range))} on ${measuredOn}${onBeam}`,
  );
  figure.addComparisons(comparisons, ['Truth', 'Prediction', 'Error'], axesOf(card));
  addLossCurve(figure, history, { nameOf });
  return figure.toPng();
}
