/** Resizing by interpolation. Sample centres are aligned, and a kernel widens when it shrinks, so that it does not alias. */

import type { Image } from '../../formats/image.ts';
import { filterAxis } from './filters.ts';

/** Each kernel's reach, and its weight at a distance within that. The cubic is Catmull and Rom's, as in Pillow. */
const kernels = {
  nearest: { radius: 0.5, at: (): number => 1 },
  bilinear: { radius: 1, at: (d: number): number => 1 - d },
  bicubic: {
    radius: 2,
    at: (d: number): number => (d < 1 ? (1.5 * d - 2.5) * d * d + 1 : ((2.5 - 0.5 * d) * d - 4) * d + 2),
  },
};

export type Interpolation = keyof typeof kernels;

/** @param zoom above 1, only the centre is kept, magnified that many times */
export function resize(samples: Image, size: number[], method: Interpolation, zoom = 1): Image {
  const { radius, at } = kernels[method];
  return size.reduce((result, length, axis) => {
    const before = result.size[axis];
    const ratio = before / length / zoom;
    const stretch = method === 'nearest' ? 1 : Math.max(1, ratio);
    return filterAxis(result, axis, length, 'nearest', (index) => {
      const centre = (index + 0.5 - length / 2) * ratio + before / 2 - 0.5;
      const first = Math.max(0, Math.floor(centre - radius * stretch) + 1);
      const last = Math.min(before - 1, Math.floor(centre + radius * stretch));
      const weights = Array.from({ length: last - first + 1 }, (_, i) => at(Math.abs(first + i - centre) / stretch));
      const total = weights.reduce((sum, weight) => sum + weight);
      return { first, weights: weights.map((weight) => weight / total) };
    });
  }, samples);
}
