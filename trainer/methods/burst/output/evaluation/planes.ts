import type { FloatArray } from '../../../../../formats/array.ts';
import type { Samples } from '../../../../../numerics/image/grid.ts';
import { itemOf, stackOf } from '../../../../../numerics/image/planes.ts';

/** Each plane of [C, H, W] as a grid of its own, without a copy. */
export function planesOf(image: FloatArray): Samples[] {
  const [channels, height, width] = image.shape;
  return Array.from({ length: channels }, (_, c) => ({
    data: itemOf(image, c).data,
    size: [width, height],
    channels: 1,
  }));
}

export function mapPlanes(image: FloatArray, change: (plane: Samples) => Samples): FloatArray {
  const changed = planesOf(image).map((plane) => change(plane));
  return stackOf(changed.map(({ data, size }) => ({ data, shape: size.toReversed() })));
}
