/** Statistics and filters for images with gaps: NaN marks a value that was not measured. */

import type { Image } from '../../formats/image.ts';
import { gaussianBlur } from './filters.ts';
import { resample } from './grid.ts';

export function known(values: ArrayLike<number>): Float32Array {
  const kept = new Float32Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) kept[count++] = values[i];
  return kept.subarray(0, count);
}

/** The value that `share` of the known ones lie below; NaN if none is known. */
export function quantile(values: ArrayLike<number>, share = 0.5): number {
  const sorted = known(values).sort();
  const at = share * (sorted.length - 1);
  return (sorted[Math.floor(at)] + sorted[Math.ceil(at)]) / 2;
}

export function channelOf({ data, channels }: Image, channel: number): Float32Array {
  return new Float32Array(data.length / channels).map((_, i) => data[i * channels + channel]);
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

/** Applies an averaging filter to the known values alone. Where they have less than `least` of its weight, it is NaN. */
function overKnown(image: Image, filter: (image: Image) => Image, least: number): Image {
  if (!image.data.some(Number.isNaN)) return filter(image);
  const sums = filter({ ...image, data: image.data.map((value) => value || 0) });
  const weights = filter({ ...image, data: image.data.map((value) => (Number.isNaN(value) ? 0 : 1)) }).data;
  return { ...sums, data: sums.data.map((sum, i) => (weights[i] > least ? sum / weights[i] : Number.NaN)) };
}

/** Gaps stay as they are. */
export function blur(image: Image, sigma: number): Image {
  const blurred = overKnown(image, (part) => gaussianBlur(part, sigma), 0);
  return { ...image, data: blurred.data.map((value, i) => (Number.isNaN(image.data[i]) ? Number.NaN : value)) };
}

/** The rectangle of `size` from (left, top), which may reach past the image. */
export function crop(
  { data, size: [width, height], channels }: Image,
  left: number,
  top: number,
  size: number[],
): Image {
  const result = new Float32Array(size[0] * size[1] * channels).fill(Number.NaN);
  const [from, to] = [Math.max(0, left), Math.min(width, left + size[0])];
  for (let y = Math.max(0, top); from < to && y < Math.min(height, top + size[1]); y++) {
    const row = data.subarray((y * width + from) * channels, (y * width + to) * channels);
    result.set(row, ((y - top) * size[0] + from - left) * channels);
  }
  return { data: result, size, channels };
}

/** The means of blocks of `factor` x `factor` pixels. */
export function shrink(image: Image, factor: number): Image {
  if (factor === 1) return image;
  const size = image.size.map((length) => Math.ceil(length / factor));
  const whole = crop(image, 0, 0, [size[0] * factor, size[1] * factor]);
  return overKnown(whole, (part) => resample(part, size), 0);
}

/** Fills each gap from its surroundings, and an image that is all gap with zeros. */
export function filled(image: Image): Image {
  const { data, size, channels } = image;
  if (!data.some(Number.isNaN)) return image;
  if (size[0] * size[1] === 1) return { ...image, data: data.map((value) => value || 0) };
  const coarse = filled(shrink(image, 2));
  const above = (i: number): number => {
    const pixel = Math.floor(i / channels);
    const at = (Math.floor(pixel / size[0]) >> 1) * coarse.size[0] + ((pixel % size[0]) >> 1);
    return coarse.data[at * channels + (i % channels)];
  };
  return { ...image, data: data.map((value, i) => (Number.isNaN(value) ? above(i) : value)) };
}
