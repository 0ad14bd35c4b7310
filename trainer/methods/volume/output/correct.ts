/** Measures a decoded volume against its source, and works out the corrections that bring it within a bound. */

import { InputError } from '../../../../formats/errors.ts';
import { psnr } from '../../../../numerics/metrics.ts';
import { significant } from '../../../../numerics/numbers.ts';
import { encodeCorrections, MARKED } from '../../../../runtime/model/corrections.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { renderTiles } from '../../../../runtime/render/render.ts';
import type { Voxels } from '../data/voxels.ts';

/** Backends differ in their sines and in the order of their sums by less than this share of the range. */
const BACKEND_NOISE = 2e-5;
const BISECTIONS = 16;

/** Over the voxels that hold data. The peak of the PSNR is the range of that one volume. */
export interface VolumeQuality {
  psnr: number;
  rmse: number;
  maxError: number;
}

/** With as few digits as a card needs. */
export function shortened({ psnr, rmse, maxError }: VolumeQuality): VolumeQuality {
  return { psnr: significant(psnr, 4), rmse: significant(rmse, 4), maxError: significant(maxError, 4) };
}

/** Keeps room in a card for the quality, while a file's size is planned and the quality is not known yet. */
export const QUALITY_PLACEHOLDER: VolumeQuality = { psnr: 100.25, rmse: 0.000001234, maxError: 0.000001234 };

/** A bound is a promise, so a file that breaks it must never be written. */
export function assertWithinBound({ maxError }: VolumeQuality, bound?: number): void {
  if (bound && !(maxError <= bound)) throw new Error(`internal: an error of ${maxError} is left after the corrections`);
}

/** Every score is against the float32 copy, which is not the source if small changes ride on a large offset. */
export function roundingWarnings({ rounding }: Voxels, { rmse }: VolumeQuality): string[] {
  // Rounding errors are uniform, with an rms of 0.58 of their largest. Below this they cost under 0.4 dB.
  if (rounding <= rmse / 2) return [];
  return [
    `its values were first rounded to float32, by up to ${significant(rounding, 2)}, which the scores do not count. ` +
      'If they lie on a large offset, subtract that.',
  ];
}

/** Decodes `field` tile by tile. The values are kept only if `into` is given. */
export async function measure(field: Field, voxels: Voxels, into?: Float32Array): Promise<VolumeQuality> {
  const { data, range, missing, isMissing } = voxels;
  let squares = 0;
  let maxError = 0;
  for await (const { first, value } of renderTiles(field)) {
    into?.set(value, first);
    for (let i = 0; i < value.length; i++) {
      if (isMissing(data[first + i])) continue;
      const error = Math.abs(value[i] - data[first + i]);
      squares += error * error;
      maxError = Math.max(maxError, error);
    }
  }
  const mse = squares / Math.max(1, data.length - missing);
  return { psnr: psnr(mse, range[1] - range[0]), rmse: Math.sqrt(mse), maxError };
}

/** What another backend, and float32 itself, may add to a voxel's error. */
function marginOf([low, high]: [number, number]): number {
  return BACKEND_NOISE * (high - low) + 2 ** -22 * Math.max(Math.abs(low), Math.abs(high));
}

/**
 * The largest step of corrections that keeps every voxel within `bound`; 0 if none are needed.
 *
 * @param scale the values that the model's -1 and 1 stand for
 */
export function stepForBound(
  bound: number | undefined,
  { range, rounding }: Voxels,
  name: string,
  scale = range,
): number {
  const isConstant = range[0] === range[1];
  // Only the float32 copy may be constant.
  if (!bound || (isConstant && rounding <= bound)) return 0;
  const margin = marginOf(scale);
  if (bound >= 2 * margin) return 2 * (bound - margin);
  throw new InputError(
    `A largest error of ${bound} is finer than float32 networks keep on ${name}: ` +
      `give at least ${(2.1 * margin).toPrecision(2)}.`,
  );
}

/** About the largest step of corrections that brings `decoded` to `target` dB. */
export function stepForPsnr(target: number, voxels: Voxels, decoded: Float32Array): number {
  const { data, range, missing, isMissing } = voxels;
  const isEnough = (step: number): boolean => {
    let squares = 0;
    for (let i = 0; i < data.length; i++) {
      const error = data[i] - decoded[i];
      if (!isMissing(data[i])) squares += (error - step * Math.round(error / step)) ** 2;
    }
    return psnr(squares / (data.length - missing), range[1] - range[0]) > target + 0.01;
  };
  let low = marginOf(range) / 100;
  let high = range[1] - range[0];
  for (let i = 0; i < BISECTIONS; i++) {
    const middle = Math.sqrt(low * high);
    if (isEnough(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** With a step of 0, only the voxels without data are stored. Nothing is returned if there is nothing to store. */
export function correctionsFor(voxels: Voxels, decoded: Float32Array, step: number): string | undefined {
  const { data, grid, markers, isMissing } = voxels;
  if (step === 0 && markers.length === 0) return undefined;
  const numbers = new Map(markers.map((marker, i) => [marker, MARKED + i]));
  return encodeCorrections(grid, step, markers, (i) => {
    if (isMissing(data[i])) return numbers.get(data[i]) ?? MARKED;
    return step && Math.round((data[i] - decoded[i]) / step);
  });
}
