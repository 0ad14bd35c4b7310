/** The settings of Neural Canvas, which its YAML files and its pictures both hold, and what they mean to us. */

import { z } from 'zod';
import { type Checked, type Config, checkConfig } from '../../../../formats/config.ts';
import { limits } from '../../../../formats/limits.ts';
import { readConfig } from '../../../../formats/node/config.ts';
import { between, defined, oneOf, positive, whole } from '../../../../formats/options.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { type Design, designSchema } from '../model/design.ts';
import type { CanvasOptions } from '../model/generate.ts';
import { colormaps, listOf, panSchema, usualSize } from '../model/view.ts';
import { scheduleSchema } from '../output/motion.ts';

/** YAML lists, and Python's tuples, which YAML reads as text: `(0.5, 2)`. */
function listed(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  const items = value.split(/[\s,()[\]'"]+/).filter(Boolean);
  return items.map((item) => (Number.isNaN(Number(item)) ? item : Number(item)));
}

const design = designSchema.shape;
const side = whole(1, limits.side);
const flag = z.boolean('give true or false');
const path = z.string('give a path');
const weight = between(0, 1e6);
const bounds = (end: z.ZodType<number[]>): z.ZodType<number[][]> =>
  z.preprocess(listed, z.tuple([end, end], 'give the first and the last value, such as [0.5, 2]'));

const rules = {
  latent_dim: design.latentSize,
  noise_dim: design.latentSize,
  latent_scale: design.scale,
  noise_scale: design.scale,
  num_samples: whole(1, 100_000),
  x_dim: side,
  y_dim: side,
  z_dim: whole(0, limits.side),
  c_dim: design.channels,
  mlp_layer_width: design.width,
  conv_feature_map_size: design.width,
  activations: design.activations,
  activation_set: design.activations,
  final_activation: design.finalActivation,
  graph_topology: z.preprocess((name) => String(name).replace(/_fixed$/, ''), design.network),
  ws_graph_nodes: design.nodes,
  num_graph_nodes: design.nodes,
  weight_init: design.init,
  weight_init_mean: design.initMean,
  weight_init_std: design.initStd,
  weight_init_min: design.initMin,
  weight_init_max: design.initMax,
  seed: design.seed,
  ignore_seed: flag,
  random_settings: flag,
  colormaps: z.preprocess(listed, z.array(oneOf(colormaps), 'give a list of names')),
  output_dir: path,
  // Everything is drawn in tiles and streamed, on the fastest device there is.
  splits: z.unknown(),
  batch_size: z.unknown(),
  use_gpu: z.unknown(),
  tmp_dir: z.unknown(),

  input_file: path,
  input_dir: path,
  fourier_encoding: flag,
  num_freqs_encoding: design.fourier,
  lr: between(1e-12, 10),
  weight_decay: weight,
  num_epochs: whole(1, 10_000),
  num_iters_per_epoch: whole(1, 1e8),
  l1_loss_weight: weight,
  l2_loss_weight: weight,
  ssim_loss_weight: weight,
  embedding_loss_weight: weight,
  perceptual_loss_weight: weight,
  discriminator_loss_weight: weight,

  regen_image_path: path,
  regen_x_dim: side,
  regen_y_dim: side,
  regen_z_dim: whole(0, limits.side),
  regen_c_dim: design.channels,
  zoom_bounds: bounds(listOf(positive)),
  pan_bounds: bounds(panSchema),
  zoom_scheduler: scheduleSchema,
  zoom_schedule: scheduleSchema,
  pan_scheduler: scheduleSchema,
  pan_schedule: scheduleSchema,
  save_video_from_frames: flag,
};

export type Values = Checked<typeof rules>;

/** How the original draws, where our defaults differ. */
export const original = { init: 'normal', wiring: 'first', stretch: true, dither: 2.5 } as const;
const USUAL_BANDS = 4;

function checkSettings({ values, warnings }: Config, name: string): Config<Values> {
  // Python's None is text to YAML. A blank, for these two keys alone, is a choice and not an omission.
  const isBlank = (value: unknown): boolean => value === null || value === 'None' || value === '';
  const blanks: Record<string, unknown> = { final_activation: 'none', latent_dim: 0 };
  const entries = Object.entries(values).map(([key, value]) => [key, isBlank(value) ? blanks[key] : value]);
  return checkConfig({ values: Object.fromEntries(entries), warnings }, rules, name);
}

/** Gives a file's settings to `use`, and then names those that it never looked at. */
export async function withSettings<T>(
  file: string,
  reporter: Reporter | undefined,
  use: (values: Values) => T | Promise<T>,
): Promise<T> {
  const { values, warnings } = checkSettings(await readConfig(file), file);
  for (const warning of warnings) reporter?.message?.(`Warning: ${warning}`);
  const unread = new Set<string | symbol>(Object.keys(defined(values)));
  const watched = new Proxy(values, {
    get(target, key) {
      unread.delete(key);
      return Reflect.get(target, key);
    },
  });
  const result = await use(watched);
  if (unread.size > 0) reporter?.message?.(`In ${file}, these have no effect here: ${[...unread].join(', ')}.`);
  return result;
}

/** The original's x is the slowest axis, and ours the fastest. */
export function sizeOf(x?: number, y?: number, z?: number): (number | undefined)[] | undefined {
  if (z !== undefined && z > 1) return [z, y, x];
  return x || y ? [y, x] : undefined;
}

/** The size that the settings give, with the usual length on any axis that they leave out. */
export function sizeIn({ x_dim, y_dim, z_dim }: Values): number[] | undefined {
  const size = sizeOf(x_dim, y_dim, z_dim);
  return size?.map((length, axis) => length ?? usualSize(size.length)[axis]);
}

export function designIn(values: Values, network = values.graph_topology): Partial<Design> {
  return defined({
    seed: values.ignore_seed ? undefined : values.seed,
    network,
    channels: values.c_dim,
    width: network === 'conv' ? values.conv_feature_map_size : values.mlp_layer_width,
    nodes: values.ws_graph_nodes ?? values.num_graph_nodes,
    activations: values.activations ?? values.activation_set,
    finalActivation: values.final_activation,
    init: values.weight_init,
    initMean: values.weight_init_mean,
    initStd: values.weight_init_std,
    initMin: values.weight_init_min,
    initMax: values.weight_init_max,
    latentSize: values.latent_dim ?? values.noise_dim,
    scale: values.latent_scale ?? values.noise_scale,
    fourier: values.fourier_encoding ? (values.num_freqs_encoding ?? USUAL_BANDS) : 0,
  });
}

export function settingsOfOldPicture(description: Record<string, unknown>, name: string): CanvasOptions {
  const { values } = checkSettings({ values: description, warnings: [] }, name);
  return { ...original, ...designIn(values), size: sizeIn(values) };
}
