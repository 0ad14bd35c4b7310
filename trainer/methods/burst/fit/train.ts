/** Trains a burst network on bursts made from photographs. */

import { guarded } from '../../../../formats/node/overwrite.ts';
import { checkOptions } from '../../../../formats/options.ts';
import { stackOf } from '../../../../numerics/image/planes.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { resumedIdentity } from '../../../core/checkpoint.ts';
import { prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import type { Problem } from '../../../core/problem.ts';
import { Run } from '../../../core/run.ts';
import { cosine, type Schedule } from '../../../core/schedules.ts';
import { flatten, mapValues } from '../../../core/weights.ts';
import type { Photo } from '../data/photos.ts';
import { openSource } from '../data/source.ts';
import { burstCard, exportBurstModel, readEarlierModel, weightsFor } from '../model/file.ts';
import { designFor, type Preset, variantFor } from '../model/presets.ts';
import { initialWeights } from '../model/start.ts';
import { type BurstTrainingOptions, burstSchema } from '../options.ts';
import { drawReport, type Validation, validate } from '../output/report.ts';
import { batchLoss } from './loss.ts';

const STEPS_IN_EPOCH = 1000;
const SMALL_SECONDS = 1800;
/** The few held-out bursts cannot tell models apart that are closer than this. */
const TIE_DB = 0.05;

function scheduleOf({ epochs }: Preset): Schedule {
  if (!epochs) return cosine({ warmUp: 0.02 });
  return (progress) => 0.2 ** epochs.drops.filter((drop) => progress * epochs.count >= drop).length;
}

/** The step of a preset, on bursts that `example` makes. One is made with `first`, to learn what arrays they have. */
export async function burstProblem(
  preset: Preset,
  weights: Arrays,
  example: (random: Random) => Promise<Arrays>,
  first: Random,
): Promise<Problem> {
  const { design, batch, learningRate } = preset;
  const sample = await example(first);
  return {
    weights,
    async batch(random) {
      const examples: Arrays[] = [];
      for (let i = 0; i < batch; i++) examples.push(await example(random));
      return mapValues(sample, (_, name) => stackOf(examples.map((arrays) => arrays[name])));
    },
    loss: (tensors, bursts) => batchLoss(design, tensors, bursts),
    split: { axes: mapValues(sample, () => 0), parts: batch },
    optimiser: {
      learningRate,
      // An odd burst now and then gives the solver a huge gradient, which the high rate of a short run cannot take.
      ...(!preset.epochs && { clipNorm: 0.5, beta2: 0.99 }),
      // Orthogonal steps lengthen the weights steadily, and the U-Net has no normalisation, so they must decay.
      ...('widths' in design && { orthogonal: weights, beta1: 0.95, weightDecay: 0.1 }),
    },
    schedule: scheduleOf(preset),
  };
}

/**
 * Trains a network to denoise or enlarge bursts, which it makes from ordinary photographs.
 *
 * @param photos folders or files of photographs, or sRGB images; for `sr_burstsr_default`, the BurstSR folder
 *
 * @example
 * await trainBurst('photos', { variant: 'merge-denoise-color', time: 1200, output: 'denoiser.onnx' });
 */
export const trainBurst = guarded(async (photos: Photo | Photo[], options: BurstTrainingOptions): Promise<Trained> => {
  const began = performance.now();
  const asked = checkOptions(burstSchema, options ?? {});
  const earlierModel = options.from ? await readEarlierModel(options.from) : undefined;
  const variant = variantFor(asked.name, earlierModel?.card.recipe.preset);
  const chosen = checkOptions(burstSchema, { ...options, variant, preset: undefined });
  const runOptions = await prepareOutputs(options);
  const preset = { ...chosen, design: designFor(chosen.design, earlierModel?.card, await resumedIdentity(runOptions)) };
  const { name, design, batch, crop, frames, learningRate, epochs } = preset;
  const source = await openSource([photos].flat(), preset);
  const fresh = initialWeights(design, options.seed ?? 0);
  const start = earlierModel ? weightsFor(earlierModel, fresh, name) : fresh;
  const settings = { preset: name, batch, crop, frames, learningRate, trainedOn: source.description };
  const identity = { method: 'burst', ...settings, ...('asOriginal' in design && { asOriginal: design.asOriginal }) };
  const defaultBudget = epochs ? { steps: epochs.count * STEPS_IN_EPOCH } : { seconds: SMALL_SECONDS };

  return Run.with(runOptions, { identity, data: source.fingerprint, defaultBudget, began }, async (run) => {
    run.say(`${name}: ${flatten(start).length} weights, on ${source.description}.`);
    const problem = await burstProblem(preset, start, source.example, new Random(run.seed));
    const { weights } = await run.fit('burst', 1, { ...problem, fallback: options.from ? start : undefined });
    const recipe = { ...settings, design, imported: earlierModel?.card.recipe.imported, ...run.summary };
    const unmeasured = burstCard(design, crop, recipe);
    const measure = async (candidate: Arrays): Promise<Validation & { weights: Arrays }> => ({
      ...(await validate(exportBurstModel(design, candidate, unmeasured), source)),
      weights: candidate,
    });
    const trained = await measure(weights);
    const earlier = options.from ? await measure(start) : trained;
    const validation = Number(earlier.quality.psnr) > Number(trained.quality.psnr) + TIE_DB ? earlier : trained;
    if (validation !== trained) {
      run.say(`Warning: Training did worse on held-out bursts, so its start is kept. To do better, ${run.advice}.`);
    }
    const warnings = [
      ...(source.warnings ?? []),
      ...(validation.quality.warnings ?? []),
      ...run.constantWarnings(validation.error, validation.variance),
    ];
    const card = { ...unmeasured, quality: { ...validation.quality, ...(warnings.length > 0 && { warnings }) } };
    const bytes = exportBurstModel(design, validation.weights, card);
    const files = await writeOutputs(run, options, bytes, () => drawReport(name, validation, run.history));
    return { bytes, card, files };
  });
});
