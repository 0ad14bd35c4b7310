/**
 * The named scalars that operators and their optimisers work on. In the manner of ISO 11146, they are the moments of
 * the light above the background, within a window that is fitted to the beam again and again until it settles.
 */

import { InputError } from '../../formats/errors.ts';
import { findSpikes, noiseLevel, type Plane, repair } from '../../numerics/image/defects.ts';
import { extent, quantile } from '../../numerics/metrics.ts';
import { clamp } from '../../numerics/numbers.ts';

export const figureNames = ['total', 'centroidX', 'centroidY', 'rmsX', 'rmsY', 'correlation', 'peak'] as const;
export type FigureName = (typeof figureNames)[number];

/** Lengths are in pixels of the model's grid, from the first pixel's centre. `correlation` is that of x with y. */
export type BeamFigures = Record<FigureName, number>;

/** Any precision will do. NaN marks a missing pixel. */
export interface BeamImage {
  data: ArrayLike<number>;
  size: number[];
  channels: number;
}

/**
 * The window reaches this many rms sizes from the centroid. That shuts out noise, and loses 0.01 % of a Gaussian's
 * size.
 */
export const WINDOW = 4.5;
const MIN_REACH = 2;
/** The first window is laid around what is above this share of the peak. */
const CORE = 0.25;
const MAX_ROUNDS = 60;
/** A pixel this many standard deviations of the noise above its surroundings is no accident. */
export const SIGNIFICANT = 8;

/** The sum of the channels. */
export function planeOf({ data, size, channels }: BeamImage): Plane {
  if (size.length !== 2) throw new InputError(`Beam figures need a 2D image, not one of size ${size.join('x')}.`);
  const sums = new Float64Array(data.length / channels);
  for (let p = 0, i = 0; p < sums.length; p++) for (let c = 0; c < channels; c++) sums[p] += data[i++];
  return { data: sums, size, channels: 1 };
}

/** The median of the mean levels in the four corners, which a beam or a hot pixel in one of them does not move. */
export function cornerLevel({ data, size: [width, height] }: Plane): number {
  const [across, down] = [width, height].map((length) => Math.ceil(length / 8));
  const means = [0, 1, 2, 3].flatMap((corner) => {
    const first = (corner >> 1) * (height - down) * width + (corner & 1) * (width - across);
    let sum = 0;
    let count = 0;
    for (let k = 0; k < across * down; k++) {
      const value = data[first + Math.floor(k / across) * width + (k % across)];
      if (Number.isNaN(value)) continue;
      sum += value;
      count++;
    }
    return count > 0 ? [sum / count] : [];
  });
  means.sort((a, b) => a - b);
  return means.length > 0 ? (means[(means.length - 1) >> 1] + means[means.length >> 1]) / 2 : quantile(data) || 0;
}

/** Sums of w, w x, w y, w x^2, w y^2 and w x y. */
type Sums = number[];
type Shape = Omit<BeamFigures, 'peak'>;

function shapeOf([total, x, y, xx, yy, xy]: Sums): Shape {
  const centroidX = x / total;
  const centroidY = y / total;
  const rmsX = Math.sqrt(Math.max(0, xx / total - centroidX ** 2));
  const rmsY = Math.sqrt(Math.max(0, yy / total - centroidY ** 2));
  const correlation = rmsX * rmsY > 1e-6 ? (xy / total - centroidX * centroidY) / (rmsX * rmsY) : 0;
  return { total, centroidX, centroidY, rmsX, rmsY, correlation: clamp(correlation, -1, 1) };
}

/** The shape of the bright core. A pixel counts only as far as a neighbour is as bright, so that specks do not. */
function coreOf({ data, size: [width] }: Plane, level: number, noise: number): Shape {
  const backed = (i: number): number =>
    Math.min(
      data[i],
      Math.max(data[i - 1] ?? level, data[i + 1] ?? level, data[i - width] ?? level, data[i + width] ?? level),
    );
  let peak = level;
  for (let i = 0; i < data.length; i++) if (data[i] > peak) peak = Math.max(peak, backed(i));
  const threshold = level + Math.max(CORE * (peak - level), Math.min(3 * noise, 0.75 * (peak - level)));
  const sums = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < data.length; i++) {
    const excess = data[i] > threshold ? (peak > level ? backed(i) : data[i]) - threshold : 0;
    if (!(excess > 0)) continue;
    const x = i % width;
    const y = (i - x) / width;
    sums[0] += excess;
    sums[1] += excess * x;
    sums[2] += excess * y;
    sums[3] += excess * x * x;
    sums[4] += excess * y * y;
    sums[5] += excess * x * y;
  }
  const core = shapeOf(sums);
  // The core of a Gaussian is two thirds as wide as the whole.
  return { ...core, rmsX: 1.5 * core.rmsX, rmsY: 1.5 * core.rmsY };
}

