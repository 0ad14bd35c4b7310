/** Whole files as float32 images, in the file's own units. What is missing is NaN, and 0 in the image's mask. */

import { InputError } from '../errors.ts';
import type { ImageOptions, OpenOptions } from '../frames.ts';
import { withAxisCount } from '../geometry.ts';
import { type Geometry, hasAlpha, type Image } from '../image.ts';
import { checkUnpacked } from '../limits.ts';
import { maskOfNaN } from '../missing.ts';
import type { RawLayout } from '../volume.ts';
import { openImageStack } from './stack.ts';
import { openVolume } from './volume.ts';

function withMaskAndGeometry(image: Image, given?: Geometry): Image {
  const mask = maskOfNaN(image);
  const geometry = withAxisCount(given, image.size.length);
  // Transparency is gone by now, so a second or a fourth channel is data.
  return { ...image, ...(hasAlpha(image) && { alpha: 'none' }), ...(mask && { mask }), ...(geometry && { geometry }) };
}

async function readUpTo(most: number, path: string, options?: OpenOptions): Promise<Image[]> {
  const stack = await openImageStack(path, options);
  try {
    const { count, width, height, channels } = stack;
    if (count > most) throw new InputError(`${path} holds several images: give a file with one.`);
    checkUnpacked(path, 4 * count * width * height * channels);
    const images: Image[] = [];
    for (let i = 0; i < count; i++) {
      images.push(withMaskAndGeometry({ data: await stack.read(i), size: [width, height], channels }, stack.geometry));
    }
    return images;
  } finally {
    await stack.close();
  }
}

/**
 * The one image of a file. Transparent parts are black, and grey that was saved as colour has one channel.
 *
 * @example
 * const { data, size, channels } = await readImage('target.png');
 */
export async function readImage(path: string, options?: ImageOptions): Promise<Image> {
  // A caller that expects one channel must not get three shots as one colour image.
  return (await readUpTo(1, path, { ...options, single: !options?.channels }))[0];
}

/** Every image of a file or a folder, in order. They have one size. */
export function readStack(path: string, options?: ImageOptions): Promise<Image[]> {
  return readUpTo(Number.POSITIVE_INFINITY, path, options);
}

/** A volume of three axes, from a file or a folder of slices. `layout` describes a file without a header. */
export async function readVolume(path: string, layout?: RawLayout): Promise<Image> {
  const { grid, channels, times, geometry, read } = await openVolume(path, layout);
  if (times > 1) throw new InputError(`${path} holds a series of ${times} volumes: read its slices with readStack.`);
  return withMaskAndGeometry({ data: await read(), size: grid, channels }, geometry);
}
