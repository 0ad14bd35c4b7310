/** Turns a user's picture into a target for a model. */

import { InputError } from '../../formats/errors.ts';
import type { Image, StoredImage } from '../../formats/image.ts';
import { withNaN } from '../../formats/missing.ts';
import { mixChannels, toGrey } from '../../numerics/image/colour.ts';
import type { ModelCard } from '../model/card.ts';

/** A picture in floats, with the given number of channels: colour becomes its luma, and grey is repeated. */
export function toTarget(stored: StoredImage, wanted: number, name: string): Image {
  const { size, channels } = stored;
  const image = { data: withNaN(stored).slice(), size, channels };
  if (channels === wanted) return image;
  if (channels === 1) return mixChannels(image, new Array(wanted).fill([1]));
  if (channels === 3 && wanted === 1) return toGrey(image);
  throw new InputError(`${name} has ${channels} channels, but ${wanted} are needed: save it with that many.`);
}

/**
 * Whether a picture's values are mere shades, so that its gain and background should be free: it is 8-bit, as
 * drawings and photographs are, while the model's data is not.
 */
export function isDrawing({ data }: Pick<StoredImage, 'data'>, { eightBit }: Pick<ModelCard, 'eightBit'>): boolean {
  return data instanceof Uint8Array && !eightBit;
}
