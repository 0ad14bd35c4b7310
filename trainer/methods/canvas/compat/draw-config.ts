/** Neural Canvas's YAML files for drawing, as our options. What a file leaves out takes the original's default. */

import { InputError } from '../../../../formats/errors.ts';
import { randomDesign } from '../model/design.ts';
import type { DrawOptions } from '../options.ts';
import { designIn, original, readSettings, sizeOf, type Values } from './settings.ts';

const VIDEO_FPS = 10;

function motionIn(values: Values): DrawOptions {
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

/** @param given wins over the file */
export async function readDrawConfig(file: string, given: DrawOptions): Promise<DrawOptions> {
  const values = await readSettings(file, given.reporter);
  if (values.input_file ?? values.input_dir) {
    throw new InputError(`${file} names an image to fit: give it to train canvas \`config\`.`);
  }
  const { from = values.regen_image_path, randomSettings = values.random_settings } = given;
  const motion = motionIn(values);
  const drawn = randomSettings ? randomDesign(0) : {};
  const fixed = Object.entries({ ...original, ...designIn(values) }).filter(([key]) => !(key in drawn));
  const subject: DrawOptions = from
    ? { from, size: sizeOf(values.regen_x_dim, values.regen_y_dim, values.regen_z_dim), channels: values.regen_c_dim }
    : {
        ...Object.fromEntries(fixed),
        size: sizeOf(values.x_dim, values.y_dim, values.z_dim),
        count: 'fps' in motion ? undefined : values.num_samples,
        randomSettings,
      };
  return { ...subject, ...motion, colormap: values.colormaps, output: values.output_dir, ...given };
}
