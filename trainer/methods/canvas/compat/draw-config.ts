/** Neural Canvas's YAML files for drawing, as our options. What a file leaves out takes the original's default. */

import { InputError } from '../../../../formats/errors.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { randomDesign } from '../model/design.ts';
import { ZOOM_LIMITS } from '../model/view.ts';
import type { DrawOptions } from '../options.ts';
import { designIn, original, sizeOf, type Values, withSettings } from './settings.ts';

const VIDEO_FPS = 10;
/** Of the original's script for generating, where they differ from those of its library. */
const GENERATING = { ...original, channels: 4, finalActivation: 'none' } as const;

function zoomsIn({ zoom_bounds: bounds }: Values, reporter?: Reporter): number[][] | undefined {
  const [least, most] = ZOOM_LIMITS;
  const clamped = bounds?.map((end) => end.map((zoom) => Math.min(most, Math.max(least, zoom))));
  if (String(clamped) !== String(bounds)) {
    const [asked, used] = [bounds, clamped].map((ends) => ends?.join(' to '));
    reporter?.message?.(`zoom_bounds ${asked} passes the limits of a zoom, so ${used} is drawn.`);
  }
  return clamped;
}

function motionIn(values: Values, reporter?: Reporter): DrawOptions {
  const [[zoom, zoomTo] = [], [pan, panTo] = []] = [zoomsIn(values, reporter), values.pan_bounds].map((ends) =>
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

function optionsIn(values: Values, file: string, given: DrawOptions): DrawOptions {
  if (values.input_file ?? values.input_dir) {
    throw new InputError(`${file} names an image to fit: give it to train canvas \`config\`.`);
  }
  const { from = values.regen_image_path, randomSettings = values.random_settings } = given;
  const motion = motionIn(values, given.reporter);
  const drawn = randomSettings ? randomDesign(0) : {};
  const fixed = Object.entries(from ? {} : { ...GENERATING, ...designIn(values) }).filter(([key]) => !(key in drawn));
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

/** @param given wins over the file */
export function readDrawConfig(file: string, given: DrawOptions): Promise<DrawOptions> {
  return withSettings(file, given.reporter, (values) => optionsIn(values, file, given));
}
