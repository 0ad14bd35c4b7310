/** Finding a burst's frames, and checking that its pictures belong together. */

import { join } from 'node:path';
import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import { stackOf } from '../../../../../numerics/image/planes.ts';
import { namesIn } from '../../../../core/folders.ts';

/** The paths of a burst's frames, which must be numbered from 0 without a gap: frame 0 is what the truth shows. */
export async function framePaths(folder: string, prefix: string, suffix = ''): Promise<string[]> {
  const { length } = await namesIn(folder, new RegExp(`^${prefix}\\d+${suffix}$`));
  const pathOf = (i: number): string => join(folder, `${prefix}${String(i).padStart(2, '0')}${suffix}`);
  return Array.from({ length: Math.max(1, length) }, (_, i) => pathOf(i));
}

/** Packed frames [4, H, W] as one array [F, 4, H, W]. */
export function stackFrames(frames: FloatArray[], paths: string[]): FloatArray {
  const [, height, width] = frames[0].shape;
  for (const [i, frame] of frames.entries()) checkSize(frame, width, height, paths[i], `as ${paths[0]} is`);
  return stackOf(frames);
}

export function checkSize({ shape }: FloatArray, width: number, height: number, path: string, reason: string): void {
  if (shape[2] === width && shape[1] === height) return;
  throw new InputError(`${path} is ${shape[2]}x${shape[1]}, and should be ${width}x${height}, ${reason}. Replace it.`);
}

/** A packed pixel is two sensor pixels wide, and the truth is four times finer than those. */
export function checkRawTruth(truth: FloatArray, frames: FloatArray, path: string): void {
  checkSize(truth, 8 * frames.shape[3], 8 * frames.shape[2], path, 'eight times its packed frames');
}
