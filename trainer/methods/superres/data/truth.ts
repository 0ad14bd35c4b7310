/** What is known of a simulated burst, and how a result scores against it. None of it enters the fit. */

import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { readTable } from '../../../../formats/node/files.ts';
import { readImages } from '../../../../formats/node/images.ts';
import { sampleTypeOf } from '../../../../formats/samples.ts';
import { centreOf, type Point, type Pose, shiftAt, translation } from '../../../../numerics/image/align/pose.ts';
import { refine } from '../../../../numerics/image/align/rigid.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { cropCentre } from '../../../../numerics/image/crop.ts';
import { blur } from '../../../../numerics/image/filters.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { ssim } from '../../../../numerics/image/ssim.ts';
import { extent, known, meanSquaredError, psnr } from '../../../../numerics/metrics.ts';
import { limitsOf } from '../output/image-files.ts';
import type { Lpips } from '../output/lpips.ts';
import { matchMoments, recolour } from './consensus.ts';
import { type Burst, measuredValues } from './frames.ts';

/** The result's pixels by which the truth may lie off before the scores are also given after aligning the two. */
const MISALIGNED = 0.3;

export interface Truth {
  /** In the frames' units. */
  image?: Image;
  /** In the frames' pixels: frame k at p shows the scene at p + shifts[k]. */
  shifts?: Point[];
}

export interface Score {
  model: number;
  bilinear: number;
  /** Above zero if the model is better. */
  improvement: number;
}

export interface Scores {
  psnr?: Score;
  ssim?: Score;
  lpips?: Score;
  /** The PSNR after each image was moved onto the truth, by `offset` of the result's pixels, and matched in colour. */
  aligned_psnr?: Score & { offset: Point };
}

/** @param burst whose depth the image is brought to, if both are whole numbers */
export async function readReference(path: string, burst: Burst): Promise<Image> {
  const [saved] = await readImages(path, { channels: burst.channels });
  const [from, to] = [sampleTypeOf(saved.data), burst.type].map((type) => limitsOf(type)[1]);
  const image = measuredValues(saved);
  const gain = Number.isFinite(from) ? (Number.isFinite(to) ? to : 1) / from : 1;
  return { ...image, data: image.data.map((value) => value * gain) };
}

export async function readShifts(path: string): Promise<Point[]> {
  const { columns } = await readTable(path);
  const [dx, dy] = ['dx', 'dy'].map((name) => columns.find((column) => column.name.toLowerCase() === name)?.values);
  if (!(dx instanceof Float64Array && dy instanceof Float64Array && [...dx, ...dy].every(Number.isFinite)))
    throw new InputError(`${path} needs the columns dx and dy: each frame's shift, in its own pixels.`);
  return Array.from(dx, (x, k) => [x, dy[k]]);
}

export function checkTruth({ image, shifts }: Truth, burst: Burst, scale: number): void {
  const shape = (size: number[], channels: number): string => `${size.join(' x ')} pixels of ${channels} band(s)`;
  const wanted = shape(
    burst.size.map((length) => length * scale),
    burst.channels,
  );
  if (image && shape(image.size, image.channels) !== wanted) {
    throw new InputError(
      `The reference has ${shape(image.size, image.channels)}, but the result at scale ${scale} has ${wanted}: change the scale or the reference.`,
    );
  }
  if (shifts && shifts.length < burst.frames.length) {
    throw new InputError(
      `There are ${shifts.length} true shifts for ${burst.frames.length} frames: give a row for each.`,
    );
  }
}

/** Full scale for pictures, and for floats from 0 to 1. Otherwise the spread of the values. */
export function peakOf({ type }: Burst, image: Image): number {
  const [low, high] = extent(known(image.data));
  if (type === 'uint8' || (type === 'uint16' && high > 2 ** 15)) return limitsOf(type)[1];
  return type.startsWith('float') && low > -0.25 && high < 1.25 ? 1 : high - low;
}

export function psnrOf(image: Image, truth: Image, peak: number): number {
  const errors = known(image.data.map((value, i) => value - truth.data[i]));
  return psnr(meanSquaredError(errors, new Float32Array(errors.length)), peak);
}

export function scoreOf(model: number, bilinear: number, sign = 1): Score {
  return { model, bilinear, improvement: sign * (model - bilinear) };
}

function offsetOf(image: Image, truth: Image, peak: number): Point {
  const [a, b] = [image, truth].map((whole) => meanOfChannels(cropCentre(whole, [256, 256]), (value) => value / peak));
  const pose = [4, 1].reduce((start: Pose, sigma) => refine(blur(a, sigma), blur(b, sigma), start), translation(0, 0));
  return shiftAt(pose, centreOf(a.size));
}

export async function score(
  images: [model: Image, bilinear: Image],
  truth: Image,
  peak: number,
  lpips?: Lpips,
): Promise<Scores> {
  const [model, bilinear, reference] = [...images, truth].map(filled);
  const scores: Scores = {
    psnr: scoreOf(psnrOf(images[0], truth, peak), psnrOf(images[1], truth, peak)),
    ssim: scoreOf(ssim(model, reference, peak), ssim(bilinear, reference, peak)),
    ...(lpips && { lpips: scoreOf(await lpips(model, reference, peak), await lpips(bilinear, reference, peak), -1) }),
  };
  const offset = offsetOf(model, reference, peak);
  if (!(Math.hypot(...offset) > MISALIGNED)) return scores;
  const [ours, theirs] = images.map((image) => {
    const moved = warp(image, translation(...offset), image.size);
    return psnrOf(recolour(moved, matchMoments(blur(moved, 4), blur(truth, 4))), truth, peak);
  });
  return { ...scores, aligned_psnr: { ...scoreOf(ours, theirs), offset } };
}
