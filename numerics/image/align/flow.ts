/**
 * Sub-pixel flow without a network: coarse-to-fine Lucas-Kanade. One affine motion explains the whole frame, and a
 * patch departs from it only as far as its evidence exceeds the noise. So a noisy, flat sky moves with the camera, and
 * a passing car on its own.
 */

import { inverse, Matrix, solve } from 'ml-matrix';
import type { FloatArray } from '../../../formats/array.ts';
import type { Image } from '../../../formats/image.ts';
import { moments } from '../../metrics.ts';
import { clamp } from '../../numbers.ts';
import { correlate, gaussianBlur } from '../filters.ts';
import { itemOf, mapPlanes, meanOfPlanes } from '../planes.ts';
import { pyramid } from '../pyramids.ts';
import { resample } from '../resize.ts';
import { bilinear } from '../sampling.ts';
import { bestShift, betterShift } from './shift.ts';

/** Evidence is summed over cells of this side. A node stands at each cell's corner, and hears the cells around it. */
const CELL = 8;
/** The pyramid ends before its longer side is below this. */
const COARSEST = 32;
const MAX_ROUNDS = 12;
/** A level of more pixels than this gets only two rounds. */
const LARGE_LEVEL = 2 ** 17;
/** A level ends when the affine motion changes by less than this many pixels. */
const SETTLED = 0.004;
/**
 * What a patch's own motion must explain, in units of its noise variance.
 * Blurred noise reaches about a tenth of it.
 */
const SIGNIFICANT = 120;
/** The same for a turn, zoom or shear of the whole frame. */
const MODE_SIGNIFICANT = 10;

/** In pixels of the present level. */
interface Motion {
  /** dx = a0 + a1 u + a2 v, dy = a3 + a4 u + a5 v, where u and v run from -1 to 1 across the frame. */
  affine: number[];
  /** What is added to it: dx and dy, as two channels on the nodes. */
  local: Image;
}

/** The sums of one cell, over gradients (x, y) and residuals r. */
const XX = 0;
const XY = 1;
const YY = 2;
const XR = 3;
const YR = 4;
const RR = 5;
const COUNT = 6;
const SUMS = 7;

/** From coarse to fine. */
function levelsOf(grey: Image): Image[] {
  return pyramid(
    gaussianBlur(grey, 0.7, 'nearest'),
    (level) => gaussianBlur(resample(level, [level.size[0] >> 1, level.size[1] >> 1]), 0.6, 'nearest'),
    ({ size }) => Math.max(...size) >= 2 * COARSEST && Math.min(...size) >= 2 * CELL,
  ).reverse();
}

/** The flow [2, H, W] that `motion` stands for. */
function expand({ affine, local }: Motion, [width, height]: number[]): Float32Array {
  const flow = new Float32Array(2 * width * height);
  const isRigid = local.data.every((value) => value === 0);
  for (let axis = 0, i = 0; axis < 2; axis++) {
    const [offset, byU, byV] = affine.slice(3 * axis);
    for (let y = 0; y < height; y++) {
      const start = offset + byV * ((2 * y + 1) / height - 1);
      for (let x = 0; x < width; x++, i++) {
        flow[i] = start + byU * ((2 * x + 1) / width - 1);
        if (!isRigid) flow[i] += bilinear(local, (x + 0.5) / CELL, (y + 0.5) / CELL, axis);
      }
    }
  }
  return flow;
}

/**
 * The gradient is the frame's, not the shifted reference's: interpolation smooths noise most at half a pixel, and
 * that would draw the flow there.
 */
function cellSums(reference: Image, { data, size }: Image, motion: Motion): Float64Array {
  const [width, height] = size;
  const flow = expand(motion, size);
  const [columns, rows] = motion.local.size;
  const sums = new Float64Array(columns * rows * SUMS);
  for (let y = 2; y < height - 2; y++) {
    for (let x = 2, i = y * width + 2; x < width - 2; x++, i++) {
      const toX = x + flow[i];
      const toY = y + flow[width * height + i];
      if (!(toX >= 1 && toY >= 1 && toX <= width - 2 && toY <= height - 2)) continue;
      const r = data[i] - bilinear(reference, toX, toY);
      const gx = (data[i + 1] - data[i - 1]) / 2;
      const gy = (data[i + width] - data[i - width]) / 2;
      const at = (Math.floor(y / CELL) * columns + Math.floor(x / CELL)) * SUMS;
      sums[at + XX] += gx * gx;
      sums[at + XY] += gx * gy;
      sums[at + YY] += gy * gy;
      sums[at + XR] += gx * r;
      sums[at + YR] += gy * r;
      sums[at + RR] += r * r;
      sums[at + COUNT]++;
    }
  }
  return sums;
}

/** Of the residual, in each cell that is in view. */
function cellVariances(sums: Float64Array): Float64Array {
  const variances: number[] = [];
  for (let at = 0; at < sums.length; at += SUMS) if (sums[at + COUNT]) variances.push(sums[at + RR] / sums[at + COUNT]);
  return Float64Array.from(variances);
}

