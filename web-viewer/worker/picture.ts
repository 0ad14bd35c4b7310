/** Reads a reference image from a user's file. */

import { InputError } from '../../formats/errors.ts';
import type { Frames, ImageOptions, Layout } from '../../formats/frames.ts';
import type { StoredImage } from '../../formats/image.ts';
import { openFrames } from '../../formats/images.ts';
import { toIntensity } from '../../formats/intensity.ts';
import { checkImageSize } from '../../formats/limits.ts';
import { sniff } from '../../formats/sniff.ts';
import { memorySource } from '../../formats/source.ts';
import { resample, shrinkToFit } from '../../numerics/image/resize.ts';
import { isDrawing, toTarget } from '../../runtime/search/target.ts';
import { MAX_REFERENCE_PIXELS } from '../comparison.ts';
import { bytesOf } from '../file-bytes.ts';
import type { Jobs, Picture } from './protocol.ts';

/** JPEG, WebP and the like, which the browser decodes itself. */
async function readPhoto(file: File): Promise<StoredImage> {
  const bitmap = await createImageBitmap(file, { colorSpaceConversion: 'none' }).catch(() => {
    throw new InputError(`${file.name} is damaged, or not an image that this browser reads. Save it as PNG.`);
  });
  const { width, height } = bitmap;
  checkImageSize(file.name, width, height, 4);
  const context = new OffscreenCanvas(width, height).getContext('2d') as OffscreenCanvasRenderingContext2D;
  context.drawImage(bitmap, 0, 0);
  const data = new Uint8Array(context.getImageData(0, 0, width, height).data.buffer);
  return toIntensity({ data, size: [width, height], channels: 4 });
}

export async function openFile(file: File, options?: ImageOptions): Promise<Frames> {
  const bytes = await bytesOf(file);
  if (!/^(jpeg|webp|gif)$/.test(sniff(bytes) ?? '')) return openFrames(memorySource(bytes, file.name), options);
  const photo = await readPhoto(file);
  const layout: Layout = { width: photo.size[0], height: photo.size[1], channels: photo.channels, type: 'uint8' };
  return { count: 1, origin: 'picture', layout: () => layout, read: async () => photo };
}

export async function readPicture({ file, index, card }: Jobs['picture']['input']): Promise<Picture> {
  const frames = await openFile(file, { channels: card.channels });
  const read = await frames.read(index);
  const stored = frames.origin === 'picture' ? toIntensity(read) : read;
  const whole = toTarget(stored, card.channels, file.name);
  const image = resample(whole, shrinkToFit(whole.size, MAX_REFERENCE_PIXELS));
  // An array of bytes is data as it stands; only picture files hold shades.
  const drawn = isDrawing(stored, card) && !/\.(np[yz]|tiff?|mrcs?)$/i.test(file.name);
  const [low, high] = card.range;
  if (drawn) image.data = image.data.map((shade) => low + ((high - low) * shade) / 255);
  return { image, isDrawing: drawn, count: frames.count, storedSize: stored.size };
}
