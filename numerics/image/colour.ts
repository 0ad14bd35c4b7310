/** What is done to an image's channels, sample by sample. */
import { type NumericArray, zerosLike } from '../../formats/array.ts';
import { colormap } from '../../formats/colormap.ts';
import { LUMA } from '../../formats/colour-spaces.ts';
import type { Image, StoredImage } from '../../formats/image.ts';

/** The channels of those numbers, in that order, as plain data. One may be taken more than once. */
export function pickChannels<Data extends NumericArray>(image: Image<Data>, picks: number[]): Image<Data> {
  const { data, size, channels } = image;
  const picked = zerosLike(data, (data.length / channels) * picks.length) as Data;
  for (const [first, pick] of picks.entries()) {
    for (let from = pick, to = first; to < picked.length; from += channels, to += picks.length) picked[to] = data[from];
  }
  return { data: picked, size, channels: picks.length, alpha: 'none' };
}

/** One channel: the mean over the channels of `of(value, index)`. */
export function meanOfChannels(image: Image, of = (value: number, _index: number): number => value): Image {
  const { data, size, channels } = image;
  const mean = new Float32Array(data.length / channels);
  for (let p = 0, i = 0; p < mean.length; p++) {
    for (let c = 0; c < channels; c++, i++) mean[p] += of(data[i], i) / channels;
  }
  return { data: mean, size, channels: 1 };
}

/** Each row of `matrix` makes one channel from the present ones. */
export function mixChannels({ data, size, channels }: Image, matrix: number[][]): Image {
  const count = matrix.length;
  const mixed = new Float32Array((data.length / channels) * count);
  for (const [first, row] of matrix.entries()) {
    if (channels === 3) {
      const [r, g, b] = row;
      // Rounded as the loop below rounds: checkpoints know their data by a digest of these values.
      for (let from = 0, to = first; to < mixed.length; from += 3, to += count) {
        mixed[to] = Math.fround(Math.fround(r * data[from]) + g * data[from + 1]) + b * data[from + 2];
      }
      continue;
    }
    for (const [c, weight] of row.entries()) {
      for (let from = c, to = first; to < mixed.length; from += channels, to += count) mixed[to] += weight * data[from];
    }
  }
  return { data: mixed, size, channels: count };
}

/** Luma for RGB, and otherwise the mean of the channels. */
export function toGrey(image: Image): Image {
  const { channels } = image;
  if (channels === 1) return image;
  return mixChannels(image, [channels === 3 ? LUMA : new Array(channels).fill(1 / channels)]);
}

/** An 8-bit picture in which `range` runs from black to white, or through a colour map if there is one channel. */
export function shade(image: StoredImage, [low, high]: [number, number], colormapName?: string): Image<Uint8Array> {
  const scale = 255 / (high - low || 1);
  const levels = new Uint8ClampedArray(image.data.length);
  for (let i = 0; i < levels.length; i++) levels[i] = (image.data[i] - low) * scale;
  if (!colormapName || image.channels > 1) return { ...image, data: new Uint8Array(levels.buffer) };
  const colours = colormap(colormapName);
  const data = new Uint8Array(3 * levels.length).map((_, i) => colours[3 * levels[Math.floor(i / 3)] + (i % 3)]);
  return { ...image, data, channels: 3 };
}
