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
