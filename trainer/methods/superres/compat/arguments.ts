/** SuperF's arguments that are more than another spelling, and the folders that it reads and writes by default. */

import { join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { devices } from '../../../../runtime/node/devices.ts';
import { checkSettings, defaultBudget, type SuperresOptions, type Variant } from '../options.ts';
import { findScene } from './datasets.ts';

export interface Arguments extends Omit<SuperresOptions, 'variant'> {
  variant?: Variant[];
  multiSample?: boolean;
  input?: string;
  inputProjection?: string;
  rotation?: string | boolean;
}

const usualRoots: Record<string, string | undefined> = { satburst_synth: 'data', burst_synth: 'SyntheticBurstVal' };

function parseProjection({ inputProjection: name = 'fourier', fourierScale }: Arguments): number | undefined {
  if (!/^fourier(_\d+(\.\d+)?)?$/.test(name))
    throw new InputError(`\`inputProjection\` is ${name}: give fourier, or a scale as in fourier_10.`);
  const named = name === 'fourier' ? fourierScale : Number(name.split('_')[1]);
  if (fourierScale === undefined || named === fourierScale) return named;
  throw new InputError(`\`inputProjection\` ${name} and \`fourierScale\` ${fourierScale} disagree: give one.`);
}

async function usualOutput(root: string, options: Arguments): Promise<string> {
  const { dataset, sampleId, lrShift = 1, numSamples = 16, steps, time } = options;
  if (!dataset) throw new InputError('Give `output`, the folder to write the results to.');
  const settings = checkSettings({ ...options, variant: options.variant?.[0] });
  const { scale, model, fourierScale = 'auto' } = settings;
  const scene = options.multiSample ? 'multi_sample' : await findScene(root, dataset, sampleId);
  const budget = steps ? { steps } : time ? { seconds: time } : defaultBudget(settings, 1);
  const length = 'steps' in budget ? budget.steps : `${budget.seconds}s`;
  const run = `${model}_${model === 'grid' ? 'none' : `fourier_${fourierScale}`}_${length}`;
  return join('results', dataset, `df${scale}_shift${lrShift.toFixed(1)}_samples${numSamples}`, scene, run);
}

/** The frames and the options that the arguments stand for. */
export async function translate(
  frames: string[],
  given: Arguments,
): Promise<[string[], Arguments & { output: string }]> {
  const { input, device, reporter } = given;
  if (input && frames.length > 0) throw new InputError(`Give the frames once: ${frames[0]} or ${input}.`);
  const paths = input ? [input] : frames;
  const namesScene = given.sampleId !== undefined || (paths.length === 0 && given.multiSample);
  const dataset = given.dataset ?? (namesScene ? 'satburst_synth' : undefined);
  const source = paths.length === 0 && dataset ? [usualRoots[dataset] ?? dataset] : paths;
  if (source.length === 0) throw new InputError('Give a folder of frames, or a `dataset`.');
  if (given.rotation !== undefined) reporter?.message?.('Rotation is always estimated, so `rotation` changes nothing.');
  // SuperF's scripts name cuda, or a card's number, whether or not the machine has one.
  const isOurs = device !== 'cuda' && devices.some((name) => name === device);
  if (device && !isOurs)
    reporter?.message?.(`The engine chooses the device, not \`device\` ${device}: see \`backend\`.`);
  const variant = given.variant ?? (given.inputProjection ? ['mlp'] : undefined);
  const backend = given.backend ?? (device === 'cpu' ? 'onnx' : undefined);
  const options: Arguments = { ...given, dataset, variant, backend, fourierScale: parseProjection(given) };
  if (!isOurs) options.device = undefined;
  return [source, { ...options, output: given.output ?? (await usualOutput(source[0], options)) }];
}
