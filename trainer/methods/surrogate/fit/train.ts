/** The surrogate's entry points: images and settings in, a model file out. */

import { InputError } from '../../../../formats/errors.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { checkOptions } from '../../../../formats/options.ts';
import { Random } from '../../../../numerics/random.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import { Run } from '../../../core/run.ts';
import { loadFor, type PatternDataset } from '../data/dataset.ts';
import type { Framing, ImagesInput, SettingsInput } from '../data/source.ts';
import { splitSettings, thinned } from '../data/split.ts';
import { exportSurrogate, importSurrogate, type Surrogate } from '../model/file.ts';
import { affordableSettings } from '../model/variants/kernel.ts';
import { initTwoBranch } from '../model/variants/two-branch.ts';
import type { Member } from '../model/variants/variant.ts';
import { type SurrogateOptions, surrogateSchema } from '../options.ts';
import { qualityOf } from '../output/quality.ts';
import { compareOnValidationSet, drawReport } from '../output/report.ts';
import { scoreBaselines } from './baselines.ts';
import { mix } from './blend.ts';
import { answerOf, fineTune } from './fine-tune.ts';
import { select, type TrainingPlan } from './select.ts';
import { calibrate } from './uncertainty.ts';
import { ValidationSet } from './validation.ts';

const FINE_TUNING_BUDGET = { seconds: 20 };

/** An untrained network from `buildModel`. */
export type PatternModel = Member;

/** The original's two-branch network, with fresh weights, for `trainSurrogate`'s option `model`. */
export function buildModel(
  dataset: PatternDataset,
  options: { variant?: 'siren' | 'tanh'; width?: number; seed?: number } = {},
): PatternModel {
  const { variant = 'siren', width, seed = 0 } = options;
  if (variant !== 'siren' && variant !== 'tanh')
    throw new InputError(`buildModel makes "siren" or "tanh", not "${variant}".`);
  return initTwoBranch(variant, dataset, new Random(seed, 'model'), width);
}

interface Outcome {
  /** The model that the quality figures describe, and the one that ships. */
  tested: Surrogate;
  finished: Surrogate;
  card: Omit<ModelCard, 'format' | 'kind'>;
}

async function trainAfresh(plan: TrainingPlan): Promise<Outcome> {
  const { run, data, validation, training, heldOut } = plan;
  const baselines =
    heldOut.length > 0 ? await scoreBaselines(data, thinned(training, affordableSettings(run)), validation) : {};
  const { tested, finished, answers, race } = await select(plan);
  const quality = qualityOf(
    plan,
    validation.errorOf(
      mix(
        answers,
        answers.map(() => 1 / answers.length),
      ),
    ),
    baselines,
  );
  const folds = validation.groups.flatMap((rows, g) => rows.map(() => g % 2));
  const uncertainty =
    answers.length > 1
      ? calibrate(answers, validation.truth, (i) => folds[Math.floor((i * folds.length) / validation.truth.length)])
      : undefined;
  const { grid, channels, params, range, scaling, eightBit, framing } = data;
  return {
    tested: { parts: tested, scaling },
    finished: { parts: finished, scaling, calibration: uncertainty?.calibration },
    card: {
      grid,
      channels,
      params,
      range,
      ...(eightBit && { eightBit }),
      quality: { ...quality, coverage: uncertainty?.coverage },
      recipe: { ...framing, race },
    },
  };
}

async function trainOn({ surrogate, card }: ReturnType<typeof importSurrogate>, plan: TrainingPlan): Promise<Outcome> {
  const { data, validation } = plan;
  if (String([data.grid, data.channels]) !== String([card.grid, card.channels])) {
    throw new InputError(
      `The new images are ${data.grid.join(' x ')} with ${data.channels} channel(s), but the model's were ` +
        `${card.grid.join(' x ')} with ${card.channels}: crop and bin them alike.`,
    );
  }
  const before = validation.errorOf(await answerOf(surrogate, validation));
  const { tested, finished } = await fineTune(surrogate, plan);
  const quality = qualityOf(plan, validation.errorOf(await answerOf(tested, validation)), {
    'before fine-tuning': before,
  });
  return { tested, finished, card: { ...card, quality, recipe: { ...data.framing, fineTuned: true } } };
}

/**
 * Trains a surrogate from files, arrays, or a data set from `loadPatternDataset`.
 *
 * @example
 * const { card } = await trainSurrogate({ images: 'images.npy', params: 'settings.csv' }, { output: 'beam.onnx', time: 60 });
 */
export async function trainSurrogate(
  source: PatternDataset | { images: ImagesInput; params: SettingsInput },
  options: SurrogateOptions = {},
): Promise<Trained> {
  const began = performance.now();
  checkOptions(surrogateSchema, options);
  const { from, model, ensemble = 1, learningRate, variant = 'auto', reporter } = options;
  const runOptions = await prepareOutputs(options);
  const parent =
    typeof from === 'string'
      ? importSurrogate(await readBytes(from), from)
      : from && importSurrogate(from, 'The model');
  if (parent && !('images' in source))
    throw new InputError("Fine-tuning scales the data as the model's was: pass { images, params }.");
  const { crop, bin }: Framing = parent?.card.recipe ?? {};
  const framed = { ...options, crop: options.crop ?? crop, bin: options.bin ?? bin };
  const data =
    'images' in source
      ? await loadFor(
          parent && { card: parent.card, scaling: parent.surrogate.scaling },
          source.images,
          source.params,
          framed,
        )
      : source;

  async function method(run: Run): Promise<Trained> {
    const { training, heldOut } = splitSettings(data.settings, new Random(run.seed, 'split'));
    const validation = await ValidationSet.on(data, heldOut.length > 0 ? heldOut : training);
    const plan: TrainingPlan = {
      run,
      data,
      training,
      heldOut,
      validation,
      variant: model?.variant ?? variant,
      initial: model,
      ensemble,
      learningRate,
    };
    const { tested, finished, card } = await (parent ? trainOn(parent, plan) : trainAfresh(plan));
    const bytes = exportSurrogate(finished, {
      ...card,
      recipe: { ...card.recipe, images: data.count, ...run.summary },
    });
    const draw = async (): Promise<Uint8Array> =>
      drawReport(finished, await compareOnValidationSet(tested, plan), card.quality, plan);
    return { bytes, card: readCard(bytes), files: await writeOutputs(run, options, bytes, draw) };
  }

  try {
    reporter?.message?.(
      `Read ${data.count} images of ${data.grid.join(' x ')} with the settings ${data.params.map(({ name }) => name).join(', ')}.`,
    );
    for (const note of data.notes) reporter?.message?.(note);
    const identity = {
      variant: model?.variant ?? variant,
      ensemble,
      learningRate,
      from: parent?.card.quality.psnr,
    };
    return await Run.with(
      runOptions,
      { identity, data: data.fingerprint, defaultBudget: parent && FINE_TUNING_BUDGET, began },
      method,
    );
  } finally {
    if (data !== source) await data.close();
  }
}
