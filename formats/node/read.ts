/** Whole files as float32 images, in the file's own units. */
import { InputError } from '../errors.ts';
import type { ImageOptions } from '../frames.ts';
import type { Image } from '../image.ts';
import { checkUnpacked } from '../limits.ts';
import { openImageStack } from './stack.ts';
import { openVolume, type RawLayout } from './volume.ts';

async function readUpTo(most: number, path: string, options?: ImageOptions): Promise<Image[]> {
  const stack = await openImageStack(path, options);
  try {
    const { count, width, height, channels } = stack;
    if (count > most) throw new InputError(`${path} holds several images: give a file with one.`);
    checkUnpacked(path, 4 * count * width * height * channels);
    const images: Image[] = [];
    for (let i = 0; i < count; i++) images.push({ data: await stack.read(i), size: [width, height], channels });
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
  return (await readUpTo(1, path, options))[0];
}

/** Every image of a file or a folder, in order. They have one size. */
export function readStack(path: string, options?: ImageOptions): Promise<Image[]> {
  return readUpTo(Number.POSITIVE_INFINITY, path, options);
}

/** A volume of three axes and one channel. `layout` describes a file without a header. */
export async function readVolume(path: string, layout?: RawLayout): Promise<Image> {
  const { grid, spacing, read } = await openVolume(path, layout);
  return { data: await read(), size: grid, channels: 1, ...(spacing && { geometry: { spacing } }) };
}
