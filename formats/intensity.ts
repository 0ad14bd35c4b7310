import { hasAlpha, type Raster, zerosLike } from './array.ts';
import { sampleTypeOf } from './samples.ts';

/** The picture on black, without its alpha channel. Opaque pixels keep their exact values. */
export function dropAlpha(raster: Raster): Raster {
  if (!hasAlpha(raster)) return raster;
  const { data, width, height } = raster;
  const channels = raster.channels - 1;
  const type = sampleTypeOf(data);
  const isFloat = type.startsWith('float');
  const opaque = isFloat ? 1 : 2 ** (data.BYTES_PER_ELEMENT * 8 - (type.startsWith('int') ? 1 : 0)) - 1;
  const out = zerosLike(data, width * height * channels);
  for (let from = 0, to = 0; to < out.length; from += channels + 1) {
    const cover = raster.alpha === 'premultiplied' ? 1 : Math.min(data[from + channels] / opaque, 1);
    for (let c = 0; c < channels; c++)
      out[to++] = isFloat ? data[from + c] * cover : Math.round(data[from + c] * cover);
  }
  return { data: out, width, height, channels };
}

/** One channel for RGB whose three are identical; anything else as it is. */
export function collapseGrey(raster: Raster): Raster {
  const { data, width, height, channels } = raster;
  if (channels !== 3) return raster;
  for (let i = 0; i < data.length; i += 3) {
    if (!Object.is(data[i], data[i + 1]) || !Object.is(data[i], data[i + 2])) return raster;
  }
  const out = zerosLike(data, width * height);
  for (let i = 0; i < out.length; i++) out[i] = data[3 * i];
  return { data: out, width, height, channels: 1 };
}

/** What a picture measures: composited on black if it has alpha, and one channel if it is grey saved as colour. */
export function toIntensity(raster: Raster): Raster {
  return collapseGrey(dropAlpha(raster));
}
