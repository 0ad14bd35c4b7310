/** Finds the frames that were shaken or out of focus. One camera cannot explain both them and the sharp ones. */

import type { FloatArray } from '../../../../formats/array.ts';
import { invert, type Pose, place } from '../../../../numerics/image/align/pose.ts';
import { deinterleave } from '../../../../numerics/image/planes.ts';
import { quantile } from '../../../../numerics/metrics.ts';
import { relativeSharpness } from '../../../../runtime/burst/comparison.ts';
import { type Colour, inverseColour, recolour } from './consensus.ts';
import type { Frame } from './frames.ts';

/** The side of the window that is looked at, in the frames' own pixels: a smaller copy would hide the blur. */
const SIDE = 192;

export interface PlacedFrame {
  frame: Frame;
  /** Onto the first. */
  pose: Pose;
  colour: Colour;
}

/** The contrast of each frame's edges along its worse axis, as a share of that of the sharper frames. */
export function sharpnessOf(frames: PlacedFrame[], frameSize: number[]): number[] {
  const size = frameSize.map((length) => Math.min(length, SIDE));
  const pixels = size[0] * size[1];
  const [left, top] = size.map((length, axis) => (frameSize[axis] - length) >> 1);
  const views = frames.map(({ frame, pose, colour }): Record<'planes' | 'flow', FloatArray> => {
    const corner = place(invert(pose), [left, top]).map(Math.round);
    const flow = new Float32Array(2 * pixels);
    for (let p = 0; p < pixels; p++) {
      const [x, y] = [p % size[0], Math.floor(p / size[0])];
      const [u, v] = place(pose, [corner[0] + x, corner[1] + y]);
      flow[p] = u - left - x;
      flow[pixels + p] = v - top - y;
    }
    const planes = deinterleave(recolour(frame.window(corner[0], corner[1], size), inverseColour(colour)));
    return { planes, flow: { data: flow, shape: [2, size[1], size[0]] } };
  });
  const contrasts = views.map(({ planes, flow }) => relativeSharpness(views[0].planes, planes, flow));
  const usual = [0, 1].map((axis) =>
    quantile(
      contrasts.map((pair) => pair[axis]),
      0.7,
    ),
  );
  return contrasts.map(([across, down]) => Math.min(across / usual[0], down / usual[1]));
}
