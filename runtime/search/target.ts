/** Turns a user's picture into a target for a model. */

import { InputError } from '../../formats/errors.ts';
import type { Image, StoredImage } from '../../formats/image.ts';
import type { ModelCard } from '../model/card.ts';

/** A picture as samples with the given number of channels: colour becomes its luma, and grey is repeated. */
export function samplesOf({ data, size, channels }: StoredImage, wanted: number, name: string): Image {
  const samples = { size, channels: wanted };
  if (channels === wanted) return { ...samples, data: Float32Array.from(data) };
  const blank = new Float32Array((data.length / channels) * wanted);
  if (channels === 1) return { ...samples, data: blank.map((_, i) => data[Math.floor(i / wanted)]) };
  if (channels === 3 && wanted === 1) {
    return {
      ...samples,
      data: blank.map((_, i) => 0.299 * data[3 * i] + 0.587 * data[3 * i + 1] + 0.114 * data[3 * i + 2]),
    };
  }
  throw new InputError(`${name} has ${channels} channels, but ${wanted} are needed: save it with that many.`);
}

/**
 * Whether a picture's values are mere shades, so that its gain and background should be free: it is 8-bit, as
 * drawings and photographs are, while the model's data is not.
 */
export function isDrawing({ data }: Pick<StoredImage, 'data'>, { eightBit }: Pick<ModelCard, 'eightBit'>): boolean {
  return data instanceof Uint8Array && !eightBit;
}