function typicalVariance(sums: Float64Array): number {
  const variances = cellVariances(sums).sort();
  return Math.max(1e-14, variances[variances.length >> 1] ?? 0);
}

/**
 * Solves the normal equations for a change of `affine`. A camera mostly shifts, so turning, zooming and the two shears
 * are each held at zero as far as the data do not call for them: in noise, every free one costs accuracy.
 */
function simplestStep(normal: Matrix, right: Matrix, affine: number[], aspect: number): number[] {
  const modes = new Matrix([
    [1, 0, 0, 0, 0, 0],
    [0, 0, 0, 1, 0, 0],
    [0, 0, -aspect, 0, 1, 0],
    [0, 1, 0, 0, 0, aspect],
    [0, 1, 0, 0, 0, -aspect],
    [0, 0, aspect, 0, 1, 0],
  ]);
  const now = solve(modes.transpose(), Matrix.columnVector(affine));
  const precision = modes
    .mmul(normal)
    .mmul(modes.transpose())
    .add(Matrix.eye(6, 6, 0.1));
  const pull = modes.mmul(right);
  const covariance = inverse(precision);
  const free = covariance.mmul(pull).add(now);
  for (let mode = 2; mode < 6; mode++) {
    const variance = covariance.get(mode, mode);
    const prior = 1 / Math.max(0.02 * variance, free.get(mode, 0) ** 2 - MODE_SIGNIFICANT * variance);
    precision.set(mode, mode, precision.get(mode, mode) + prior);
    pull.set(mode, 0, pull.get(mode, 0) - prior * now.get(mode, 0));
  }
  return modes.transpose().mmul(solve(precision, pull)).to1DArray();
}

/** One Gauss-Newton step on the affine motion, from the cells that follow it. Returns the largest change. */
function refineAffine(motion: Motion, sums: Float64Array, typical: number, [width, height]: number[]): number {
  const [columns] = motion.local.size;
  const normal = Array.from({ length: 6 }, () => new Array<number>(6).fill(0));
  const right = new Array<number>(6).fill(0);
  for (let cell = 0, at = 0; at < sums.length; cell++, at += SUMS) {
    if (!sums[at + COUNT]) continue;
    const [column, row] = [cell % columns, Math.floor(cell / columns)];
    const basis = [1, ((2 * column + 1) * CELL) / width - 1, ((2 * row + 1) * CELL) / height - 1];
    const [dx, dy] = [0, 1].map((axis) => bilinear(motion.local, column + 0.5, row + 0.5, axis));
    const tensor = [sums[at + XX], sums[at + XY], sums[at + YY]];
    const pull = [sums[at + XR] + tensor[0] * dx + tensor[1] * dy, sums[at + YR] + tensor[1] * dx + tensor[2] * dy];
    // It falls so fast that a cell which follows something else does not pull, however strong its edges.
    const fit = (8 * typical) / (4 * typical + sums[at + RR] / sums[at + COUNT]) ** 2;
    const weight = fit / (1 + 4 * (dx * dx + dy * dy)) ** 2;
    for (let i = 0; i < 6; i++) {
      right[i] += weight * pull[i < 3 ? 0 : 1] * basis[i % 3];
      for (let j = 0; j < 6; j++) normal[i][j] += weight * tensor[+(i > 2) + +(j > 2)] * basis[i % 3] * basis[j % 3];
    }
  }
  const step = simplestStep(new Matrix(normal), Matrix.columnVector(right), motion.affine, height / width);
  motion.affine = motion.affine.map((value, i) => value + clamp(step[i], -1, 1));
  return Math.max(...step.map(Math.abs));
}

/** One Lucas-Kanade step at each node, shrunk towards the affine motion unless it is significant. */
function refineLocal({ local }: Motion, sums: Float64Array, typical: number): void {
  const [columns, rows] = local.size;
  const near = new Float64Array(SUMS);
  for (let node = 0; node < columns * rows; node++) {
    const [column, row] = [node % columns, Math.floor(node / columns)];
    near.fill(0);
    for (let y = Math.max(0, row - 1); y <= row; y++) {
      for (let x = Math.max(0, column - 1); x <= column; x++) {
        for (let k = 0; k < SUMS; k++) near[k] += sums[(y * columns + x) * SUMS + k];
      }
    }
    const damping = 0.03 * (near[XX] + near[YY]) + 4 * typical;
    const [xx, xy, yy] = [near[XX] + damping, near[XY], near[YY] + damping];
    const stepX = (yy * near[XR] - xy * near[YR]) / (xx * yy - xy * xy);
    const stepY = (xx * near[YR] - xy * near[XR]) / (xx * yy - xy * xy);
    const limit = Math.max(1, Math.hypot(stepX, stepY) / 1.5);
    const [dx, dy] = [local.data[2 * node] + stepX / limit, local.data[2 * node + 1] + stepY / limit];
    const unexplained = (near[RR] - stepX * near[XR] - stepY * near[YR]) / Math.max(1, near[COUNT]);
    const explained = near[XX] * dx * dx + 2 * xy * dx * dy + near[YY] * dy * dy;
    const kept = Math.max(0, 1 - ((SIGNIFICANT * Math.max(typical, unexplained)) / (explained || 1e-30)) ** 2);
    local.data[2 * node] = kept * dx;
    local.data[2 * node + 1] = kept * dy;
  }
}

