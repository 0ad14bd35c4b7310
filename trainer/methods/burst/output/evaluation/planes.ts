import type { FloatArray } from '../../../../../formats/array.ts';
import type { Image } from '../../../../../formats/image.ts';
import { itemOf, stackOf } from '../../../../../numerics/image/planes.ts';

/** Each plane of [C, H, W] as a grid of its own, without a copy. */
export function planesOf(image: FloatArray): Image[] {
  const [channels, height, width] = image.shape;
  return Array.from({ length: channels }, (_, c) => ({
    data: itemOf(image, c).data,
    size: [width, height],
    channels: 1,
  }));
}

export function mapPlanes(image: FloatArray, change: (plane: Image) => Image): FloatArray {
  const changed = planesOf(image).map((plane) => change(plane));
  return stackOf(changed.map(({ data, size }) => ({ data, shape: size.toReversed() })));
}
