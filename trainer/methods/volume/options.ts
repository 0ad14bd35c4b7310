import { z } from 'zod';
import { InputError } from '../../../formats/errors.ts';
import { positive, whole } from '../../../formats/options.ts';
import type { RunOptions } from '../../core/options.ts';
import type { SeriesOptions } from './data/series.ts';

export const methods = ['meta', 'pretrained', 'scratch'] as const;
export type VolumeMethod = (typeof methods)[number];

export interface Targets {
  /** Each file is at most 1/ratio of its volume's stored values. Default: about 50. */
  ratio?: number;
  /** Training stops at this many dB. If the budget ends first and there is no `ratio`, corrections make up the rest. */
  psnr?: number;
  /** No voxel is off by more, in the data's units. */
  maxError?: number;
}

export interface VolumeOptions extends Omit<RunOptions, 'checkpoint'>, SeriesOptions, Targets {
  /** A folder; for one volume it may be an `.onnx` file. */
  output: string;
  /** Default `meta` for a series, and `scratch` for one volume. */
  method?: VolumeMethod;
  /** Meta-INR's own settings, as defaults for the other options. */
  preset?: 'paper';
  /** A volume model whose weights every volume starts from, in place of pretraining. */
  from?: string;
  /** If false, the start that an earlier run left in `output` is used. */
  train?: boolean;
  width?: number;
  depth?: number;
  /** Of the hidden layers' weights: 8, 16 or 32. */
  bits?: number;
  batchSize?: number;
  /** The learning rates of pretraining, of its inner steps, and of each volume. */
  lr?: number;
  fastLr?: number;
  adaptLr?: number;
  /** In place of `time` or `steps`: how long to pretrain, and the steps or the whole passes for each volume. */
  outerSteps?: number;
  adaptSteps?: number;
  passes?: number;
}

const count = z.int().positive().describe('a whole number above 0');
const rules = {
  ...{ time: positive, ratio: positive, psnr: positive, maxError: positive },
  ...{ lr: positive, fastLr: positive, adaptLr: positive },
  ...{ steps: count, outerSteps: count, adaptSteps: count, passes: count },
  output: z.string().min(1).describe('a folder'),
  method: z.enum(methods).describe(methods.join(', ')),
  preset: z.literal('paper').describe('paper'),
  bits: z.literal([8, 16, 32]).describe('8, 16 or 32'),
  width: whole(1, 1024),
  depth: whole(1, 16),
  batchSize: whole(2, 1e6),
} satisfies Partial<Record<keyof VolumeOptions, z.ZodType>>;

const rivals: (keyof VolumeOptions)[][] = [
  ['time', 'steps', 'adaptSteps', 'passes'],
  ['ratio', 'width'],
  ['from', 'width'],
  ['from', 'depth'],
];

function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function checkOptions(options: VolumeOptions): void {
  for (const [key, rule] of Object.entries(rules)) {
    const value = options[key as keyof typeof rules];
    if ((value === undefined && key !== 'output') || rule.safeParse(value).success) continue;
    throw new InputError(`${flagOf(key)} is ${value}: give ${rule.description}.`);
  }
  for (const keys of rivals) {
    const given = keys.filter((key) => options[key] !== undefined).map(flagOf);
    if (given.length > 1) throw new InputError(`${given.join(' and ')} settle the same thing: give one of them.`);
  }
  if (options.method === 'scratch' && (options.from || options.train === false)) {
    throw new InputError('The method scratch has no start to load: drop --from and --no-train, or use meta.');
  }
}
