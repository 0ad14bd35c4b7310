/** What can be done without a network, for a model to be measured against. */
import type { FloatArray } from '../../../../../formats/array.ts';
import type { Image } from '../../../../../formats/image.ts';
import { estimateFlow } from '../../../../../numerics/image/align/flow.ts';
import { filterAxis } from '../../../../../numerics/image/filters.ts';
import { greyOf, itemOf, warp } from '../../../../../numerics/image/planes.ts';
import { demosaic } from '../../../../../runtime/burst/demosaic.ts';
import { mapPlanes } from './planes.ts';

/** The mean [C, H, W] of frames [F, C, H, W], each moved onto the first, over those that saw the pixel. */
export function alignedMean(frames: FloatArray): FloatArray {
  const [count, , height, width] = frames.shape;
  const reference = itemOf(frames, 0);
  const pixels = width * height;
  const [sum, views] = [reference.data.slice(), new Float32Array(pixels).fill(1)];
  for (let index = 1; index < count; index++) {
    const frame = itemOf(frames, index);
    // On the reference's grid, pointing into the frame.
    const flow = estimateFlow(greyOf(frame), greyOf(reference));
    const moved = warp(frame, flow).data;
    for (let i = 0; i < pixels; i++) {
      const [x, y] = [(i % width) + flow.data[i], Math.floor(i / width) + flow.data[pixels + i]];
      if (x < -0.5 || y < -0.5 || x > width - 0.5 || y > height - 0.5) continue;
      views[i]++;
      for (let at = i; at < sum.length; at += pixels) sum[at] += moved[at];
    }
  }
  return { data: sum.map((value, i) => value / views[i % pixels]), shape: reference.shape };
}

/** Catmull-Rom, with pixel j on pixel 4j as the truth has it. Aligned centres would be 1.5 pixels off. */
function enlargeAxis(plane: Image, axis: number): Image {
  return filterAxis(plane, axis, 4 * plane.size[axis], 'nearest', (index) => {
    const t = (index % 4) / 4;
    const weights = [((2 - t) * t - 1) * t, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t];
    return { first: (index >> 2) - 1, weights: weights.map((weight) => weight / 2) };
  });
}

/** The first of packed frames [F, 4, H, W], demosaicked and enlarged to [3, 8H, 8W]. */
export function demosaickedBicubic(frames: FloatArray): FloatArray {
  return mapPlanes(demosaic(itemOf(frames, 0)), (plane) => [0, 1].reduce(enlargeAxis, plane));
}
