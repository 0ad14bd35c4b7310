/**
 * A hot pixel stays in its place on the sensor while the scene moves. Left alone, the first frame's would be kept, and
 * the other frames left out there for disagreeing with it.
 */

import type { Noise } from './noise.ts';
import type { View } from './views.ts';

const LEAST_VIEWS = 3;
/** A hot pixel is this many deviations above its brightest neighbour, in every frame. */
const DEVIATIONS = 2;
/** A star stays in its place too, unless some frame has moved by this many pixels. */
const LEAST_MOVE = 1.5;

/** The views with each hot pixel replaced by the mean of its neighbours, and how many pixels those are. */
export function withoutHotPixels(views: View[], { read, shot }: Noise): { views: View[]; count: number } {
  const [channels, height, width] = views[0].frame.shape;
  const pixels = width * height;
  const around = [-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1];
  const isHot = (at: number): boolean =>
    views.every(({ frame: { data } }) => {
      let top = 0;
      for (const offset of around) top = Math.max(top, data[at + offset]);
      return data[at] > top + DEVIATIONS * Math.sqrt(read * read + shot * top);
    });
  const hasMoved = (pixel: number): boolean =>
    views.some(({ flow: { data } }) => Math.hypot(data[pixel], data[pixels + pixel]) >= LEAST_MOVE);
  const hot: number[] = [];
  for (let c = 0; c < channels && views.length >= LEAST_VIEWS; c++) {
    for (let y = 1; y < height - 1; y++) {
      for (let x = 1, pixel = y * width + 1; x < width - 1; x++, pixel++) {
        if (isHot(c * pixels + pixel) && hasMoved(pixel)) hot.push(c * pixels + pixel);
      }
    }
  }
  if (hot.length === 0) return { views, count: 0 };
  const mended = views.map((view) => {
    const data = view.frame.data.slice();
    for (const at of hot) data[at] = (data[at - 1] + data[at + 1] + data[at - width] + data[at + width]) / 4;
    return { ...view, frame: { ...view.frame, data } };
  });
  return { views: mended, count: new Set(hot.map((at) => at % pixels)).size };
}
