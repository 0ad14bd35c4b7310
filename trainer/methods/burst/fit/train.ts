/** Trains a burst network on bursts made from photographs. */
import { InputError } from '../../../../formats/errors.ts';
import { stackOf } from '../../../../numerics/image/planes.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { CARD_FORMAT, type ModelCard } from '../../../../runtime/model/card.ts';
import type { RunOptions } from '../../../core/options.ts';
import { type OutputOptions, prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import type { Problem } from '../../../core/problem.ts';
import { Run } from '../../../core/run.ts';
import { cosine, type Schedule } from '../../../core/schedules.ts';
import { mapValues } from '../../../core/weights.ts';
import { openSource } from '../data/source.ts';
import { earlierWeights, exportBurstModel } from '../model/file.ts';
import { type Preset, presetNamed } from '../model/presets.ts';
import { initialWeights } from '../model/start.ts';
import { drawReport, examine } from '../output/report.ts';
import { batchLoss } from './loss.ts';

export interface BurstTrainingOptions extends RunOptions, OutputOptions {
  /** One of the published presets, or `small-denoise-gray`, `small-denoise-color` or `small-sr`. */
  preset: string;
  /** A model of the same size, whose weights are the start. */
  from?: string;
  /** In place of the preset's bursts in a step, side of a frame, and learning rate. */
  batch?: number;
  crop?: number;
  learningRate?: number;
}

const STEPS_IN_EPOCH = 1000;
const SMALL_SECONDS = 1800;

function scheduleOf({ epochs }: Preset): Schedule {
  if (!epochs) return cosine({ warmUp: 0.02 });
  return (progress) => 0.2 ** epochs.drops.filter((drop) => progress * epochs.count >= drop).length;
}

function adjusted(options: BurstTrainingOptions): Preset {
  const preset = presetNamed(options.preset);
  const { batch = preset.batch, crop = preset.crop, learningRate = preset.learningRate } = options;
  const least = Math.max(8, Math.floor((2 * preset.border) / (preset.design.upsampler ? 8 : 1)) + 1);
  if (!(Number.isInteger(crop) && crop >= least) || (preset.design.ownFlow && crop % 8 > 0)) {
    throw new InputError(
      `The crop is ${crop}: give ${least} or more${preset.design.ownFlow ? ', a multiple of 8' : ''}.`,
    );
  }
  if (!(Number.isInteger(batch) && batch > 0))
    throw new InputError(`The batch is ${batch}: give a whole number above 0.`);
  if (preset.realBursts && !options.from) {
    throw new InputError(`${options.preset} fine-tunes a model of sr_synthetic_default: name one with --from.`);
  }
  return { ...preset, batch, crop, learningRate };
}

/** The step of a preset, on bursts that `example` makes. */
export async function burstProblem(
  preset: Preset,
  weights: Arrays,
  example: (random: Random) => Promise<Arrays>,
  first: Random,
): Promise<Problem> {
  const { design, batch, learningRate } = preset;
  const names = await example(first);
  return {
    weights,
    async batch(random) {
      const examples: Arrays[] = [];
      for (let i = 0; i < batch; i++) examples.push(await example(random));
      return mapValues(names, (_, name) => stackOf(examples.map((arrays) => arrays[name])));
    },
    loss: (tensors, bursts) => batchLoss(design, tensors, bursts),
    split: { axes: mapValues(names, () => 0), parts: batch },
    // An odd burst now and then gives the solver a huge gradient, which the high rate of a short run cannot take.
    optimiser: { learningRate, ...(design.conditioned && { clipNorm: 0.5, beta2: 0.99 }) },
    schedule: scheduleOf(preset),
  };
}

/**
 * @param photos folders or files of photographs; for `sr_burstsr_default`, the BurstSR folder
 *
 * @example
 * await trainBurst('photos', { preset: 'small-denoise-color', time: 1200, output: 'denoiser.onnx' });
 */
export async function trainBurst(photos: string | string[], options: BurstTrainingOptions): Promise<Trained> {
  const began = performance.now();
  const preset = adjusted(options);
  const { design, batch, crop, frames, learningRate, epochs } = preset;
  const runOptions = await prepareOutputs(options);
  if (options.time === undefined && options.steps === undefined && !options.resume) {
    Object.assign(runOptions, epochs ? { steps: epochs.count * STEPS_IN_EPOCH } : { time: SMALL_SECONDS });
  }
  const source = await openSource([photos].flat(), preset);
  const fresh = initialWeights(design, options.seed ?? 0);
  const start = options.from ? await earlierWeights(options.from, fresh, options.preset) : fresh;
  const settings = { preset: options.preset, batch, crop, frames, learningRate, trainedOn: source.description };

  const method = async (run: Run): Promise<Trained> => {
    run.say(
      `${options.preset}: ${Object.values(start).reduce((sum, { data }) => sum + data.length, 0)} weights, on ${source.description}.`,
    );
    const { weights } = await run.fit(
      'burst',
      1,
      await burstProblem(preset, start, source.example, new Random(run.seed)),
    );
    const side = design.upsampler ? 8 * crop : crop;
    const unmeasured: ModelCard = {
      format: CARD_FORMAT,
      kind: 'burst',
      grid: [side, side],
      channels: design.upsampler ? 3 : design.channels,
      params: [],
      range: [0, 1],
      quality: {},
      recipe: { ...settings, design, ...run.summary },
    };
    const exam = await examine(exportBurstModel(design, weights, unmeasured), source);
    const card = { ...unmeasured, quality: exam.quality };
    const bytes = exportBurstModel(design, weights, card);
    return {
      bytes,
      card,
      files: await writeOutputs(run, options, bytes, () => drawReport(options.preset, exam, run.history)),
    };
  };
  return Run.with(runOptions, { identity: { method: 'burst', ...settings }, began }, method);
}
