/** Moving pixels along a flow. A flow [2, H, W] is (dx, dy) in pixels; it lies on a frame's grid and points into the reference. */
import type { FloatArray } from '../../formats/array.ts';

/** A view of one item along the first axis. */
export function itemOf({ data, shape }: FloatArray, index: number): FloatArray {
  const length = data.length / shape[0];
  return { data: data.subarray(index * length, (index + 1) * length), shape: shape.slice(1) };
}

/** Arrays of one shape, along a new first axis. */
export function stackOf(items: FloatArray[]): FloatArray {
  const data = new Float32Array(items.length * items[0].data.length);
  for (const [i, item] of items.entries()) data.set(item.data, i * item.data.length);
  return { data, shape: [items.length, ...items[0].shape] };
}

/** The bilinear value of a plane at (x, y); beyond the outer pixels it is constant. */
export function sampleAt(plane: Float32Array, width: number, height: number, x: number, y: number): number {
  const u = x < 0 ? 0 : Math.min(x, width - 1);
  const v = y < 0 ? 0 : Math.min(y, height - 1);
  const left = u | 0;
  const top = v | 0;
  const at = top * width + left;
  const right = left < width - 1 ? 1 : 0;
  const below = top < height - 1 ? width : 0;
  const upper = plane[at] + (u - left) * (plane[at + right] - plane[at]);
  const lower = plane[at + below] + (u - left) * (plane[at + below + right] - plane[at + below]);
  return upper + (v - top) * (lower - upper);
}

/** planes [C, H, W], read at each pixel plus its flow. Positions outside take the nearest edge. */
export function warp(planes: FloatArray, flow: FloatArray): FloatArray {
  const [channels, height, width] = planes.shape;
  const pixels = height * width;
  const data = new Float32Array(planes.data.length);
  for (let c = 0; c < channels; c++) {
    const plane = itemOf(planes, c).data;
    for (let y = 0, i = 0; y < height; y++) {
      for (let x = 0; x < width; x++, i++) {
        data[c * pixels + i] = sampleAt(plane, width, height, x + flow.data[i], y + flow.data[pixels + i]);
      }
    }
  }
  return { data, shape: planes.shape };
}

/** [C, H, W] to their mean [H, W] */
export function greyOf(planes: FloatArray): FloatArray {
  const [channels, ...shape] = planes.shape;
  const data = new Float32Array(planes.data.length / channels);
  for (let c = 0; c < channels; c++) {
    const plane = itemOf(planes, c).data;
    for (let i = 0; i < data.length; i++) data[i] += plane[i] / channels;
  }
  return { data, shape };
}

export interface Window {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** A window of planes [..., H, W]. Where it reaches past an edge, the edge repeats. */
export function cropOf({ data, shape }: FloatArray, { left, top, width, height }: Window): FloatArray {
  const [fullHeight, fullWidth] = shape.slice(-2);
  const planes = data.length / (fullHeight * fullWidth);
  const cropped = new Float32Array(planes * height * width);
  for (let row = 0, to = 0; row < planes * height; row++) {
    const y = Math.max(0, Math.min(fullHeight - 1, top + (row % height)));
    const from = (Math.floor(row / height) * fullHeight + y) * fullWidth;
    for (let x = left; x < left + width; x++) cropped[to++] = data[from + Math.max(0, Math.min(fullWidth - 1, x))];
  }
  return { data: cropped, shape: [...shape.slice(0, -2), height, width] };
}
