/** From what the user gave to all that a run needs. Bad input fails here, before any training. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { loadSettings, type MrNetConfig, type Settings } from '../compat/config.ts';
import { loadSignal, type MrNetSignal, mismatches, rangeOf, type Signal } from '../data/signal.ts';
import { type Units, unitsFor } from '../data/units.ts';
import { importMrNet } from '../model/file.ts';
import type { Network } from '../model/network.ts';
import { extrapolationRegion } from '../output/pictures.ts';
import { makePlan, type Plan } from './plan.ts';

export interface SetupOptions {
  /** A YAML or JSON file of the original's keys, or those keys as an object. What it leaves out is chosen. */
  config?: string | MrNetConfig;
  /** Keys that take the place of the config's. */
  overrides?: MrNetConfig;
  /** An MR-Net, as a path or bytes, whose stages are kept. By default one more is added. */
  from?: string | Uint8Array;
}

export interface Setup {
  settings: Settings;
  signal: Signal;
  range: [number, number];
  units: Units;
  plan: Plan;
  parent?: Network;
  warnings: string[];
}

/** The original reads `data_path` from the working folder. Failing that, it is looked for beside the config. */
function dataPathOf({ data_path: path }: Settings, config: SetupOptions['config']): string {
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

export async function setUp(source: MrNetSignal | undefined, options: SetupOptions, seed: number): Promise<Setup> {
  const { config, overrides, from } = options;
  const { values, warnings } = await loadSettings(config, overrides);
  const parent =
    typeof from === 'string' ? importMrNet(await readBytes(from), from) : from && importMrNet(from, 'The model');
  const given = source ?? dataPathOf(values, config);
  const settings = {
    ...(parent ? inherit(values, parent.network) : values),
    data_path: typeof given === 'string' ? given : undefined,
  };
  const signal = await loadSignal(given, settings, seed);
  const { size, channels } = signal;
  if (parent && (size.length !== parent.card.grid.length || channels !== parent.card.channels)) {
    throw new InputError(
      `${signal.name} is ${size.length}D with ${channels} channel(s), but the model to add to is ` +
        `${parent.card.grid.length}D with ${parent.card.channels}: give a signal like its own.`,
    );
  }
  const range = rangeOf(signal);
  const units = parent?.units ?? unitsFor(signal, range, settings.color_space === 'YCbCr' && size.length === 2);
  const plan = makePlan(settings, signal, parent?.network.widths);
  extrapolationRegion(settings, plan.network.domain);
  warnings.push(...mismatches(signal, settings));
  if (settings.model === 'S' && [settings.hidden_layers].flat().some(Boolean)) {
    warnings.push(
      'An S-Net has no hidden layers, so hidden_layers is ignored. For independent stages with them, use L.',
    );
  }
  if (/^wandb$/i.test(settings.logger ?? '')) {
    warnings.push('logger is wandb, but nothing is uploaded: logs are local, in CSV files that such tools import.');
  }
  return { settings, signal, range, units, plan, parent: parent?.network, warnings };
}
