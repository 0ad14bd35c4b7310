import { product, zerosLike } from './array.ts';
import { hasAlpha, type StoredImage } from './image.ts';
import { fullScale } from './samples.ts';

/** The picture on black, without its alpha channel. Opaque pixels keep their exact values. */
export function dropAlpha(image: StoredImage): StoredImage {
  if (!hasAlpha(image)) return image;
  const { data, size } = image;
  const channels = image.channels - 1;
  const opaque = fullScale(data);
  const isFloat = opaque === 1;
  const out = zerosLike(data, product(size) * channels);
  for (let from = 0, to = 0; to < out.length; from += channels + 1) {
    const cover = image.alpha === 'premultiplied' ? 1 : Math.min(data[from + channels] / opaque, 1);
    for (let c = 0; c < channels; c++)
      out[to++] = isFloat ? data[from + c] * cover : Math.round(data[from + c] * cover);
  }
  return { data: out, size, channels, ...(image.mask && { mask: image.mask }) };
}

/** One channel for RGB whose three are identical; anything else as it is. */
export function collapseGrey(image: StoredImage): StoredImage {
  const { data, size, channels } = image;
  if (channels !== 3) return image;
  for (let i = 0; i < data.length; i += 3) {
    if (!Object.is(data[i], data[i + 1]) || !Object.is(data[i], data[i + 2])) return image;
  }
  const out = zerosLike(data, product(size));
  for (let i = 0; i < out.length; i++) out[i] = data[3 * i];
  return { data: out, size, channels: 1, ...(image.mask && { mask: image.mask }) };
}

/** What a picture measures: composited on black if it has alpha, and one channel if it is grey saved as colour. */
export function toIntensity(image: StoredImage): StoredImage {
  return collapseGrey(dropAlpha(image));
}