/** `motion` on a level of `size`, from one of `before`. */
function carry(motion: Motion, before: number[], size: number[]): Motion {
  const [columns, rows] = size.map((side) => Math.ceil(side / CELL) + 1);
  const scales = size.map((side, axis) => side / before[axis]);
  const data = new Float32Array(2 * columns * rows).map((_, i) => {
    const [node, axis] = [i >> 1, i & 1];
    const [x, y] = [(node % columns) / scales[0], Math.floor(node / columns) / scales[1]];
    return scales[axis] * bilinear(motion.local, x, y, axis);
  });
  const affine = motion.affine.map((value, i) => value * scales[+(i > 2)]);
  return { affine, local: { data, size: [columns, rows], channels: 2 } };
}

/** Refines a shift of the first of `levels` down to the last. */
function follow(references: Image[], levels: Image[], [dx, dy]: number[]): Motion {
  const still = { data: new Float32Array(2), size: [1, 1], channels: 2 };
  let motion: Motion = { affine: [dx, 0, 0, dy, 0, 0], local: still };
  for (const [index, level] of levels.entries()) {
    motion = carry(motion, levels[Math.max(0, index - 1)].size, level.size);
    // The two take turns, so that they do not both correct the same error.
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const sums = cellSums(references[index], level, motion);
      if (refineAffine(motion, sums, typicalVariance(sums), level.size) < SETTLED) break;
      if (level.data.length > LARGE_LEVEL && round >= 1) break;
    }
    for (let round = 0; round < (index + 1 < levels.length ? 4 : 2); round++) {
      const sums = cellSums(references[index], level, motion);
      refineLocal(motion, sums, typicalVariance(sums));
    }
  }
  return motion;
}

/** The mean over the cells of the residual's deviation. */
function residualOf(reference: Image, frame: Image, motion: Motion): number {
  return moments(cellVariances(cellSums(reference, frame, motion)).map(Math.sqrt)).mean;
}

/** Prepares a grey reference once, for the flow [2, H, W] of any number of frames into it. */
function flowIntoGrey(reference: Image): (frame: Image) => FloatArray {
  const references = levelsOf(reference);
  return (frame) => {
    const levels = levelsOf(frame);
    let motion = follow(references, levels, bestShift(references[0], levels[0]));
    const shift = betterShift(references, levels, [motion.affine[0], motion.affine[3]]);
    if (shift) {
      const [wanted, seen] = [references[levels.length - 1], levels[levels.length - 1]];
      const rival = follow([wanted], [seen], shift);
      if (residualOf(wanted, seen, rival) < residualOf(wanted, seen, motion)) motion = rival;
    }
    return { data: expand(motion, frame.size), shape: [2, ...frame.size.toReversed()] };
  };
}

/** The flow [2, H, W] on the grid of `frame` that points to the same scene in `reference`. Both are grey. */
export function estimateFlow(reference: Image, frame: Image): FloatArray {
  return flowIntoGrey(reference)(frame);
}

/**
 * Packed RAW [4, H, W] to (R + 2G + B) / 4 at every site of its mosaic [2H, 2W], which aliases less than the
 * planes' mean.
 */
function mosaicLuminance({ data, shape: [, height, width] }: FloatArray): Image {
  const mosaic = new Float32Array(data.length).map((_, i) => {
    const [x, y] = [i % (2 * width), Math.floor(i / (2 * width))];
    return data[((2 * (y & 1) + (x & 1)) * height + (y >> 1)) * width + (x >> 1)];
  });
  const samples = { data: mosaic, size: [2 * width, 2 * height], channels: 1 };
  return [0, 1].reduce((result: Image, axis) => correlate(result, axis, [0.25, 0.5, 0.25], 'mirror'), samples);
}

/** Prepares a reference frame [C, H, W] once, for the flow [2, H, W] of others into it. Four planes are packed RAW. */
export function flowInto(reference: FloatArray): (frame: FloatArray) => FloatArray {
  const [channels, height, width] = reference.shape;
  const toGrey = channels === 4 ? mosaicLuminance : meanOfPlanes;
  const flowOf = flowIntoGrey(toGrey(reference));
  return (frame) => {
    const flow = flowOf(toGrey(frame));
    if (channels !== 4) return flow;
    const { data, shape } = mapPlanes(flow, (plane) => resample(plane, [width, height]));
    return { data: data.map((value) => value / 2), shape };
  };
}

/** The flow [2, H, W] of each of frames [F, C, H, W] into the first. */
export function burstFlows(frames: FloatArray): FloatArray[] {
  const [count, , height, width] = frames.shape;
  const flowOf = flowInto(itemOf(frames, 0));
  const still = { data: new Float32Array(2 * height * width), shape: [2, height, width] };
  return Array.from({ length: count }, (_, i) => (i === 0 ? still : flowOf(itemOf(frames, i))));
}
