/** Between a network's tensors, which hold one plane after another, and images. */

import type { FloatArray } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { crop } from './crop.ts';
import { resample } from './resize.ts';
import { bilinear } from './sampling.ts';

/** A view of one item along the first axis. */
export function itemOf({ data, shape }: FloatArray, index: number): FloatArray {
  const length = data.length / shape[0];
  return { data: data.subarray(index * length, (index + 1) * length), shape: shape.slice(1) };
}

/** A view of the first `count` items along the first axis. */
export function firstItems({ data, shape }: FloatArray, count: number): FloatArray {
  return { data: data.subarray(0, (count * data.length) / shape[0]), shape: shape.with(0, count) };
}

/** Arrays of one shape, along a new first axis. */
export function stackOf(items: FloatArray[]): FloatArray {
  const data = new Float32Array(items.length * items[0].data.length);
  for (const [i, item] of items.entries()) data.set(item.data, i * item.data.length);
  return { data, shape: [items.length, ...items[0].shape] };
}

/** Each plane of [C, H, W] as an image of its own, without a copy. */
export function planesOf(planes: FloatArray): Image[] {
  const [channels, height, width] = planes.shape;
  return Array.from({ length: channels }, (_, c) => ({
    data: itemOf(planes, c).data,
    size: [width, height],
    channels: 1,
  }));
}

export function mapPlanes(planes: FloatArray, change: (plane: Image, index: number) => Image): FloatArray {
  const changed = planesOf(planes).map(change);
  return stackOf(changed.map(({ data, size }) => ({ data, shape: size.toReversed() })));
}

/** [C, H, W] as one image. */
export function interleave({ data, shape: [channels, height, width] }: FloatArray): Image {
  const values = new Float32Array(data.length);
  for (let c = 0, from = 0; c < channels; c++) {
    for (let to = c; to < values.length; to += channels) values[to] = data[from++];
  }
  return { data: values, size: [width, height], channels };
}

/** An image as [C, H, W]. */
export function deinterleave({ data, size, channels }: Image): FloatArray {
  const values = new Float32Array(data.length);
  for (let c = 0, to = 0; c < channels; c++) {
    for (let from = c; from < data.length; from += channels) values[to++] = data[from];
  }
  return { data: values, shape: [channels, ...size.toReversed()] };
}

/** The mean of [C, H, W], as a grey image. */
export function meanOfPlanes({ data, shape: [channels, height, width] }: FloatArray): Image {
  return {
    ...resample({ data, size: [width, height, channels], channels: 1 }, [width, height, 1]),
    size: [width, height],
  };
}

/** A rectangle of [C, H, W]. Where it reaches past an edge, the edge repeats. */
export function cropPlanes(planes: FloatArray, left: number, top: number, size: number[]): FloatArray {
  return mapPlanes(planes, (plane) => crop(plane, left, top, size, 'nearest'));
}

/** [C, H, W], read at each pixel plus its `flow` [2, H, W]. Positions outside take the nearest edge. */
export function warpPlanes(planes: FloatArray, flow: FloatArray): FloatArray {
  const [, height, width] = planes.shape;
  return mapPlanes(planes, (plane) => {
    const data = new Float32Array(plane.data.length);
    for (let y = 0, i = 0; y < height; y++) {
      for (let x = 0; x < width; x++, i++) data[i] = bilinear(plane, x + flow.data[i], y + flow.data[data.length + i]);
    }
    return { ...plane, data };
  });
}
