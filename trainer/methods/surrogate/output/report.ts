/** The picture that is written beside a surrogate. */

import type { ModelCard } from '../../../../runtime/model/card.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import { variants } from '../model/variants/index.ts';

function nameOf(stage: string): string {
  return stage.replace(/, start \d+$/, '').replace(/^race /, 'trial of ');
}

/** An exact variant logs no loss, so the curves beneath its pictures would be taken for its own. */
function noteMissingCurves(figure: Figure, { recipe }: ModelCard, history: History): void {
  const kept = String(recipe.variant).split('+');
  const exact = Object.entries(variants).flatMap(([name, { isExact }]) => (isExact && kept.includes(name) ? name : []));
  const hasRivals = history.some(({ stage, log }) => stage.startsWith('race ') && log.length > 0);
  if (exact.length === 0 || !hasRivals) return;
  const subject = `${exact.join(' and ')} ${exact.length > 1 ? 'are' : 'is'}`;
  figure.addPhrases('', [
    `${subject} fitted without steps, so the loss plot shows only the other variants that were tried.`,
  ]);
}

export function drawReport(card: ModelCard, comparisons: Comparison[], history: History): Promise<Uint8Array> {
  const { psnr = 0, beamError, measuredOn } = card.quality;
  const onBeam = beamError === undefined ? '' : `, ${(100 * beamError).toFixed(1)} % off on the beam`;
  const figure = new Figure(
    `${card.recipe.variant}: ${formatPsnr(psnr, peakOfRange(card.range))} on ${measuredOn}${onBeam}`,
  );
  figure.addComparisons(comparisons, ['Truth', 'Prediction', 'Error'], axesOf(card));
  noteMissingCurves(figure, card, history);
  addLossCurve(figure, history, { nameOf });
  return figure.toPng();
}
