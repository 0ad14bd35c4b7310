/** Where a frame lies in the scene. Positions are in pixels from the top left corner, so pixel i has its centre at i + 1/2. */
import type { Image } from '../../../formats/image.ts';

/** The frame's (x, y) shows the scene's (a x + b y + tx, c x + d y + ty). */
export type Pose = [a: number, b: number, tx: number, c: number, d: number, ty: number];
export type Point = [x: number, y: number];

export function translation(x: number, y: number): Pose {
  return [1, 0, x, 0, 1, y];
}

export function scaling(factor: number): Pose {
  return [factor, 0, 0, 0, factor, 0];
}

export function place([a, b, tx, c, d, ty]: Pose, [x, y]: Point): Point {
  return [a * x + b * y + tx, c * x + d * y + ty];
}

/** The last is applied first. */
export function compose(...poses: Pose[]): Pose {
  return poses.reduce((p, q) => {
    const [tx, ty] = place(p, [q[2], q[5]]);
    const [a, b, , c, d] = p;
    return [a * q[0] + b * q[3], a * q[1] + b * q[4], tx, c * q[0] + d * q[3], c * q[1] + d * q[4], ty];
  });
}

export function invert([a, b, tx, c, d, ty]: Pose): Pose {
  const det = a * d - b * c;
  return compose([d / det, -b / det, 0, -c / det, a / det, 0], translation(-tx, -ty));
}

export function centreOf(size: number[]): Point {
  return [size[0] / 2, size[1] / 2];
}

/** A turn by `angle` radians about `centre`, then a shift. */
export function rigid([dx, dy]: Point, angle: number, [x, y]: Point): Pose {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return compose([cos, -sin, x + dx, sin, cos, y + dy], translation(-x, -y));
}

/** How far the pose moves `point`. */
export function shiftAt(pose: Pose, point: Point): Point {
  const [x, y] = place(pose, point);
  return [x - point[0], y - point[1]];
}

export function angleOf([a, b, , c, d]: Pose): number {
  return Math.atan2(c - b, a + d);
}

/** The same motion, for pixels that are `factor` times smaller. */
export function rescale(pose: Pose, factor: number): Pose {
  return compose(scaling(factor), pose, scaling(1 / factor));
}

/** Catmull and Rom's weights for the four samples around a position `t` past the second. */
function cubicWeights(t: number, into: Float64Array): void {
  into[0] = ((1 - 0.5 * t) * t - 0.5) * t;
  into[1] = (1.5 * t - 2.5) * t * t + 1;
  into[2] = ((2 - 1.5 * t) * t + 0.5) * t;
  into[3] = (0.5 * t - 0.5) * t * t;
}

/** What a frame of `size` at `pose` sees of `scene`, by cubic interpolation. NaN marks what is missing, in both. */
export function warp(scene: Image, pose: Pose, size: number[]): Image {
  const { data, channels } = scene;
  const [width, height] = scene.size;
  const result = new Float32Array(size[0] * size[1] * channels).fill(Number.NaN);
  const [across, down] = [new Float64Array(4), new Float64Array(4)];
  for (let row = 0, to = 0; row < size[1]; row++) {
    for (let column = 0; column < size[0]; column++, to += channels) {
      const x = pose[0] * (column + 0.5) + pose[1] * (row + 0.5) + pose[2] - 0.5;
      const y = pose[3] * (column + 0.5) + pose[4] * (row + 0.5) + pose[5] - 0.5;
      if (!(x >= -0.5 && y >= -0.5 && x <= width - 0.5 && y <= height - 0.5)) continue;
      const left = Math.floor(x);
      const top = Math.floor(y);
      cubicWeights(x - left, across);
      cubicWeights(y - top, down);
      for (let c = 0; c < channels; c++) {
        let sum = 0;
        for (let j = 0; j < 4; j++) {
          const line = Math.min(height - 1, Math.max(0, top + j - 1)) * width;
          for (let i = 0; i < 4; i++) {
            const weight = down[j] * across[i];
            if (weight !== 0)
              sum += weight * data[(line + Math.min(width - 1, Math.max(0, left + i - 1))) * channels + c];
          }
        }
        result[to + c] = sum;
      }
    }
  }
  return { data: result, size, channels };
}
