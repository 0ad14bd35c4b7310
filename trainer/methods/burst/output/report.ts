import { interleave } from '../../../../numerics/image/planes.ts';
import { meanSquaredError, moments, variance } from '../../../../numerics/metrics.ts';
import { openBurstModel } from '../../../../runtime/burst/model.ts';
import { restore } from '../../../../runtime/burst/restore.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import type { Source } from '../data/source.ts';
import { baselinesFor } from './evaluation/predictors.ts';
import { isConstant, score, toSrgb } from './evaluation/scores.ts';
import { modeOf } from './evaluation/suites.ts';

export interface Validation {
  quality: Quality;
  comparisons: Comparison[];
  /** The squared errors of the pictures in `comparisons`, and of constant ones, summed. */
  error: number;
  variance: number;
}

export async function validate(bytes: Uint8Array, source: Source): Promise<Validation> {
  const model = await openBurstModel(bytes, await nodeBackend({ device: 'cpu', threads: 1 }));
  const [rival] = baselinesFor(modeOf(model.channels));
  const { protocol } = source;
  const comparisons: Comparison[] = [];
  const ours: number[] = [];
  const theirs: number[] = [];
  const sums = { error: 0, variance: 0 };
  try {
    for (const example of await source.validationSet()) {
      if (isConstant(example)) continue;
      const { frames, truth, noise, whiteLevel } = example;
      const { image } = await restore(model, frames, { noise });
      const plain = await rival.predict(example, '');
      const scores = [await score(image, example, protocol), await score(plain, example, protocol)];
      if (!scores[0] || !scores[1]) continue;
      ours.push(scores[0].psnr);
      theirs.push(scores[1].psnr);
      const [wanted, prediction] = [truth, image].map((planes) => interleave(toSrgb(planes, whiteLevel)));
      sums.error += meanSquaredError(prediction.data, wanted.data);
      sums.variance += variance(wanted.data, wanted.channels);
      comparisons.push({ caption: `${scores[0].psnr.toFixed(1)} dB`, truth: wanted, prediction });
    }
  } finally {
    await model.release();
  }
  if (ours.length === 0) return { quality: { warnings: ['No held-out burst could be scored.'] }, comparisons, ...sums };
  const measuredOn = `${source.measuredOn} (${protocol.colourSpace}, peak 1, border ${protocol.border})`;
  return {
    quality: { psnr: moments(ours).mean, measuredOn, baselines: { [rival.name]: moments(theirs).mean } },
    comparisons,
    ...sums,
  };
}

export function drawReport(
  preset: string,
  { quality, comparisons }: Validation,
  history: History,
): Promise<Uint8Array> {
  const title = quality.psnr === undefined ? preset : `${quality.psnr.toFixed(1)} dB on ${quality.measuredOn}`;
  const figure = new Figure(title);
  const grid = comparisons[0]?.prediction.size;
  if (grid) figure.addComparisons(comparisons, ['Truth', 'Restored', 'Error'], axesOf({ grid }));
  addLossCurve(figure, history);
  return figure.toPng();
}
