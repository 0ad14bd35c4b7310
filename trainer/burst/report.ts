/** Measures a newly trained burst network, as `restore` will run it, and draws the picture beside it. */
import type { FloatArray } from '../../runtime/backend.ts';
import { clip, linearToSrgb } from '../../runtime/burst/camera.ts';
import { interleave } from '../../runtime/burst/frames.ts';
import { openBurstModel } from '../../runtime/burst/model.ts';
import { restore } from '../../runtime/burst/restore.ts';
import type { Quality } from '../../runtime/card.ts';
import type { Samples } from '../../runtime/grid.ts';
import { meanSquaredError, psnr } from '../../runtime/metrics.ts';
import { nodeBackend } from '../../runtime/node-backend.ts';
import { type Comparison, Sheet } from '../../runtime/pictures/sheet.ts';
import { addLossCurve } from '../loss-curve.ts';
import type { History } from '../run.ts';
import type { Source } from './source.ts';

export interface Exam {
  quality: Quality;
  comparisons: Comparison[];
}

function shown(image: FloatArray, white = 1): Samples {
  const { data, width, height, channels } = interleave(image, new Float32Array(), (value) =>
    linearToSrgb(clip(value / white)),
  );
  return { data: data as Float32Array, size: [width, height], channels };
}

export async function examine(bytes: Uint8Array, source: Source): Promise<Exam> {
  const model = await openBurstModel(bytes, await nodeBackend({ device: 'cpu', threads: 1 }));
  const comparisons: Comparison[] = [];
  let sum = 0;
  try {
    for (const { frames, truth, noise, whiteLevel } of await source.exam()) {
      const { image } = await restore(model, frames, { noise });
      const [wanted, prediction] = [truth, image].map((planes) => shown(planes, whiteLevel));
      const score = psnr(meanSquaredError(wanted.data, prediction.data), 1);
      sum += score;
      comparisons.push({ caption: `${score.toFixed(1)} dB`, truth: wanted, prediction });
    }
  } finally {
    await model.release();
  }
  return { quality: { psnr: sum / comparisons.length, measuredOn: source.measuredOn }, comparisons };
}

export function drawReport(preset: string, { quality, comparisons }: Exam, history: History): Promise<Uint8Array> {
  const sheet = new Sheet(`${preset}: ${quality.psnr?.toFixed(1)} dB on ${quality.measuredOn}`, comparisons.length);
  sheet.addComparisons(comparisons, ['Truth', 'Restored', 'Error']);
  addLossCurve(sheet, history);
  return sheet.toPng();
}
