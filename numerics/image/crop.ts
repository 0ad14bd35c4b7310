import { type NumericArray, zerosLike } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { type Border, borderIndex } from './filters.ts';

/** A rectangle of pixels. */
export interface Area {
  left: number;
  top: number;
  size: number[];
}

/** The rectangle of `size` from (left, top). Past the image's edge it follows `border` or, without one, is NaN. */
export function crop<Data extends NumericArray>(
  { data, size: [width, height = 1], channels }: Image<Data>,
  left: number,
  top: number,
  size: number[],
  border?: Exclude<Border, 'constant'>,
): Image<Data> {
  const [columns, rows = 1] = size;
  const result = zerosLike(data, columns * rows * channels) as Data;
  if (!border) result.fill(Number.NaN);
  const from = Math.max(0, left);
  const to = Math.min(width, left + columns);
  const outside = border ? [...new Array(columns).keys()].filter((x) => left + x < from || left + x >= to) : [];
  const sources = outside.map((x) => borderIndex(left + x, width, border ?? 'constant'));
  for (let y = 0; y < rows; y++) {
    const line = borderIndex(top + y, height, border ?? 'constant') * width;
    if (line < 0) continue;
    if (from < to) {
      result.set(
        data.subarray((line + from) * channels, (line + to) * channels),
        (y * columns + from - left) * channels,
      );
    }
    for (let i = 0; i < outside.length; i++) {
      const target = (y * columns + outside[i]) * channels;
      for (let c = 0; c < channels; c++) result[target + c] = data[(line + sources[i]) * channels + c];
    }
  }
  return { data: result, size, channels };
}

/** The middle of an image: `size` of it, or as much as it has. */
export function cropCentre<Data extends NumericArray>(image: Image<Data>, size: number[]): Image<Data> {
  const kept = image.size.map((length, axis) => Math.min(length, size[axis]));
  const [left, top = 0] = kept.map((length, axis) => (image.size[axis] - length) >> 1);
  return crop(image, left, top, kept);
}
