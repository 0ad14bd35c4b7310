/**
 * Classical rigid registration: an exhaustive search on a thumbnail, then Gauss-Newton steps from coarse to fine
 * (Lucas and Kanade, 1981). It compares local contrast, so haze, exposure and smooth clouds have little say.
 */

import type { Image } from '../../../formats/image.ts';
import { factor, solve } from '../../cholesky.ts';
import { quantile } from '../../metrics.ts';
import { meanOfChannels } from '../colour.ts';
import { blur } from '../filters.ts';
import { pyramid } from '../pyramids.ts';
import { shrink } from '../resize.ts';
import { warp } from '../sampling.ts';
import { centreOf, compose, type Pose, rescale, rigid, translation } from './pose.ts';

/** The search runs on the first level with at most this many pixels. */
const SEARCH_PIXELS = 56 * 56;
/** Of each side. */
const MAX_SHIFT = 0.4;
/** Degrees, tried in turn until one matches well. */
const ANGLES = [0, 5, -5, 10, -10, 15, -15];
const GOOD_MATCH = 0.5;
/** Pixels: the step of the finite differences, and the move below which a pose has settled. */
const NUDGE = 0.05;
const SETTLED = 0.002;

export interface Match {
  pose: Pose;
  /** The correlation of local contrast, from -1 to 1. */
  score: number;
}

function localContrast(grey: Image): Image {
  const [fine, coarse] = [blur(grey, 0.8), blur(grey, 2.5)];
  const detail = fine.data.map((value, i) => value - coarse.data[i]);
  const energy = blur({ ...grey, data: detail.map((value) => value * value) }, 3).data;
  // Without a floor, the noise of a plain sky would count as much as an edge.
  const floor = 0.3 * quantile(energy, 0.75) + 1e-3 * quantile(energy, 1) + 1e-20;
  return { ...grey, data: detail.map((value, i) => value / Math.sqrt(energy[i] + floor)) };
}

export interface Pyramid {
  grey: Image;
  /** Local contrast at full size, half size and so on. */
  levels: Image[];
}

export function pyramidOf(image: Image): Pyramid {
  const levels = pyramid(
    meanOfChannels(image),
    (level) => shrink(level, 2),
    ({ data, size }) => data.length > SEARCH_PIXELS && Math.min(...size) >= 24,
  );
  return { grey: levels[0], levels: levels.map(localContrast) };
}

/** Of `frame` with `scene` moved by whole pixels, and the number of pixels that both have. */
function correlation(scene: Image, frame: Image, dx = 0, dy = 0): { score: number; count: number } {
  const [width, height] = frame.size;
  let [ab, aa, bb, count] = [0, 0, 0, 0];
  for (let y = Math.max(0, -dy); y < Math.min(height, height - dy); y++) {
    for (let x = Math.max(0, -dx), end = Math.min(width, width - dx); x < end; x++) {
      const a = scene.data[(y + dy) * width + x + dx];
      const b = frame.data[y * width + x];
      if (Number.isNaN(a + b)) continue;
      ab += a * b;
      aa += a * a;
      bb += b * b;
      count++;
    }
  }
  return { score: ab / Math.sqrt(aa * bb) || 0, count };
}

function search(scene: Image, frame: Image): Pose {
  const [reachX, reachY] = frame.size.map((length) => Math.floor(MAX_SHIFT * Math.min(length, 100)));
  let best = { merit: Number.NEGATIVE_INFINITY, score: 0, pose: translation(0, 0) };
  for (const degrees of ANGLES) {
    const turn = rigid([0, 0], (degrees * Math.PI) / 180, centreOf(frame.size));
    const turned = warp(scene, turn, frame.size);
    for (let dy = -reachY; dy <= reachY; dy++) {
      for (let dx = -reachX; dx <= reachX; dx++) {
        const { score, count } = correlation(turned, frame, dx, dy);
        // A small overlap matches by chance more easily, and of a pattern's repeats the nearest is the likeliest.
        const merit = score * Math.sqrt(count);
        if (merit > best.merit) best = { merit, score, pose: compose(turn, translation(dx, dy)) };
      }
    }
    if (best.score > GOOD_MATCH) break;
  }
  return best.pose;
}

