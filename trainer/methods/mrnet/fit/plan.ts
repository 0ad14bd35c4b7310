/** Settles every choice of a run: the config's where it has one, and otherwise those of defaults.ts. */
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { MAX_PARAMETERS, MAX_STAGES, type Settings } from '../compat/config.ts';
import type { Decomposition } from '../data/levels.ts';
import { type Architecture, type Interval, parameterCount } from '../model/network.ts';
import { omegaOffering } from '../model/periodic.ts';
import * as defaults from './defaults.ts';
import type { LossWeights } from './losses.ts';

export interface StagePlan {
  /** Radians per unit of the domain or, in a periodic network, cycles per period. */
  omega: number;
  hiddenOmega: number;
  rate: number;
  /** The first layer's own learning rate, in radians. */
  frequencyRate: number;
  epochs?: number;
  lossTolerance: number;
  changeTolerance: number;
}

export interface Plan extends Decomposition {
  network: Architecture;
  stages: StagePlan[];
  /** Whether a periodic stage may use the frequencies of earlier ones. */
  mayRepeat: boolean;
  sampling: NonNullable<Settings['sampling_scheme']>;
  loss: NonNullable<Settings['loss_function']>;
  lossWeights: LossWeights;
  mirror: boolean;
  schedule: 'constant' | 'cosine';
  batchSize: number;
}

const perStageKeys = [
  'hidden_features',
  'hidden_layers',
  'omega_0',
  'hidden_omega_0',
  'lr',
  'frequency_lr',
  'max_epochs_per_stage',
  'loss_tol',
  'diff_tol',
] as const;

/** One interval for each axis. */
export function intervalsPerAxis(key: string, box: Interval | Interval[], axes: number): Interval[] {
  if (typeof box[0] === 'number') return new Array(axes).fill(box);
  if (box.length === axes) return box as Interval[];
  throw new InputError(`${key} is ${JSON.stringify(box)}, but the signal is ${axes}D: give one interval per axis.`);
}

function ofStage<T>(setting: T | T[] | undefined, stage: number): T | undefined {
  return Array.isArray(setting) ? setting[stage] : setting;
}

function stageCount(settings: Settings, size: number[], kept: number): number {
  const lists = perStageKeys.flatMap((key) => {
    const setting = settings[key];
    return Array.isArray(setting) ? [{ key, length: setting.length }] : [];
  });
  const usual = kept > 0 ? kept + 1 : settings.model === 'siren' ? 1 : defaults.stagesFor(size);
  const count = settings.max_stages ?? (lists.length > 0 ? Math.max(...lists.map(({ length }) => length)) : usual);
  const short = lists.find(({ length }) => length < count);
  if (short) {
    throw new InputError(
      `${short.key} has ${short.length} value(s) for ${count} stages: give one for each stage, or one for all.`,
    );
  }
  if (count > MAX_STAGES) throw new InputError(`There are ${count} stages; the limit is ${MAX_STAGES}. Use fewer.`);
  if (count <= kept) throw new InputError(`max_stages is ${count}, but the model has ${kept} already: give more.`);
  if (settings.model === 'siren' && count > 1) {
    throw new InputError(`A plain SIREN has one stage, not ${count}: set max_stages to 1, or use the model L.`);
  }
  return count;
}

function countHiddenLayers({ model = 'M', hidden_layers, hidden_features }: Settings, stage: number): number {
  if (model === 'S') return 0;
  const layers = ofStage(hidden_layers, stage);
  const widths = ofStage(hidden_features, stage);
  if (!Array.isArray(widths) || widths.length === 1) return layers ?? (widths ? 1 : defaults.hiddenLayersFor(model));
  if (layers === undefined || layers === widths.length - 1) return widths.length - 1;
  throw new InputError(
    `hidden_features gives stage ${stage + 1} the widths [${widths.join(', ')}], but hidden_layers is ${layers}: ` +
      `give ${layers + 1} widths, or one for all.`,
  );
}

function planArchitecture(settings: Settings, signal: Image, octaves: number[], kept: number[][]): Architecture {
  const { model = 'M', bias = true, hidden_features } = settings;
  const domain = intervalsPerAxis('domain', settings.domain ?? [-1, 1], signal.size.length);
  const period = settings.period ?? (settings.periodic ? 2 : 0);
  const shape = { model, channels: signal.channels, domain, period, bias };
  const layers = octaves.map((_, stage) => countHiddenLayers(settings, stage));
  const asGiven = (count: number, stage: number): number[] => {
    const given = [ofStage(hidden_features, stage) ?? []].flat();
    return kept[stage] ?? Array.from({ length: count + 1 }, (_, layer) => given[layer] ?? given[0]);
  };
  const parameters = settings.max_parameters ?? defaults.parametersFor(signal.size);
  const widths = hidden_features ? layers.map(asGiven) : defaults.widthsFor(shape, layers, octaves, parameters, kept);
  const network = { ...shape, widths };
  const count = parameterCount(network);
  const limit = (kept.length === 0 && settings.max_parameters) || MAX_PARAMETERS;
  if (count > limit) {
    throw new InputError(`The network has ${count} parameters; the limit is ${limit}. Use fewer or narrower stages.`);
  }
  return network;
}

