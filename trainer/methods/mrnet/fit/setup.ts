/** From what the user gave to all that a run needs. Bad input fails here, before any training. */

import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { readingFor } from '../../../../formats/frames.ts';
import { readEarlierOutput } from '../../../../formats/node/files.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import { describeGaps } from '../../../../numerics/image/gaps.ts';
import { resumedIdentity } from '../../../core/checkpoint.ts';
import { loadSettings, type MrNetConfig, type Settings } from '../compat/config.ts';
import { describeIdleKeys } from '../compat/idle-keys.ts';
import { samplers } from '../data/samplers.ts';
import { loadSignal, type MrNetSignal, mismatches, rangeOf } from '../data/signal.ts';
import { factorFor, unitsFor } from '../data/units.ts';
import { importMrNet } from '../model/file.ts';
import type { Network } from '../model/network.ts';
import { type MrNetOptions, mrNetSchema } from '../options.ts';
import { extrapolationRegion } from '../output/pictures.ts';
import type { Training } from './grow.ts';
import { namedLoss } from './losses.ts';
import { makePlan } from './plan.ts';

export interface Setup extends Training {
  settings: Settings;
  warnings: string[];
}

/** The original reads `data_path` from the working folder. Failing that, it is looked for beside the config. */
function findDataPath({ data_path: path }: Settings, config: MrNetOptions['config']): string {
  if (!path) throw new InputError('There is no signal to learn: name an image, .npy or WAV file, or set data_path.');
  const beside = typeof config === 'string' ? resolve(dirname(config), path) : path;
  return !existsSync(path) && existsSync(beside) ? beside : path;
}

/** New stages must be of the same kind as those that they are added to. */
function inherit(settings: Settings, { model, domain, period, bias }: Network): Settings {
  const inherited = { model, domain, period, bias };
  for (const key of ['model', 'period', 'bias'] as const) {
    if (settings[key] === undefined || settings[key] === inherited[key]) continue;
    throw new InputError(`${key} is ${settings[key]}, but the model to add to has ${inherited[key]}: leave it out.`);
  }
  return { ...settings, ...inherited };
}

/** A stopped S-Net goes on with what was chosen for it, though another release would choose otherwise. */
async function choicesOfResumed(options: MrNetOptions): Promise<Settings> {
  const { model, omega_0, lr, lr_schedule, frequency_lr, batch_size } = (await resumedIdentity(options)) ?? {};
  if (model !== 'S') return {};
  return (await loadSettings({ omega_0, lr, lr_schedule, frequency_lr, batch_size } as MrNetConfig, 'The checkpoint'))
    .values;
}

export async function setUp(source: MrNetSignal | undefined, options: MrNetOptions): Promise<Setup> {
  const { config, overrides, from, seed = 0 } = options;
  const { variant, stages, parameters, period, learningRate } = checkOptions(mrNetSchema, options);
  const { values, warnings } = await loadSettings(config);
  const named = defined({ model: variant, max_stages: stages, max_parameters: parameters, period });
  Object.assign(values, (await loadSettings(overrides, 'The options')).values, named);
  const parent =
    typeof from === 'string'
      ? importMrNet(await readEarlierOutput(from), from)
      : from && importMrNet(from, 'The model');
  const given = source ?? findDataPath(values, config);
  const settings = {
    ...(parent ? inherit(values, parent.network) : values),
    data_path: typeof given === 'string' ? given : undefined,
  };
  const signal = await loadSignal(given, settings, seed, readingFor(options));
  const { size, channels } = signal;
  if (parent && (size.length !== parent.card.grid.length || channels !== parent.card.channels)) {
    throw new InputError(
      `${signal.name} is ${size.length}D with ${channels} channel(s), but the model to add to is ` +
        `${parent.card.grid.length}D with ${parent.card.channels}: give a signal like its own.`,
    );
  }
  const range = rangeOf(signal);
  const units = parent
    ? { ...parent.units, scale: parent.units.scale * factorFor(parent.card, signal) }
    : unitsFor(signal, range, settings.color_space === 'YCbCr' && size.length === 2);
  const plan = makePlan(
    { ...(await choicesOfResumed(options)), ...settings },
    signal,
    parent?.network.widths,
    learningRate,
  );
  extrapolationRegion(settings, plan.network.domain);
  warnings.push(...mismatches(signal, settings), ...describeGaps(signal, signal.name));
  warnings.push(...describeIdleKeys(values, plan, signal, options));
  if (settings.model === 'S' && [settings.hidden_layers].flat().some(Boolean)) {
    warnings.push(
      'An S-Net has no hidden layers, so hidden_layers is ignored. For independent stages with them, use L.',
    );
  }
  if (/^wandb$/i.test(settings.logger ?? '')) {
    warnings.push('logger is wandb, but nothing is uploaded: logs are local, in CSV files that such tools import.');
  }
  const { sampler = samplers[plan.sampling], loss = namedLoss(plan.loss, plan.lossWeights) } = options;
  const withSlopes = options.loss ? Boolean(settings.attributes?.includes('d1')) : plan.loss === 'hermite';
  return { settings, signal, range, units, plan, parent: parent?.network, sampler, loss, withSlopes, seed, warnings };
}