/**
 * Improves `start`, which takes the pixels of `frame` to those of `scene`. Both have one channel; a gain and an offset
 * between them are fitted too, and pixels that disagree lose weight.
 */
export function refine(scene: Image, frame: Image, start: Pose, rounds = 8): Pose {
  const { size, data } = frame;
  const centre = centreOf(size);
  const radius = Math.hypot(...centre);
  const row = new Float64Array(5);
  let [pose, gain, offset] = [start, 1, 0];
  for (let round = 0; round < rounds; round++) {
    const [seen, right, below] = [translation(0, 0), translation(NUDGE, 0), translation(0, NUDGE)].map(
      (nudge) => warp(scene, compose(pose, nudge), size).data,
    );
    const errors = data.map((value, i) => value - gain * seen[i] - offset);
    const tolerance = 4 * quantile(errors.map(Math.abs)) + 1e-3;
    const [normal, target] = [new Float64Array(25), new Float64Array(5)];
    for (let i = 0; i < data.length; i++) {
      if (Number.isNaN(errors[i] + right[i] + below[i])) continue;
      row[0] = (gain * (right[i] - seen[i])) / NUDGE;
      row[1] = (gain * (below[i] - seen[i])) / NUDGE;
      row[2] =
        (row[1] * ((i % size[0]) + 0.5 - centre[0]) - row[0] * (Math.floor(i / size[0]) + 0.5 - centre[1])) / radius;
      row[3] = seen[i];
      row[4] = 1;
      const weight = 1 / (1 + (errors[i] / tolerance) ** 2);
      for (let a = 0; a < 5; a++) {
        target[a] += weight * row[a] * errors[i];
        for (let b = 0; b <= a; b++) normal[5 * a + b] += weight * row[a] * row[b];
      }
    }
    // Damped, since stripes say nothing about motion along them.
    for (let a = 0; a < 3; a++) normal[6 * a] += 1e-3 * (normal[0] + normal[6]);
    const lower = factor(normal, 5);
    if (!lower) break;
    const step = solve(lower, target);
    const length = Math.hypot(step[0], step[1], step[2]);
    const share = Math.min(1, 1 / length);
    pose = compose(pose, rigid([share * step[0], share * step[1]], (share * step[2]) / radius, centre));
    [gain, offset] = [gain + step[3], offset + step[4]];
    if (length < SETTLED) break;
  }
  return pose;
}

/**
 * The local contrast of both within their overlap alone.
 * Their edges then bend it alike, and do not pull on the pose.
 */
function overlap(scene: Image, frame: Image, pose: Pose): Image[] {
  const pair = [warp(scene, pose, frame.size), frame];
  const gaps = pair[0].data.map((value, i) => 0 * (value + frame.data[i]));
  return pair.map((image) => localContrast({ ...image, data: image.data.map((value, i) => value + gaps[i]) }));
}

/** Finds a frame in a scene of the same size. Given `near`, there is no search. */
export function register(scene: Pyramid, frame: Pyramid, near?: Pose): Match {
  const top = scene.levels.length - 1;
  let pose = near ? rescale(near, 2 ** -top) : search(scene.levels[top], frame.levels[top]);
  for (let level = top; level >= 0; level--) {
    pose = refine(scene.levels[level], frame.levels[level], level === top ? pose : rescale(pose, 2), level ? 6 : 3);
  }
  const [seen, own] = overlap(scene.grey, frame.grey, pose);
  const rest = refine(seen, own, translation(0, 0), 4);
  pose = compose(pose, rest);
  const pairs = [[warp(seen, rest, own.size), own]];
  // Noise can hide a true match at full size.
  if (top > 0) pairs.push([warp(scene.levels[1], rescale(pose, 0.5), frame.levels[1].size), frame.levels[1]]);
  const scores = pairs.map(([a, b]) => {
    const { score, count } = correlation(a, b);
    // Less what the best of many shifts reaches by chance.
    const chance = Math.min(0.8, 12 / Math.sqrt(count));
    return (score - chance) / (1 - chance);
  });
  return { pose, score: Math.max(...scores) };
}
