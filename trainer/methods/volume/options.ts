import { z } from 'zod';
import { choice, exclusive, positive, whole } from '../../../formats/options.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';
import type { SeriesOptions } from './data/series.ts';

export const methods = ['meta', 'pretrained', 'scratch'] as const;
export type VolumeMethod = (typeof methods)[number];

const method = choice('method', methods);
const path = z.string('give a path').min(1, 'give a path');
const size = z.union([whole(1), z.array(whole(1)).min(1).max(3)], 'give up to three whole numbers above 0');

const NETWORK_OPTIONS = ['method', 'preset', 'from', 'width', 'depth', 'bits', 'lr', 'fastLr', 'outerSteps', 'batch'];

const ownRules = z.object({
  /** Default `network`, which runs in any onnxruntime. `packed` is smaller and quicker, and only fieldcast reads it. */
  variant: choice('variant', ['network', 'packed']),
  /** Each file is at most 1/ratio of its volume's stored values. Default: about 50. */
  ratio: positive,
  /** Training stops at this many dB. If the budget ends first and there is no `ratio`, corrections make up the rest. */
  psnr: positive,
  /** No voxel is off by more, in the data's units. */
  maxError: positive,
  /** Default `meta` for a series, and `scratch` for one volume. */
  method,
  /** Meta-INR's own settings, as defaults for the other options. */
  preset: choice('preset', ['paper']),
  /** A volume model whose weights every volume starts from, in place of pretraining. */
  from: z.string('give a path'),
  /** If false, the start that an earlier run left in `output` is used. */
  train: z.boolean('give true or false'),
  width: whole(1, 1024),
  depth: whole(1, 16),
  /** Of the hidden layers' weights: 8, 16 or 32. */
  bits: z.number('give 8, 16 or 32').refine((bits) => [8, 16, 32].includes(bits), 'give 8, 16 or 32'),
  batchSize: whole(2, 1e6),
  /** The rates of pretraining and of its inner steps. Each volume's own is `learningRate`. */
  lr: positive,
  fastLr: positive,
  /** @deprecated Use `learningRate`. */
  adaptLr: positive,
  /** In place of `time` or `steps`: how long to pretrain, and the steps or the whole passes for each volume. */
  outerSteps: whole(1),
  adaptSteps: whole(1),
  passes: whole(1),
  /** A folder to decode the models into, as .raw files. */
  resultsDir: path,
});

/** The options of `trainVolumes`. */
export interface VolumeOptions extends RunOptions, SeriesOptions, Partial<z.output<typeof ownRules>> {
  /** A folder; for one volume it may be an `.onnx` file. */
  output: string;
}

/** The options of `submitVolumes`. */
export interface SlurmOptions extends VolumeOptions {
  /** Further options for every `sbatch`, such as `--partition=short`. */
  sbatch?: string[];
}

/** The options of `trainVolumeBatch`. */
export interface VolumeBatchOptions extends Omit<SlurmOptions, 'method'> {
  /** Several are run side by side, each in a subfolder and with the whole budget. */
  method?: VolumeMethod | VolumeMethod[];
  /** A CSV list of runs in Meta-INR's form, and the only one of its rows to run, from 1. */
  batch?: string;
  row?: number;
  /** Submit the runs, and do not wait for them. */
  slurm?: boolean;
}

export const volumeSchema = runSchema
  .safeExtend({ ...ownRules.partial().shape, output: path, size: size.optional() })
  .check(exclusive(['time', 'steps', 'adaptSteps', 'passes'], ['learningRate', 'adaptLr'], ['size', 'dims']))
  .check(exclusive(['ratio', 'width'], ['from', 'width'], ['from', 'depth']))
  .superRefine((options, context) => {
    const given = options.train === false ? 'train' : NETWORK_OPTIONS.find((name) => options[name] !== undefined);
    if (options.variant !== 'packed' || !given) return;
    context.addIssue(`\`${given}\` is for networks: drop it, or drop \`variant\` packed.`);
  })
  .refine(
    ({ method, from, train }) => method !== 'scratch' || (!from && train !== false),
    'The method scratch has no start to load: drop `from` and `train`, or use meta.',
  )
  .refine(({ slurm, resultsDir }) => !(slurm && resultsDir), '`slurm` returns before there are models: render later.')
  .refine(({ slurm, checkpoint }) => !(slurm && checkpoint), 'Slurm tasks cannot share a file: drop `checkpoint`.');

/** Each run of a batch is then checked by `volumeSchema`. */
export const batchSchema = z
  .looseObject({ output: path, method: z.array(method).min(1, 'give a method').optional(), row: whole(1).optional() })
  .check(exclusive(['batch', 'method'], ['batch', 'var'], ['batch', 'tsRange']))
  .refine(({ row, batch }) => !row || batch, '`row` picks from a list: give one with `batch`.')
  .refine(({ sbatch, slurm }) => !sbatch || slurm, '`sbatch` is for a cluster: add `slurm`.');