function omegaFor(network: Architecture, size: number[], stage: number, octaves: number): number {
  const { model, domain, period, widths } = network;
  const density = Math.max(...domain.map(([low, high], axis) => size[axis] / (high - low))) / 2 ** octaves;
  const radians = defaults.nyquistShare(widths[stage].length - 1, octaves) * Math.PI * density;
  if (period === 0) return Number((radians * (model === 'siren' ? size.length : 1)).toPrecision(3));
  const needed = widths.slice(0, stage + 1).reduce((sum, [first]) => sum + first, 0);
  return Math.max(Math.round((radians * period) / (2 * Math.PI)), omegaOffering(needed, size.length));
}

function stageOf(settings: Settings, network: Architecture, size: number[], stage: number, octaves: number): StagePlan {
  const { omega_0 } = settings;
  const given = typeof omega_0 === 'number' ? omega_0 * (stage + 1) : omega_0?.[stage];
  const omega = given ?? omegaFor(network, size, stage, octaves);
  const rate = ofStage(settings.lr, stage);
  const halfExtent = Math.max(...network.domain.map(([low, high]) => (high - low) / 2));
  // As in the original, a given rate reaches the first layer through its factor omega.
  const frequencyRate = rate ? rate * (network.period ? 1 : omega) : defaults.frequencyRateFor(network) / halfExtent;
  return {
    omega,
    hiddenOmega: ofStage(settings.hidden_omega_0, stage) ?? defaults.HIDDEN_OMEGA,
    rate: rate ?? defaults.rateFor(network, stage, octaves),
    frequencyRate: ofStage(settings.frequency_lr, stage) ?? frequencyRate,
    epochs: ofStage(settings.max_epochs_per_stage, stage),
    lossTolerance: ofStage(settings.loss_tol, stage) ?? 0,
    changeTolerance: ofStage(settings.diff_tol, stage) ?? 0,
  };
}

/**
 * @param kept the widths of stages that are trained already, when more are added to a model
 * @param learningRate replaces every stage's rate but, unlike the config's lr, leaves the schedule alone
 */
export function makePlan(settings: Settings, signal: Image, kept: number[][] = [], learningRate?: number): Plan {
  const { size } = signal;
  const { filter = 'gauss', superposition_w0: mayRepeat = true } = settings;
  const lr = learningRate ?? settings.lr;
  const count = stageCount(settings, size, kept.length);
  const octaves = Array.from({ length: count }, (_, stage) => (filter === 'none' ? 0 : count - 1 - stage));
  const network = planArchitecture(settings, signal, octaves, kept);
  if (!mayRepeat && network.period === 0) {
    throw new InputError(
      'superposition_w0 is false, which only a periodic network can do: give a period, or set it to true.',
    );
  }
  // By default an error in the change from one sample to the next weighs as much as one in the value.
  const spacing = Math.min(...network.domain.map(([low, high], axis) => (high - low) / size[axis]));
  const sampling = settings.sampling_scheme ?? defaults.samplingFor(size);
  const loss = settings.loss_function ?? 'mse';
  const mirror = settings.optim_handler === 'mirror';
  const isSeparable =
    network.model === 'S' && size.length === 2 && sampling === 'regular' && loss !== 'hermite' && !mirror;
  return {
    network,
    stages: octaves.map((below, stage) => stageOf({ ...settings, lr }, network, size, stage, below)),
    mayRepeat,
    filter,
    decimation: settings.decimation ?? true,
    border: settings.pmode ?? (network.period > 0 ? 'wrap' : 'reflect'),
    sampling,
    loss,
    lossWeights: { d0: 1, d1: spacing ** 2, mirror: 1, ...settings.loss_weights },
    mirror,
    schedule: settings.lr_schedule ?? (settings.lr ? 'constant' : 'cosine'),
    batchSize: settings.batch_size ?? defaults.batchSizeFor(size, isSeparable),
  };
}

/** The config that gives this plan again, with nothing left to choose. */
export function settingsOf(plan: Plan): Settings {
  const { network, stages } = plan;
  const each = (key: keyof StagePlan): number[] | undefined =>
    stages[0][key] === undefined ? undefined : stages.map((stage) => stage[key] ?? 0);
  return {
    model: network.model,
    max_stages: stages.length,
    hidden_layers: network.widths.map(({ length }) => length - 1),
    hidden_features: network.widths,
    bias: network.bias,
    omega_0: each('omega'),
    hidden_omega_0: each('hiddenOmega'),
    period: network.period,
    superposition_w0: plan.mayRepeat,
    domain: network.domain,
    sampling_scheme: plan.sampling,
    decimation: plan.decimation,
    filter: plan.filter,
    pmode: plan.border,
    loss_function: plan.loss,
    loss_weights: plan.lossWeights,
    optim_handler: plan.mirror ? 'mirror' : 'regular',
    lr: each('rate'),
    frequency_lr: each('frequencyRate'),
    lr_schedule: plan.schedule,
    max_epochs_per_stage: each('epochs'),
    batch_size: plan.batchSize,
    loss_tol: each('lossTolerance'),
    diff_tol: each('changeTolerance'),
  };
}
