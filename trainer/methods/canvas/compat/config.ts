/** The YAML files of Neural Canvas, as our options. What a file leaves out takes the original's default, not ours. */

import { InputError } from '../../../../formats/errors.ts';
import { readConfig } from '../../../../formats/node/config.ts';
import { defined } from '../../../../formats/options.ts';
import type { LossWeights } from '../fit/losses.ts';
import type { FitOptions } from '../fit/train.ts';
import { randomDesign } from '../model/design.ts';
import type { Job } from '../output/job.ts';
import type { Motion } from '../output/motion.ts';
import { check, designIn, filled, original, sizeOf, type Values } from './settings.ts';

const VIDEO_FPS = 10;

async function read(file: string): Promise<{ values: Values; warnings: string[] }> {
  const { values, warnings } = await readConfig(file);
  return check(values, file, warnings);
}

function motionIn(values: Values): Motion & Pick<Job, 'zoom' | 'pan' | 'video'> {
  const [[zoom, zoomTo] = [], [pan, panTo] = []] = [values.zoom_bounds, values.pan_bounds].map((ends) =>
    ends?.map((end) => end.toReversed()),
  );
  if (String([zoom, pan]) === String([zoomTo, panTo])) return { zoom, pan };
  return {
    zoom,
    zoomTo,
    pan,
    panTo,
    zoomSchedule: values.zoom_scheduler ?? values.zoom_schedule,
    panSchedule: values.pan_scheduler ?? values.pan_schedule,
    frames: values.num_samples,
    fps: VIDEO_FPS,
    video: values.save_video_from_frames,
  };
}

/** @param flags what the command line gave, which wins */
export async function readJobConfig(
  file: string,
  flags: Partial<Job>,
): Promise<{ job: Partial<Job>; warnings: string[] }> {
  const { values, warnings } = await read(file);
  if (values.input_file ?? values.input_dir) {
    throw new InputError(`${file} names an image to fit: run "fieldcast train canvas --conf ${file}".`);
  }
  const { from = values.regen_image_path, randomSettings = values.random_settings } = flags;
  const motion = motionIn(values);
  const drawn = randomSettings ? randomDesign(0) : {};
  const fixed = Object.entries({ ...original, ...designIn(values) }).filter(([key]) => !(key in drawn));
  const subject: Partial<Job> = from
    ? { from, size: sizeOf(values.regen_x_dim, values.regen_y_dim, values.regen_z_dim), channels: values.regen_c_dim }
    : {
        ...Object.fromEntries(fixed),
        size: sizeOf(values.x_dim, values.y_dim, values.z_dim),
        count: 'fps' in motion ? undefined : values.num_samples,
        randomSettings,
      };
  return { job: { ...subject, ...motion, colormaps: values.colormaps, output: values.output_dir, ...flags }, warnings };
}

export interface FitConfig {
  options: FitOptions;
  file?: string;
  folder?: string;
  outputFolder?: string;
  /** How many pictures the fit writes on its way, and the size of the second of each pair. */
  epochs: number;
  testSize?: number[];
  warnings: string[];
}

export async function readFitConfig(file: string, flags: FitOptions): Promise<FitConfig> {
  const { values, warnings } = await read(file);
  const { num_epochs: epochs = 100, num_iters_per_epoch: stepsPerEpoch = 100 } = values;
  const weights = defined({
    l1: values.l1_loss_weight,
    l2: values.l2_loss_weight,
    ssim: values.ssim_loss_weight,
    output: values.embedding_loss_weight,
    perceptual: values.perceptual_loss_weight,
    discriminator: values.discriminator_loss_weight,
  }) as LossWeights;
  const options: FitOptions = {
    width: 32,
    latentSize: 8,
    scale: 1,
    ...designIn(values, flags.network ?? values.graph_topology ?? 'conv'),
    loss: Object.keys(weights).length > 0 ? weights : { l1: 1 },
    learningRate: values.lr ?? 5e-3,
    weightDecay: values.weight_decay ?? 1e-5,
    restarts: true,
    steps: flags.time ? undefined : epochs * stepsPerEpoch,
    ...flags,
  };
  const testSize = filled(sizeOf(values.x_dim, values.y_dim, values.z_dim));
  const { input_file, input_dir, output_dir } = values;
  return { options, file: input_file, folder: input_dir, outputFolder: output_dir, epochs, testSize, warnings };
}
