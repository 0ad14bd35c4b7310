/** A burst with known shifts, made from one image, in the layout of SatSynthBurst. */

import { join, parse } from 'node:path';
import { z } from 'zod';
import { luma } from '../../../../formats/colour-spaces.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { readImages } from '../../../../formats/node/images.ts';
import { guarded, noteOutput, noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { checkOptions, notNegative, whole } from '../../../../formats/options.ts';
import { encodePng } from '../../../../formats/png.ts';
import { sampleTypeOf } from '../../../../formats/samples.ts';
import type { Point } from '../../../../numerics/image/align/pose.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { filterAxis } from '../../../../numerics/image/filters.ts';
import { onEveryAxis } from '../../../../numerics/image/grid.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { moments } from '../../../../numerics/metrics.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { Sensor } from '../model/sensor.ts';
import { settingsSchema } from '../options.ts';
import { limitsOf, measuredValues, scaled, stored, times } from './values.ts';

export const LOG = 'transform_log.json';
export const TRUTH = 'hr_ground_truth.png';

/** The spread of the factors on saturation, brightness and contrast; of the hue, in turns; and the noise. */
const augmentations = {
  none: { factor: 0, hue: 0, noise: 0 },
  light: { factor: 0.1, hue: 0.05, noise: 0.005 },
  medium: { factor: 0.2, hue: 0.1, noise: 0.01 },
  heavy: { factor: 0.4, hue: 0.2, noise: 0.02 },
};
/** The original's patch lies this far right of and below the middle, and this far inside the edge. */
const OFF_CENTRE = 100;
const TRIM = 20;

const syntheticSchema = z.object({
  /** Default 4. */
  scale: settingsSchema.shape.scale.default(4),
  /** Each component of a shift is uniform within this many of the frames' pixels. Default 1. */
  lrShift: notNegative.default(1),
  /** Default 16. */
  numSamples: whole(1, 256).default(16),
  /** none, light, medium or heavy. The first frame is left as it is. */
  aug: z
    .string()
    .refine((name) => Object.hasOwn(augmentations, name), 'use none, light, medium or heavy')
    .default('none'),
  /** The deviation of Gaussian noise on every frame, on 0 to 1. Default: that of `aug`. */
  noise: notNegative.optional(),
  /** Default `triangle`. */
  blur: settingsSchema.shape.blur.default('triangle'),
  /** The true image's width and height, or one number for both. Default 256, or what the source has. */
  size: z.union([whole(1), z.array(whole(1)).min(1).max(2)], 'give a width and a height').default(256),
  /** Take the patch from the very middle. */
  centre: z.boolean().optional(),
  seed: z.number('give a number').default(0),
});

/** The options of `writeSyntheticBurst`. */
export type SyntheticOptions = z.input<typeof syntheticSchema>;

type WritingOptions = SyntheticOptions & { output?: string; sampleId?: string; reporter?: Reporter };

export function burstFolderName({ scale = 4, lrShift = 1, aug = 'none' }: SyntheticOptions): string {
  return `scale_${scale}_shift_${lrShift.toFixed(1)}px_aug_${aug}`;
}

function jitter(image: Image, { factor, hue }: (typeof augmentations)['none'], random: Random): Image {
  const [saturation, brightness, contrast] = [0, 1, 2].map(() => 1 + random.uniform(-factor, factor));
  const angle = 2 * Math.PI * random.uniform(-hue, hue);
  const data = image.data.slice();
  for (let i = 0; image.channels === 3 && i < data.length; i += 3) {
    const rgb = [data[i], data[i + 1], data[i + 2]];
    const mean = (rgb[0] + rgb[1] + rgb[2]) / 3;
    // A turn about the grey axis.
    const [r, g, b] = rgb.map(
      (value, c) =>
        mean +
        Math.cos(angle) * (value - mean) +
        (Math.sin(angle) * (rgb[(c + 2) % 3] - rgb[(c + 1) % 3])) / Math.sqrt(3),
    );
    const grey = luma(r, g, b);
    for (const [c, value] of [r, g, b].entries()) data[i + c] = grey + saturation * (value - grey);
  }
  const { mean } = moments(data);
  return { ...image, data: data.map((value) => brightness * (mean + contrast * (value - mean))) };
}

/** @param source values from 0 to 1 */
export function simulateBurst(
  source: Image,
  options: SyntheticOptions = {},
): { truth: Image; frames: Image[]; shifts: Point[] } {
  const { scale, blur, lrShift, numSamples, aug, size: sides, seed } = checkOptions(syntheticSchema, options);
  const asked = [sides].flat();
  const level = augmentations[aug as keyof typeof augmentations];
  const size = source.size.map((length, axis) => Math.floor(Math.min(asked[axis] ?? asked[0], length) / scale));
  if (Math.min(...size) < 1)
    throw new InputError(`The image of ${source.size.join(' x ')} is too small for scale ${scale}.`);
  const corner = source.size.map((length, axis) => {
    const room = length - size[axis] * scale;
    return options.centre ? room >> 1 : Math.max(room >> 1, Math.min((room >> 1) + OFF_CENTRE, room - TRIM));
  });
  const sensor = new Sensor(blur, scale);
  const random = new Random(seed, 'shifts');
  const shifts = Array.from(
    { length: numSamples },
    (_, k): Point => (k ? [random.uniform(-lrShift, lrShift), random.uniform(-lrShift, lrShift)] : [0, 0]),
  );
  const frames = shifts.map((shift, k) => {
    const plain = shift.reduce((image, distance, axis) => {
      const pixels = Math.floor(distance * scale);
      const part = distance * scale - pixels;
      return filterAxis(image, axis, size[axis], 'reflect', (index) => {
        // Linear interpolation of the source, and then the sensor, as one filter.
        const { first, weights } = sensor.tapsAt(corner[axis] + pixels + (index + 0.5) * scale);
        return {
          first,
          weights: [...weights, 0].map((weight, i) => (1 - part) * weight + part * (weights[i - 1] ?? 0)),
        };
      });
    }, source);
    const own = new Random(seed, 'frame', k);
    const { data } = k > 0 && aug !== 'none' ? jitter(plain, level, own) : plain;
    const noise = options.noise ?? (k > 0 ? level.noise : 0);
    return { ...plain, data: data.map((value) => Math.min(1, Math.max(0, value + noise * own.normal()))) };
  });
  return { truth: crop(source, corner[0], corner[1], scaled(size, scale)), frames, shifts };
}

/** Writes `output/sampleId/scale_4_shift_1.0px_aug_none/`, and returns that folder. */
export const writeSyntheticBurst = guarded(async (image: string, options: WritingOptions = {}): Promise<string> => {
  const { output = 'data', sampleId = parse(image).name } = options;
  const { scale, aug, blur } = checkOptions(syntheticSchema, options);
  const [saved] = await readImages(image, { channels: 3 });
  const type = sampleTypeOf(saved.data);
  const source = filled(measuredValues(saved));
  if ((type !== 'uint8' && type !== 'uint16') || ![1, 3].includes(source.channels)) {
    throw new InputError(
      `${image} has ${source.channels} band(s) of ${type}: give a grey or RGB image of 8 or 16 bits.`,
    );
  }
  const [, peak] = limitsOf(type);
  const png = (samples: Image): Uint8Array => encodePng(stored(times(samples, peak), type));
  const { truth, frames, shifts } = simulateBurst(times(source, 1 / peak), options);
  if (options.size && String(onEveryAxis([options.size].flat(), 2)) !== String(truth.size)) {
    const rule = `\`size\` must fit in ${image} and be a multiple of the scale`;
    options.reporter?.message?.(`Warning: The true image is ${truth.size.join(' x ')}, since ${rule}.`);
  }
  const folder = join(output, sampleId, burstFolderName(options));
  noteOutputsIn(folder, /^sample_\d+\.png$/);
  for (const name of [TRUTH, LOG]) noteOutput(join(folder, name));
  const log: Record<string, object> = {};
  for (const [k, frame] of frames.entries()) {
    const name = `sample_${String(k).padStart(2, '0')}`;
    const [dx, dy] = shifts[k];
    await writeAtomic(join(folder, `${name}.png`), png(frame));
    log[name] = {
      path: `${name}.png`,
      shape: [frame.size[1], frame.size[0], frame.channels],
      augmentation: k > 0 ? aug : 'none',
      blur,
      dx_pixels_hr: dx * scale,
      dy_pixels_hr: dy * scale,
      dx_pixels_lr: dx,
      dy_pixels_lr: dy,
      dx_percent: dx / frame.size[0],
      dy_percent: dy / frame.size[1],
      magnitude_pixels_hr: Math.hypot(dx, dy) * scale,
      magnitude_pixels_lr: Math.hypot(dx, dy),
    };
  }
  await writeAtomic(join(folder, TRUTH), png(truth));
  await writeAtomic(join(folder, LOG), `${JSON.stringify(log, undefined, 2)}\n`);
  return folder;
});
