import { interleave } from '../../../../numerics/image/planes.ts';
import { moments } from '../../../../numerics/metrics.ts';
import { openBurstModel } from '../../../../runtime/burst/model.ts';
import { restore } from '../../../../runtime/burst/restore.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import type { Source } from '../data/source.ts';
import { baselinesFor } from './evaluation/predictors.ts';
import { score, toSrgb } from './evaluation/scores.ts';
import { modeOf } from './evaluation/suites.ts';

export interface Validation {
  quality: Quality;
  comparisons: Comparison[];
}

export async function validate(bytes: Uint8Array, source: Source): Promise<Validation> {
  const model = await openBurstModel(bytes, await nodeBackend({ device: 'cpu', threads: 1 }));
  const [rival] = baselinesFor(modeOf(model.channels));
  const { protocol } = source;
  const comparisons: Comparison[] = [];
  const ours: number[] = [];
  const theirs: number[] = [];
  try {
    for (const example of await source.validationSet()) {
      const { frames, truth, noise, whiteLevel } = example;
      const { image } = await restore(model, frames, { noise });
      const plain = await rival.predict(example, '');
      const scores = [await score(image, example, protocol), await score(plain, example, protocol)];
      if (!scores[0] || !scores[1]) continue;
      ours.push(scores[0].psnr);
      theirs.push(scores[1].psnr);
      const [wanted, prediction] = [truth, image].map((planes) => interleave(toSrgb(planes, whiteLevel)));
      comparisons.push({ caption: `${scores[0].psnr.toFixed(1)} dB`, truth: wanted, prediction });
    }
  } finally {
    await model.release();
  }
  if (ours.length === 0) return { quality: { warnings: ['No held-out burst could be scored.'] }, comparisons };
  const measuredOn = `${source.measuredOn} (${protocol.colourSpace}, peak 1, border ${protocol.border})`;
  return {
    quality: { psnr: moments(ours).mean, measuredOn, baselines: { [rival.name]: moments(theirs).mean } },
    comparisons,
  };
}

export function drawReport(
  preset: string,
  { quality, comparisons }: Validation,
  history: History,
): Promise<Uint8Array> {
  const title = quality.psnr === undefined ? preset : `${quality.psnr.toFixed(1)} dB on ${quality.measuredOn}`;
  const figure = new Figure(title).addComparisons(comparisons, ['Truth', 'Restored', 'Error']);
  addLossCurve(figure, history);
  return figure.toPng();
}
