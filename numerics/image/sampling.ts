/** An image's values between its samples. */
import type { Image } from '../../formats/image.ts';
import type { Pose } from './align/pose.ts';

/** The weight that Catmull and Rom's cubic gives a sample at a distance of up to 2. */
export function catmullRom(d: number): number {
  return d < 1 ? (1.5 * d - 2.5) * d * d + 1 : ((2.5 - 0.5 * d) * d - 4) * d + 2;
}

/** One channel at (x, y), whose whole numbers are the pixels. Beyond the outer pixels it is constant. */
export function bilinear({ data, size, channels }: Image, x: number, y: number, channel = 0): number {
  // Told that these are integers, the compiler keeps the index arithmetic in them.
  const width = size[0] | 0;
  const step = channels | 0;
  const u = x < 0 ? 0 : Math.min(x, width - 1);
  const v = y < 0 ? 0 : Math.min(y, size[1] - 1);
  const left = u | 0;
  const top = v | 0;
  const at = ((top * width + left) * step + channel) | 0;
  // A neighbour of no weight is not read: it may lie past the edge, or be NaN.
  const right = u > left ? step : 0;
  const below = v > top ? width * step : 0;
  const upper = data[at] + (u - left) * (data[at + right] - data[at]);
  const lower = data[at + below] + (u - left) * (data[at + below + right] - data[at + below]);
  return upper + (v - top) * (lower - upper);
}

/** What a frame of `size` at `pose` sees of `scene`, by cubic interpolation. NaN marks what is missing, in both. */
export function warp(scene: Image, pose: Pose, size: number[]): Image {
  const { data, channels } = scene;
  const [width, height] = scene.size;
  const result = new Float32Array(size[0] * size[1] * channels).fill(Number.NaN);
  const [across, down] = [new Float64Array(4), new Float64Array(4)];
  const columns = new Int32Array(4);
  for (let row = 0, to = 0; row < size[1]; row++) {
    for (let column = 0; column < size[0]; column++, to += channels) {
      const x = pose[0] * (column + 0.5) + pose[1] * (row + 0.5) + pose[2] - 0.5;
      const y = pose[3] * (column + 0.5) + pose[4] * (row + 0.5) + pose[5] - 0.5;
      if (!(x >= -0.5 && y >= -0.5 && x <= width - 0.5 && y <= height - 0.5)) continue;
      const left = Math.floor(x);
      const top = Math.floor(y);
      for (let i = 0; i < 4; i++) {
        across[i] = catmullRom(Math.abs(x - left + 1 - i));
        down[i] = catmullRom(Math.abs(y - top + 1 - i));
        columns[i] = Math.min(width - 1, Math.max(0, left + i - 1)) * channels;
      }
      for (let c = 0; c < channels; c++) {
        let sum = 0;
        for (let j = 0; j < 4; j++) {
          const line = Math.min(height - 1, Math.max(0, top + j - 1)) * width * channels + c;
          for (let i = 0; i < 4; i++) {
            const weight = down[j] * across[i];
            if (weight !== 0) sum += weight * data[line + columns[i]];
          }
        }
        result[to + c] = sum;
      }
    }
  }
  return { data: result, size, channels };
}
