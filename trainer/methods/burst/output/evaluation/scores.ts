/** The three published ways to score a restored burst. */

import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import { cropPlanes, itemOf, planesOf } from '../../../../../numerics/image/planes.ts';
import { ssim } from '../../../../../numerics/image/ssim.ts';
import { psnr } from '../../../../../numerics/metrics.ts';
import { clip, linearToSrgb } from '../../../../../runtime/burst/camera.ts';
import type { Lpips } from '../../../../../runtime/model/lpips.ts';
import type { Example } from '../../data/burst-set.ts';
import { alignToTruth } from './aligned.ts';

export interface Protocol {
  /** `sRGB` is after division by the burst's white level, the sRGB curve and clipping. */
  colourSpace: 'sRGB' | 'linear';
  peak: 1;
  /** Pixels left out at each edge. */
  border: number;
  /** Whether the prediction is first moved onto the truth and matched to its colours. */
  aligned: boolean;
}

export const protocols = {
  denoising: { colourSpace: 'sRGB', peak: 1, border: 8, aligned: false },
  synthetic: { colourSpace: 'linear', peak: 1, border: 40, aligned: false },
  real: { colourSpace: 'linear', peak: 1, border: 40, aligned: true },
} satisfies Record<string, Protocol>;

export interface Scores {
  psnr: number;
  ssim: number;
  lpips?: number;
}

/** SSIM's window must fit inside the border. */
const MIN_SIDE = 11;

export function toSrgb({ data, shape }: FloatArray, whiteLevel = 1): FloatArray {
  return { data: data.map((value) => linearToSrgb(clip(value / whiteLevel))), shape };
}

/** A constant truth has nothing to restore, and its PSNR would only flatter a mean. */
export function isConstant({ truth }: Example): boolean {
  return planesOf(truth).every(({ data }) => data.every((value) => Math.abs(value - data[0]) < 1e-6));
}

export function checkScorable({ truth: { shape } }: Example, { border }: Protocol, name: string): void {
  if (Math.min(shape[1], shape[2]) >= 2 * border + MIN_SIDE) return;
  throw new InputError(
    `The truth of ${name} is ${shape[2]}x${shape[1]}, too small to score without a border of ${border} pixels. ` +
      'Leave it out.',
  );
}

/** Undefined if alignment leaves no pixel to score. */
export async function score(
  prediction: FloatArray,
  example: Example,
  protocol: Protocol,
  lpips?: Lpips,
): Promise<Scores | undefined> {
  const { border, peak } = protocol;
  const [channels, height, width] = example.truth.shape;
  const inner = (image: FloatArray): FloatArray =>
    cropPlanes(image, border, border, [width - 2 * border, height - 2 * border]);
  const alignment = protocol.aligned ? alignToTruth(prediction, example.truth, itemOf(example.frames, 0)) : undefined;
  const [image, truth] = [alignment?.image ?? prediction, example.truth].map((linear) =>
    protocol.colourSpace === 'sRGB' ? toSrgb(inner(linear), example.whiteLevel) : inner(linear),
  );
  const mask = alignment && inner(alignment.valid).data;
  let sum = 0;
  let count = 0;
  for (let i = 0; i < truth.data.length; i++) {
    if (mask?.[i % mask.length] === 0) continue;
    sum += (image.data[i] - truth.data[i]) ** 2;
    count++;
  }
  const truths = planesOf(truth);
  const similarity = planesOf(image).reduce(
    (total, plane, c) => total + ssim(plane, truths[c], peak, { window: 'gaussian', mask }) / channels,
    0,
  );
  if (count === 0 || Number.isNaN(similarity)) return undefined;
  return {
    psnr: psnr(sum / count, peak),
    ssim: similarity,
    ...(lpips && { lpips: await lpips.distance(image, truth) }),
  };
}
