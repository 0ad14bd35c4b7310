/** The surrogate's entry points: images and settings in, a model file out. */

import { InputError } from '../../../../formats/errors.ts';
import { readEarlierOutput } from '../../../../formats/node/files.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import { pack } from '../../../../formats/packed.ts';
import { clamp, significant } from '../../../../numerics/numbers.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Scan } from '../../../../runtime/model/card.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { describeScan } from '../../../../runtime/model/scan.ts';
import type { Comparison } from '../../../../runtime/report/figure.ts';
import { prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import { Run } from '../../../core/run.ts';
import { loadFor, type PatternDataset } from '../data/dataset.ts';
import { affordableSettings, litGroups } from '../data/figure-fits.ts';
import type { Framing, ImagesInput, SettingsInput } from '../data/source.ts';
import type { Group } from '../data/split.ts';
import { splitSettings, thinned } from '../data/split.ts';
import { cameraWeights, exportSurrogate, importSurrogate, type Surrogate, type SurrogateCard } from '../model/file.ts';
import { initTwoBranch } from '../model/variants/two-branch.ts';
import type { Member } from '../model/variants/variant.ts';
import { type SurrogateOptions, surrogateSchema } from '../options.ts';
import { qualityOf } from '../output/quality.ts';
import { drawReport } from '../output/report.ts';
import { appraise, directFits } from './appraise.ts';
import { scoreBaselines } from './baselines.ts';
import { answerOf, fineTune } from './fine-tune.ts';
import { finish, select, type TrainingPlan } from './select.ts';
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

/** The model that fine-tuning starts from. */
type Parent = ReturnType<typeof importSurrogate>;

interface Outcome {
  surrogate: Surrogate;
  card: SurrogateCard;
  comparisons: Comparison[];
}

/** What the card says of the scan and its camera. */
function cardOf(data: PatternDataset, options: SurrogateOptions): SurrogateCard {
  const { pixelSize = data.geometry?.unit ? { size: data.geometry.spacing, unit: data.geometry.unit } : undefined } =
    options;
  const { grid, channels, params, range, eightBit, recipe } = data;
  const { dark, isDarkKnown, saturation, hitHeight, mask } = data.camera;
  const spacing = pixelSize && [0, 1].map((axis) => (pixelSize.size[axis] ?? pixelSize.size[0]) * (recipe.bin ?? 1));
  return {
    ...{ grid, channels, params, range },
    ...(eightBit && { eightBit }),
    ...(pixelSize && { spacing, unit: pixelSize.unit }),
    camera: { dark, isDarkKnown, saturation, hitHeight, mask: mask && pack(mask) },
    quality: {},
    recipe: { ...recipe },
  };
}

/** How far each setting must move, as a share of its range, for the beam's place or size to change much. */
function lengthsOf(plan: TrainingPlan): number[] {
  const { params, scaling } = plan.data;
  const fits =
    litGroups(plan.data, plan.training).length > 1
      ? directFits(plan, plan.training, ['centroidX', 'centroidY', 'rmsX', 'rmsY'])?.fits
      : {};
  return params.map(({ min, max }, i) => {
    const shortest = Math.min(
      ...Object.values(fits ?? {}).map(({ lengths }) => lengths[i] / (scaling.factors[i] * (max - min))),
    );
    // The figures do not show all that a setting does, so none is taken to do nothing.
    return significant(clamp(shortest, 0.1, 1.5), 3);
  });
}

async function trainAfresh(plan: TrainingPlan, card: SurrogateCard): Promise<Outcome> {
  const { run, data, validation, training, heldOut } = plan;
  const baselines =
    heldOut.length > 0 ? await scoreBaselines(data, thinned(training, affordableSettings(run)), validation) : {};
  const { tested, error, race } = await select(plan);
  const common = { scaling: data.scaling, camera: cameraWeights(data.camera) };
  const lengths = lengthsOf(plan);
  const scanOf = (groups: Group[]): Scan => {
    const rows = groups.map(([row]) => data.settings[row]);
    return describeScan(card.params, rows, lengths);
  };
  const known = { ...card, scan: scanOf(training), quality: qualityOf(plan, error, baselines) };
  const appraisal = await appraise(plan, { ...common, parts: tested }, known);
  const { quality, search, calibration, direct, comparisons } = appraisal;
  const figures = directFits(plan, [...training, ...heldOut], direct);
  return {
    surrogate: { ...common, calibration, figures, parts: heldOut.length > 0 ? await finish(plan, tested) : tested },
    card: {
      ...card,
      scan: scanOf([...training, ...heldOut]),
      search,
      quality: { ...known.quality, ...quality },
      recipe: { ...card.recipe, race },
    },
    comparisons,
  };
}

async function trainOn(parent: Parent, plan: TrainingPlan, fresh: SurrogateCard): Promise<Outcome> {
  const { data, validation } = plan;
  const card = { ...parent.card, ...defined({ spacing: fresh.spacing, unit: fresh.unit }), camera: fresh.camera };
  const camera = { ...parent.surrogate.camera, ...cameraWeights(data.camera) };
  const before = validation.errorOf(await answerOf(parent.surrogate, validation));
  const { tested, finished } = await fineTune(parent.surrogate, plan);
  const after = qualityOf(plan, validation.errorOf(await answerOf(tested, validation)), {
    'before fine-tuning': before,
  });
  const appraisal = await appraise(plan, { ...tested, camera }, { ...card, search: undefined });
  const { quality, search = card.search, comparisons } = appraisal;
  return {
    surrogate: { ...finished, camera },
    card: { ...card, search, quality: { ...after, ...quality }, recipe: { ...fresh.recipe, fineTuned: true } },
    comparisons,
  };
}

async function trainAndWrite(
  run: Run,
  data: PatternDataset,
  options: SurrogateOptions,
  parent?: Parent,
): Promise<Trained> {
  const { model: initial, ensemble = 1, learningRate } = options;
  const variant = initial?.variant ?? options.variant ?? 'auto';
  const { training, heldOut } = splitSettings(data.settings, new Random(run.seed, 'split'), data.rows);
  const validation = await ValidationSet.on(data, heldOut.length > 0 ? heldOut : training);
  const plan: TrainingPlan = { run, data, training, heldOut, validation, variant, initial, ensemble, learningRate };
  const fresh = cardOf(data, options);
  const outcome = await (parent ? trainOn(parent, plan, fresh) : trainAfresh(plan, fresh));
  const recipe = { ...outcome.card.recipe, images: data.rows.length, ...run.summary };
  const bytes = exportSurrogate(outcome.surrogate, { ...outcome.card, recipe });
  const card = readCard(bytes);
  const files = await writeOutputs(run, options, bytes, () => drawReport(card, outcome.comparisons, run.history));
  return { bytes, card, files };
}

function describeData({ count, grid, params }: PatternDataset): string {
  const names = params.map(({ name }) => name);
  const settings = names.length > 12 ? `${names[0]} to ${names.at(-1)}` : names.join(', ');
  return `Read ${count} images of ${grid.join(' x ')} with the settings ${settings}.`;
}

/**
 * Trains a surrogate from files, arrays, or a data set from `loadPatternDataset`.
 *
 * @example
 * await trainSurrogate({ images: 'images.npy', params: 'settings.csv' }, { output: 'beam.onnx', time: 60 });
 */
export const trainSurrogate = guarded(
  async (
    source: PatternDataset | { images: ImagesInput; params: SettingsInput },
    options: SurrogateOptions = {},
  ): Promise<Trained> => {
    const began = performance.now();
    checkOptions(surrogateSchema, options);
    const { from, model, ensemble = 1, learningRate, variant = 'auto', reporter } = options;
    const runOptions = await prepareOutputs(options);
    const parent =
      typeof from === 'string'
        ? importSurrogate(await readEarlierOutput(from), from)
        : from && importSurrogate(from, 'The model');
    if (parent && !('images' in source))
      throw new InputError("Fine-tuning scales the data as the model's was: pass { images, params }.");
    const { crop, bin }: Framing = parent?.card.recipe ?? {};
    const framed = { ...options, crop: options.crop ?? crop, bin: options.bin ?? bin };
    const reference = parent && { ...parent, scaling: parent.surrogate.scaling };
    const data = 'images' in source ? await loadFor(reference, source.images, source.params, framed) : source;
    try {
      for (const note of [describeData(data), ...data.notes]) reporter?.message?.(note);
      const identity = { variant: model?.variant ?? variant, ensemble, learningRate, from: parent?.card.quality.psnr };
      const setup = { identity, data: data.fingerprint, defaultBudget: parent && FINE_TUNING_BUDGET, began };
      return await Run.with(runOptions, setup, (run) => trainAndWrite(run, data, options, parent));
    } finally {
      if (data !== source) await data.close();
    }
  },
);