/** Sums over any window. Pixels on its edge count by the part that is inside, so that the figures change smoothly. */
function windowSums({ data, size: [width, height] }: Plane): (shape: Shape) => { light: Sums; area: Sums } {
  // Running sums of v, v x and v x^2 along each row, and along a last row of ones.
  const stride = width + 1;
  const running = new Float64Array(3 * stride * (height + 1));
  for (let y = 0; y <= height; y++) {
    for (let x = 0, at = 3 * y * stride; x < width; x++, at += 3) {
      const value = y < height ? data[y * width + x] : 1;
      running[at + 3] = running[at] + value;
      running[at + 4] = running[at + 1] + value * x;
      running[at + 5] = running[at + 2] + value * x * x;
    }
  }
  const upTo = (y: number, edge: number, power: number): number => {
    const x = Math.min(width - 1, Math.floor(edge));
    const at = 3 * (y * stride + x) + power;
    return running[at] + (edge - x) * (running[at + 3] - running[at]);
  };
  const edges = (centre: number, rms: number, length: number): number[] =>
    [-1, 1].map((side) => clamp(centre + 0.5 + side * Math.max(MIN_REACH, WINDOW * rms), 0, length));
  return ({ centroidX, centroidY, rmsX, rmsY }) => {
    const [left, right] = edges(centroidX, rmsX, width);
    const [top, bottom] = edges(centroidY, rmsY, height);
    const gather = (isArea: boolean): Sums => {
      const sums = [0, 0, 0, 0, 0, 0];
      for (let y = Math.floor(top); y < bottom; y++) {
        const part = Math.min(y + 1, bottom) - Math.max(y, top);
        const row = isArea ? height : y;
        const total = part * (upTo(row, right, 0) - upTo(row, left, 0));
        const first = part * (upTo(row, right, 1) - upTo(row, left, 1));
        sums[0] += total;
        sums[1] += first;
        sums[2] += total * y;
        sums[3] += part * (upTo(row, right, 2) - upTo(row, left, 2));
        sums[4] += total * y * y;
        sums[5] += first * y;
      }
      return sums;
    };
    return { light: gather(false), area: gather(true) };
  };
}

/**
 * The figures of a plane without missing values, in its own pixels, and the background that was taken off.
 *
 * @param known the background, if it need not be measured outside the window
 */
export function measureBeam(plane: Plane, noise: number, known?: number): { figures: BeamFigures; background: number } {
  const { data, size } = plane;
  const corners = known ?? cornerLevel(plane);
  const within = windowSums(plane);
  let sum = 0;
  for (let i = 0; i < data.length; i++) sum += data[i];
  let background = corners;
  let shape = coreOf(plane, corners, noise);
  for (let round = 0; round < MAX_ROUNDS && shape.total > 0; round++) {
    const { light, area } = within(shape);
    // As the window comes to cover everything, the corners take over.
    const trust = data.length / 64;
    background = known ?? (sum - light[0] + trust * corners) / (data.length - area[0] + trust);
    const last = shape;
    shape = shapeOf(light.map((value, k) => value - background * area[k]));
    const moves = [
      shape.rmsX - last.rmsX,
      shape.rmsY - last.rmsY,
      shape.centroidX - last.centroidX,
      shape.centroidY - last.centroidY,
    ];
    if (Math.hypot(...moves) < 1e-9) break;
  }
  const [centroidX, centroidY] = size.map((length) => (length - 1) / 2);
  const isBeam =
    shape.total > 0 &&
    Math.abs(shape.centroidX - centroidX) <= size[0] &&
    Math.abs(shape.centroidY - centroidY) <= size[1];
  if (!isBeam) shape = { total: 0, centroidX, centroidY, rmsX: 0, rmsY: 0, correlation: 0 };
  return { figures: { ...shape, peak: extent(data)[1] - background }, background };
}

/** Takes spikes and missing values out of a plane, in place. A beam that is itself one pixel wide stays. */
function despeckle(plane: Plane, noise: number): void {
  const { data } = plane;
  const level = cornerLevel(plane);
  const peak = extent(data)[1] - level;
  const spikes = findSpikes(plane, level, Math.max(SIGNIFICANT * noise, 0.02 * peak));
  const heights = spikes.map((i) => data[i]);
  for (const i of spikes) data[i] = Number.NaN;
  const rest = spikes.length > 0 ? extent(data)[1] - level : peak;
  const isOnlyLight = rest < 5 * noise || rest <= 0;
  // The faint tail of a very narrow beam lies right beside it.
  const isNarrowBeam = spikes.length === 1 && rest < 0.1 * peak && hasNeighbourAt(plane, spikes[0], rest + level);
  if (isOnlyLight || isNarrowBeam) for (const [k, i] of spikes.entries()) data[i] = heights[k];
  repair(plane, level, SIGNIFICANT * noise);
}

function hasNeighbourAt({ data, size: [width] }: Plane, index: number, value: number): boolean {
  return [1, -1, width, -width].some((offset) => data[index + offset] === value);
}

/**
 * The figures of a measured or predicted image. Channels are added. Hot and missing pixels are first filled in from
 * their surroundings. An image without a beam has a total of 0.
 *
 * @param grid the model's grid, so that the figures do not depend on the size that was rendered
 * @param background the level without a beam, if it is known. By default it is measured around the beam.
 */
export function beamFigures(image: BeamImage, grid: number[] = image.size, background?: number): BeamFigures {
  const plane = planeOf(image);
  const noise = noiseLevel(plane);
  despeckle(plane, noise);
  const { figures } = measureBeam(plane, noise, background);
  const [across, down] = grid.map((length, axis) => length / image.size[axis]);
  return {
    ...figures,
    total: figures.total * across * down,
    centroidX: (figures.centroidX + 0.5) * across - 0.5,
    centroidY: (figures.centroidY + 0.5) * down - 0.5,
    rmsX: figures.rmsX * across,
    rmsY: figures.rmsY * down,
  };
}

/** Whether a figure is compared by ratio, where the others are compared by difference. */
export function isScale(name: FigureName): boolean {
  return name === 'total' || name === 'peak' || name.startsWith('rms');
}
