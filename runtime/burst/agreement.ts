/**
 * Finds where a frame shows something other than the reference does: a moving object, what it uncovered, or a wrong
 * flow. The frame is left out there by pointing its flow out of view, which any network that takes a flow understands.
 */

import type { FloatArray } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { boxMean } from '../../numerics/image/filters.ts';
import { itemOf, planesOf, warpPlanes } from '../../numerics/image/planes.ts';
import { quantile } from '../../numerics/metrics.ts';
import { clamp } from '../../numerics/numbers.ts';

/** A flow that leaves any image. */
export const OUT_OF_VIEW = 1e5;

/** The share of the local variance that interpolation and a slight misalignment may turn into a difference. */
const TEXTURE_SLACK = 0.3;
/** The same for the level, which flickers. */
const LEVEL_SLACK = 0.05;
/** A difference counts as this many deviations at most, or a bright object would take its surroundings with it. */
const MOST_DEVIATIONS = 3;
/** Differences are averaged within these radii: the first finds what is thin, and the second what is faint. */
const RADII = [1, 3];
/**
 * The mean square of such an average, in units of its noise, from which a frame is out: in one plane, and in several.
 */
const LIMITS = { one: 8, several: 5 };
/** An object's rim is too faint to be found, so this many pixels around it go too. */
const MARGIN = 1;

/** The lower quartile of `blotchiness`'s local mean squares, for white noise of variance 1. */
const QUIET_SQUARE = 0.65;
/** Noise is never taken to be blotchier than this, so that another scene is still left out. */
const MOST_BLOTCHY = 8;

/** Of the 3 x 3 pixels around each. */
function localMoments(plane: Image): Record<'mean' | 'square', Float32Array> {
  const squares = new Float32Array(plane.data.length);
  for (let i = 0; i < squares.length; i++) squares[i] = plane.data[i] * plane.data[i];
  return { mean: boxMean(plane, 1).data, square: boxMean({ ...plane, data: squares }, 1).data };
}

/** How far two views of one plane differ, in deviations of what noise and the slack allow. */
function scaledDifference(plane: Image, expected: Image, noise: Image): Image {
  const seen = localMoments(plane);
  const wanted = localMoments(expected);
  const deviations = boxMean(noise, 1).data;
  const data = new Float32Array(plane.data.length);
  for (let i = 0; i < data.length; i++) {
    const variance = deviations[i] * deviations[i];
    const texture = Math.min(seen.square[i] - seen.mean[i] ** 2, wanted.square[i] - wanted.mean[i] ** 2) - variance;
    const allowed = 2 * variance + TEXTURE_SLACK * Math.max(0, texture) + (LEVEL_SLACK * wanted.mean[i]) ** 2;
    const deviation = (plane.data[i] - expected.data[i]) / Math.sqrt(allowed + 1e-12);
    data[i] = clamp(deviation, -MOST_DEVIATIONS, MOST_DEVIATIONS);
  }
  return { ...plane, data };
}

/**
 * How many times larger `squares`, of differences averaged within `radius`, are than white noise would leave them. A
 * camera's processing makes blotches, above all in blue. Only the quietest quarter counts, so a moving object does not.
 */
function blotchiness(squares: Image, radius: number): number {
  // Some hundreds of samples are enough. Those that are next to zero are out of view or clipped.
  const every = Math.ceil(squares.data.length / 500) | 1;
  const { data } = boxMean(squares, 2 * radius + 2);
  const samples: number[] = [];
  for (let i = 0; i < data.length; i += every) if (data[i] > 0.01) samples.push(data[i]);
  return samples.length === 0 ? 1 : clamp(quantile(samples, 0.25) / QUIET_SQUARE, 1, MOST_BLOTCHY);
}

/** Above zero where `frame` [C, H, W] disagrees with `reference`. */
function disagreement(reference: FloatArray, frame: FloatArray, flow: FloatArray, noise: FloatArray): Float32Array {
  const [channels, height, width] = frame.shape;
  const pixels = width * height;
  const expected = planesOf(warpPlanes(reference, flow));
  const deviations = planesOf(noise);
  const differences = planesOf(frame).map((plane, c) => scaledDifference(plane, expected[c], deviations[c]));
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++, i++) {
      const toX = x + flow.data[i];
      const toY = y + flow.data[pixels + i];
      if (toX > -0.5 && toY > -0.5 && toX < width - 0.5 && toY < height - 0.5) continue;
      for (const { data } of differences) data[i] = 0;
    }
  }
  const limit = channels === 1 ? LIMITS.one : LIMITS.several;
  const found = { data: new Float32Array(pixels), size: [width, height], channels: 1 };
  for (const radius of RADII) {
    const squares = new Float32Array(pixels);
    for (const difference of differences) {
      const own = boxMean(difference, radius);
      for (let i = 0; i < pixels; i++) own.data[i] = ((2 * radius + 1) * own.data[i]) ** 2;
      const scale = 1 / (channels * blotchiness(own, radius));
      for (let i = 0; i < pixels; i++) squares[i] += scale * own.data[i];
    }
    const { data } = boxMean({ ...found, data: squares }, radius);
    for (let i = 0; i < pixels; i++) if (data[i] > limit) found.data[i] = 1;
  }
  return boxMean(found, MARGIN).data;
}

/**
 * Points `flow` [F, 2, H, W] out of view, in place, wherever a frame disagrees with the first. Gives the share
 * of the other frames' pixels that this is.
 *
 * @param noise [F, C, H, W], the standard deviation of each value of `frames`
 */
export function leaveOutDisagreement(frames: FloatArray, flow: FloatArray, noise: FloatArray): number {
  const [count, , height, width] = frames.shape;
  let leftOut = 0;
  for (let index = 1; index < count; index++) {
    const own = itemOf(flow, index);
    const found = disagreement(itemOf(frames, 0), itemOf(frames, index), own, itemOf(noise, index));
    for (let i = 0; i < found.length; i++) {
      if (found[i] === 0) continue;
      own.data[i] = OUT_OF_VIEW;
      leftOut++;
    }
  }
  return leftOut / Math.max(1, (count - 1) * height * width);
}
