/** What is known of a simulated burst. None of it enters the fit. */

import { InputError } from '../../../../formats/errors.ts';
import type { Image, StoredImage } from '../../../../formats/image.ts';
import { readTable } from '../../../../formats/node/files.ts';
import { readImages } from '../../../../formats/node/images.ts';
import { sampleTypeOf } from '../../../../formats/samples.ts';
import type { Point } from '../../../../numerics/image/align/pose.ts';
import type { Burst } from './frames.ts';
import { limitsOf, measuredValues, scaled, times } from './values.ts';

export interface Truth {
  /** In the frames' units. */
  image?: Image;
  /** In the frames' pixels: frame k at p shows the scene at p + shifts[k]. */
  shifts?: Point[];
}

/** @param burst whose depth the image is brought to, if both are whole numbers */
export async function readReference(source: string | StoredImage, burst: Burst): Promise<Image> {
  const [saved] = typeof source === 'string' ? await readImages(source, { channels: burst.channels }) : [source];
  const [from, to] = [sampleTypeOf(saved.data), burst.type].map((type) => limitsOf(type)[1]);
  return times(measuredValues(saved), Number.isFinite(from) ? (Number.isFinite(to) ? to : 1) / from : 1);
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
  const wanted = shape(scaled(burst.size, scale), burst.channels);
  if (image && shape(image.size, image.channels) !== wanted) {
    throw new InputError(
      `The reference has ${shape(image.size, image.channels)}, but the result at scale ${scale} has ${wanted}: ` +
        `change the scale or the reference.`,
    );
  }
  const count = burst.frames.length;
  if (shifts && shifts.length < count)
    throw new InputError(`There are ${shifts.length} true shifts for ${count} frames: give a row for each.`);
}
