/** The keys of MR-Net's YAML files, as the original spells them. Whatever a file leaves out, plan.ts chooses. */
import { z } from 'zod';
import { type Checked, type Config, checkConfig } from '../../../../formats/config.ts';
import { readConfig } from '../../../../formats/node/config.ts';
import { notNegative, oneOf, positive, whole } from '../../../../formats/options.ts';
import { borders } from '../../../../numerics/image/filters.ts';

export const MAX_STAGES = 16;
export const MAX_WIDTH = 4096;
export const MAX_PARAMETERS = 20_000_000;
const MAX_LAYERS = 16;

function word<const Word extends string>(...words: Word[]): z.ZodType<Word, string> {
  return oneOf(words) as z.ZodType<Word, string>;
}

function oneOrList<Out, In>(rule: z.ZodType<Out, In>, each = 'stage'): z.ZodType<Out | Out[], In | In[]> {
  return z.union([rule, z.array(rule).min(1)]).describe(`${rule.description}, or a list with one for each ${each}`);
}

const flag = z.boolean().describe('true or false');
const text = z.union([z.string(), z.number().transform(String)]).describe('text');
const width = whole(1, MAX_WIDTH);
const widths = z
  .array(width)
  .min(1)
  .max(MAX_LAYERS + 1);
const interval = z.tuple([z.number(), z.number()]).refine(([low, high]) => low < high);
const box = z
  .union([interval, z.array(interval).min(1).max(2)])
  .describe('[low, high], or one such interval for each axis: [[x0, x1], [y0, y1]]');
const device = z
  .string()
  .regex(/^(auto|cpu|mps|cuda(:\d+)?)$/i)
  .describe('cpu or cuda');
/** The original runs this text as Python. Products of whole numbers are all that its files use. */
const productText = z
  .string()
  .regex(/^\s*\d+(\s*\*\s*\d+)*\s*$/)
  .transform((factors) => factors.split('*').reduce((product, factor) => product * Number(factor), 1));

export const rules = {
  model: word('M', 'L', 'S', 'siren'),
  in_features: whole(1, 2),
  out_features: whole(0, 1024),
  max_stages: whole(1, MAX_STAGES),
  max_parameters: whole(100, MAX_PARAMETERS),
  hidden_layers: oneOrList(whole(0, MAX_LAYERS)),
  hidden_features: oneOrList(z.union([width, widths]).describe(`a width from 1 to ${MAX_WIDTH} or a list of widths`)),
  bias: flag,

  omega_0: oneOrList(positive),
  hidden_omega_0: oneOrList(positive),
  period: notNegative,
  periodic: flag,
  superposition_w0: flag,

  domain: box,
  sampling_scheme: word('regular', 'dense', 'poisson', 'uniform', 'jitter', 'reflect'),
  decimation: flag,
  filter: word('gauss', 'laplace', 'none'),
  attributes: z.array(word('d0', 'd1')).describe('[d0] or [d0, d1]'),
  pmode: word(...borders),

  loss_function: word('mse', 'l1', 'hermite'),
  loss_weights: z
    .strictObject({ d0: notNegative.optional(), d1: notNegative.optional(), mirror: notNegative.optional() })
    .describe('weights of 0 or more by name, such as {d0: 1, d1: 0.001, mirror: 1}'),
  optim_handler: word('regular', 'mirror'),
  opt_method: word('Adam'),
  lr: oneOrList(positive),
  lr_schedule: word('constant', 'cosine'),
  frequency_lr: oneOrList(positive),
  max_epochs_per_stage: oneOrList(whole(1, 1e9)),
  batch_size: z
    .union([z.number(), productText])
    .pipe(z.int().min(1))
    .describe('a whole number, or a product of them such as 256 * 128'),
  loss_tol: oneOrList(notNegative),
  diff_tol: oneOrList(notNegative),

  data_path: text,
  nsamples: whole(0, 2 ** 24),
  width: whole(0, 65_536),
  height: whole(0, 65_536),
  channels: whole(0, 1024),
  color_space: word('RGB', 'L', 'YCbCr'),
  octaves: whole(1, 12),
  scale: whole(1, 1000),
  p: positive,

  project_name: text,
  run_name: text,
  logger: text,
  log_path: text,
  device,
  eval_device: device,
  visualize_grad: flag,
  extrapolate: box,
  zoom: oneOrList(z.number().min(1).max(1000).describe('a factor from 1 to 1000'), 'picture').or(z.tuple([])),
  zoom_filters: z.array(word('linear', 'cubic', 'nearest')).describe('a list out of linear, cubic and nearest'),
  normalize_view: flag,
  // In users' files, and without effect in the original too.
  positive_freqs: z.unknown(),
  save_format: z.unknown(),
};

/** The keys of a YAML file, as an object. docs/mrnet.md describes each. */
export type MrNetConfig = { [Key in keyof typeof rules]?: z.input<(typeof rules)[Key]> };
export type Settings = Checked<typeof rules>;

/** A file's or an object's settings. */
export async function loadSettings(config: string | MrNetConfig = {}, name = 'The config'): Promise<Config<Settings>> {
  if (typeof config === 'string') return checkConfig(await readConfig(config), rules, config);
  return checkConfig({ values: config, warnings: [] }, rules, name);
}
