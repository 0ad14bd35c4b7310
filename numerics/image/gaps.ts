/** For methods that need a value at every sample, though the file lacks some. */
import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Image, StoredImage } from '../../formats/image.ts';
import { maskOfNaN, withNaN } from '../../formats/missing.ts';
import { filled } from './pyramids.ts';

const SWEEPS = 24;

/** Moves each sample of a gap to the mean of its four neighbours, in place, so that a fit meets no false edges. */
function relax({ data, size: [width, height = 1], channels }: Image, mask: Uint8Array): void {
  const row = width * channels;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let sample = mask.indexOf(0); sample >= 0; sample = mask.indexOf(0, sample + 1)) {
      const x = sample % width;
      const y = Math.floor(sample / width) % height;
      for (let at = sample * channels; at < (sample + 1) * channels; at++) {
        const across = data[x > 0 ? at - channels : at] + data[x < width - 1 ? at + channels : at];
        data[at] = (across + data[y > 0 ? at - row : at] + data[y < height - 1 ? at + row : at]) / 4;
      }
    }
  }
}

/** What is masked or NaN takes its value from the samples around it, and is 0 in the mask. */
export function bridged(image: StoredImage, name: string): Image {
  const { size, channels } = image;
  const gappy = { ...image, data: withNaN(image) };
  const mask = maskOfNaN(gappy);
  if (!mask) return gappy;
  if (!mask.includes(1)) throw new InputError(`${name} holds no data: every sample is NaN or marked as missing.`);
  const { data } = filled({ data: gappy.data, size: [size[0], product(size.slice(1))], channels });
  relax({ data, size, channels }, mask);
  return { ...image, mask, data };
}

/** For the user, if anything was bridged. */
export function describeGaps({ mask }: Pick<Image, 'mask'>, name: string): string[] {
  const count = mask?.reduce((sum, isKnown) => sum + 1 - isKnown, 0);
  if (!count) return [];
  return [
    `${name} lacks ${count} of its ${mask?.length} samples. The model interpolates there, and is not scored there.`,
  ];
}
