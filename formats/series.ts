import type { NdArray } from './array.ts';
import type { Image } from './image.ts';

/** A signal of one axis, from an array of (n,), (n, channels) or (channels, n). The longer axis is n. */
export function seriesImage({ data, shape }: NdArray): Image {
  const [rows = 1, columns = 1] = shape;
  if (rows >= columns) return { data: Float32Array.from(data), size: [rows], channels: columns };
  const interleaved = new Float32Array(data.length).map((_, i) => data[(i % rows) * columns + Math.floor(i / rows)]);
  return { data: interleaved, size: [columns], channels: rows };
}
