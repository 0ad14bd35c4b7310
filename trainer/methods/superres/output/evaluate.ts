/** How a result scores against the true scene. */

import type { Image } from '../../../../formats/image.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { centreOf, type Point, type Pose, shiftAt, translation } from '../../../../numerics/image/align/pose.ts';
import { refine } from '../../../../numerics/image/align/rigid.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { cropCentre } from '../../../../numerics/image/crop.ts';
import { blur } from '../../../../numerics/image/filters.ts';
import { deinterleave } from '../../../../numerics/image/planes.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { ssim } from '../../../../numerics/image/ssim.ts';
import { extent, known, meanSquaredError, psnr } from '../../../../numerics/metrics.ts';
import { openLpips as openNetwork } from '../../../../runtime/model/lpips.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { matchMoments, recolour } from '../data/consensus.ts';
import type { Burst } from '../data/frames.ts';
import { limitsOf } from '../data/values.ts';

/** The result's pixels by which the truth may lie off before the scores are also given after aligning the two. */
const MISALIGNED = 0.3;

export interface Score {
  model: number;
  bilinear: number;
  /** Over bilinear: above zero if the model is better. */
  improvement: number;
  /** The mean of the aligned frames, without their clouds. Older files lack it. */
  shift_and_add?: number;
}

export interface Scores {
  psnr?: Score;
  ssim?: Score;
  lpips?: Score;
  /** The PSNR after each image was moved onto the truth, by `offset` of the result's pixels, and matched in colour. */
  aligned_psnr?: Score & { offset: Point };
}

export type Lpips = (a: Image, b: Image, peak: number) => Promise<number>;

/** Tries the file on blank images of `size`, so that a wrong one fails before the fit and not after it. */
export async function openLpips(path: string, size: number[]): Promise<Lpips> {
  const bytes = await readBytes(path);
  const backend = await nodeBackend({ device: 'cpu' });
  const distance: Lpips = async (a, b, peak) => {
    const network = await openNetwork(bytes, backend, path);
    const [first, second] = [a, b].map((image) =>
      deinterleave({ ...image, data: image.data.map((value) => value / peak) }),
    );
    return network.distance(first, second).finally(() => network.release());
  };
  const blank = { data: new Float32Array(size[0] * size[1]), size, channels: 1 };
  await distance(blank, blank, 1);
  return distance;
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

export function scoreOf([model, bilinear, shift_and_add]: number[], sign = 1): Score {
  return { model, bilinear, improvement: sign * (model - bilinear), shift_and_add };
}

function offsetOf(image: Image, truth: Image, peak: number): Point {
  const [a, b] = [image, truth].map((whole) => meanOfChannels(cropCentre(whole, [256, 256]), (value) => value / peak));
  const pose = [4, 1].reduce((start: Pose, sigma) => refine(blur(a, sigma), blur(b, sigma), start), translation(0, 0));
  return shiftAt(pose, centreOf(a.size));
}

export async function score(
  images: [model: Image, bilinear: Image, added: Image],
  truth: Image,
  peak: number,
  lpips?: Lpips,
): Promise<Scores> {
  const reference = filled(truth);
  const whole = images.map(filled);
  const distances: number[] = [];
  if (lpips) for (const image of whole) distances.push(await lpips(image, reference, peak));
  const scores: Scores = {
    psnr: scoreOf(images.map((image) => psnrOf(image, truth, peak))),
    ssim: scoreOf(whole.map((image) => ssim(image, reference, peak))),
    ...(lpips && { lpips: scoreOf(distances, -1) }),
  };
  const offset = offsetOf(whole[0], reference, peak);
  if (!(Math.hypot(...offset) > MISALIGNED)) return scores;
  const matched = images.map((image) => {
    const moved = warp(image, translation(...offset), image.size);
    return psnrOf(recolour(moved, matchMoments(blur(moved, 4), blur(truth, 4))), truth, peak);
  });
  return { ...scores, aligned_psnr: { ...scoreOf(matched), offset } };
}
