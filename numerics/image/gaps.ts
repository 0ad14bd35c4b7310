/** For methods that need a value at every sample, though the file lacks some. */
import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Image, StoredImage } from '../../formats/image.ts';
import { maskOfNaN, withNaN } from '../../formats/missing.ts';
import { filled } from './pyramids.ts';

/** What is masked or NaN takes its value from the samples around it, and is 0 in the mask. */
export function bridged(image: StoredImage, name: string): Image {
  const { size, channels } = image;
  const gappy = { ...image, data: withNaN(image) };
  const mask = maskOfNaN(gappy);
  if (!mask) return gappy;
  if (!mask.includes(1)) throw new InputError(`${name} holds no data: every sample is NaN or marked as missing.`);
  return { ...image, mask, data: filled({ data: gappy.data, size: [size[0], product(size.slice(1))], channels }).data };
}

/** For the user, if anything was bridged. */
export function describeGaps({ mask }: Pick<Image, 'mask'>, name: string): string[] {
  const count = mask?.reduce((sum, isKnown) => sum + 1 - isKnown, 0);
  if (!count) return [];
  return [
    `${name} lacks ${count} of its ${mask?.length} samples. The model interpolates there, and is not scored there.`,
  ];
}
