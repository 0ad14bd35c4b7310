/**
 * Follows an instrument's drift from a few new images. First only what drift usually is: a shift of the image, a gain
 * and offset on each setting, and the camera's gain and level. Then, gently, the model's own weights, which are kept
 * only if that helps on held-out images.
 */

import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import type { Problem } from '../../../core/problem.ts';
import type { Group } from '../data/split.ts';
import { DRIFT, intensities, type Surrogate, weightsOf, withWeights } from '../model/file.ts';
import { pixelBatches, pixelLoss } from '../model/variants/variant.ts';
import type { TrainingPlan } from './select.ts';
import type { Forward, ValidationSet } from './validation.ts';

const DRIFT_RATE = 4e-3;
const WEIGHT_RATE = 1e-4;

function noDrift(settings: number): Arrays {
  const zeros = (length: number): Arrays[string] => arrayOf([length], () => 0);
  return { shift: zeros(2), slopes: zeros(settings), offsets: zeros(settings), gain: zeros(1), level: zeros(1) };
}

function forwardOf(surrogate: Surrogate): Forward {
  return (weights, coords, settings) => intensities(surrogate, weights, coords, settings).mean;
}

export function answerOf(surrogate: Surrogate, validation: ValidationSet): Promise<Float32Array> {
  return validation.predict(weightsOf(surrogate), forwardOf(surrogate));
}

/** @returns the model before and after it saw the held-out images */
export async function fineTune(
  original: Surrogate,
  plan: TrainingPlan,
): Promise<{ tested: Surrogate; finished: Surrogate }> {
  const { run, data, validation, training, heldOut } = plan;
  const errorOf = async (surrogate: Surrogate): Promise<number> =>
    validation.errorOf(await answerOf(surrogate, validation));

  async function adjust(
    from: Surrogate,
    name: string,
    share: number,
    groups: Group[],
    tunesWeights: boolean,
  ): Promise<Surrogate> {
    const entries = Object.entries(weightsOf(from));
    // An exact fit's coefficients cancel one another to many digits, so of its weights only the mean image may move.
    const moves = (key: string): boolean =>
      key.startsWith(DRIFT) || (tunesWeights && (!/^(kernel|moving)/.test(key) || key.endsWith('_mean')));
    const frozen = Object.fromEntries(entries.filter(([key]) => !moves(key)));
    const problem: Problem = {
      weights: Object.fromEntries(entries.filter(([key]) => moves(key))),
      frozen,
      batch: pixelBatches({ data, groups }, Math.min(8, groups.flat().length), 512),
      loss: (weights, { coords, settings, target, trust }) =>
        pixelLoss(data, forwardOf(from)(weights, coords, settings), target, trust),
      optimiser: {
        learningRate: tunesWeights ? (plan.learningRate ?? WEIGHT_RATE) : DRIFT_RATE,
        beta2: 0.99,
        epsilon: 1e-12,
      },
    };
    const { weights } = await run.fit(name, share, {
      ...problem,
      fallback: problem.weights,
      ...(!tunesWeights && { rate: 'fixed' }),
    });
    return withWeights(from, { ...frozen, ...weights });
  }

  const start = { ...original, drift: original.drift ?? noDrift(data.params.length) };
  const moved = await adjust(start, 'drift', heldOut.length > 0 ? 0.35 : 1, training, false);
  const drifted = (await errorOf(moved)) < (await errorOf(start)) ? moved : start;
  if (heldOut.length === 0) return { tested: drifted, finished: drifted };
  const tuned = await adjust(drifted, 'weights', 0.5, training, true);
  const tuningHelps = (await errorOf(tuned)) < 0.95 * (await errorOf(drifted));
  const tested = tuningHelps ? tuned : drifted;
  if (tested === start) {
    run.say('Warning: Fine-tuning does no better on held-out images, so the model stays as it was.');
    return { tested, finished: tested };
  }
  run.say(
    tuningHelps
      ? 'Tuning the weights helps on held-out images.'
      : 'Drift explains the change: the weights stay as they were.',
  );
  return { tested, finished: await adjust(tested, 'on all data', 1, [...training, ...heldOut], tuningHelps) };
}
