/** The figures and warnings that a surrogate's card carries. */

import { psnr } from '../../../../numerics/metrics.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import { mapValues } from '../../../core/weights.ts';
import type { TrainingPlan } from '../fit/select.ts';

/** A model less than this far above the mean image, in dB, has learned next to nothing from the settings. */
const MEANINGFUL = 0.5;

/** `error` and `rivals` are mean squared errors of intensities on the plan's validation set. */
export function qualityOf(
  { run, data, validation, heldOut, learningRate }: TrainingPlan,
  error: number,
  rivals: Record<string, number>,
): Quality {
  const score = psnr(error, 1);
  const baselines = mapValues(rivals, (rival) => psnr(rival, 1));
  const warnings: string[] = [];
  if (heldOut.length === 0) {
    warnings.push(
      'With fewer than four distinct settings none was held out, so nothing is known about other settings.',
    );
  } else if (score < baselines['mean image'] + MEANINGFUL) {
    warnings.push(
      'The settings explain next to nothing: the mean image predicts held-out images about as well as this model. ' +
        'The scan may be too coarse or too noisy, training too short, or rows and images wrongly paired.' +
        (learningRate && run.advice ? ` If not, ${run.advice}.` : ''),
    );
  } else if (score < baselines.interpolation - MEANINGFUL) {
    warnings.push(
      'Plain interpolation does better on held-out images: train for longer, or use the variant "auto" or "kernel".',
    );
  }
  const settings = validation.groups.length;
  const images = validation.groups.flat().length;
  const which = heldOut.length > 0 ? 'held-out' : 'training';
  const shots = images > settings ? ` (${images} images)` : '';
  const measuredOn = `${settings} ${which} setting${settings > 1 ? 's' : ''}${shots}`;
  return { psnr: score, rmse: Math.sqrt(error) * data.scaling.span, measuredOn, baselines, warnings };
}
