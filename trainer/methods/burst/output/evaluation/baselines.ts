/** What can be done without a network, for a model to be measured against. */

import type { FloatArray } from '../../../../../formats/array.ts';
import { estimateFlow } from '../../../../../numerics/image/align/flow.ts';
import { itemOf, mapPlanes, meanOfPlanes, warpPlanes } from '../../../../../numerics/image/planes.ts';
import { interpolate } from '../../../../../numerics/image/resize.ts';
import { demosaic } from '../../../../../runtime/burst/demosaic.ts';

/** The mean [C, H, W] of frames [F, C, H, W], each moved onto the first, over those that saw the pixel. */
export function alignedMean(frames: FloatArray): FloatArray {
  const [count, , height, width] = frames.shape;
  const reference = itemOf(frames, 0);
  const pixels = width * height;
  const sum = reference.data.slice();
  const views = new Float32Array(pixels).fill(1);
  for (let index = 1; index < count; index++) {
    const frame = itemOf(frames, index);
    // On the reference's grid, pointing into the frame.
    const flow = estimateFlow(meanOfPlanes(frame), meanOfPlanes(reference));
    const moved = warpPlanes(frame, flow).data;
    for (let i = 0; i < pixels; i++) {
      const x = (i % width) + flow.data[i];
      const y = Math.floor(i / width) + flow.data[pixels + i];
      if (x < -0.5 || y < -0.5 || x > width - 0.5 || y > height - 0.5) continue;
      views[i]++;
      for (let at = i; at < sum.length; at += pixels) sum[at] += moved[at];
    }
  }
  return { data: sum.map((value, i) => value / views[i % pixels]), shape: reference.shape };
}

/** The first of packed frames [F, 4, H, W], demosaicked and enlarged to [3, 8H, 8W]. */
export function demosaickedBicubic(frames: FloatArray): FloatArray {
  const size = [8 * frames.shape[3], 8 * frames.shape[2]];
  // Pixel j lies on pixel 4j, as the truth has it. Aligned centres would be 1.5 pixels off.
  return mapPlanes(demosaic(itemOf(frames, 0)), (plane) => interpolate(plane, size, 'bicubic', 'nearest', 0));
}
