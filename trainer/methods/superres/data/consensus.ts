/** What aligned frames agree on, and where each departs from it: clouds, shadows and things that moved. */

import type { Image } from '../../../../formats/image.ts';
import { invert, type Pose } from '../../../../numerics/image/align/pose.ts';
import { meanOfChannels, pickChannels } from '../../../../numerics/image/colour.ts';
import { blur } from '../../../../numerics/image/filters.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { known, moments, quantile } from '../../../../numerics/metrics.ts';

/** A pixel departs if it is this many times further from the median than usual, and by this share of the contrast. */
const TIMES_USUAL = 5;
const LEAST_DEPARTURE = 0.12;
/** Aliasing and a slightly wrong shift make frames differ by up to this many times the energy of nearby detail. */
const ALIASING = 1;
/** Change is smooth over this many pixels. It is real above this share of the frames' differences: noise gives 0.04. */
const SMOOTH_CHANGE = 1.5;
const REAL_CHANGE = 0.2;

/** Per channel, frame = gain * scene + offset. */
export interface Colour {
  gain: number[];
  offset: number[];
}

export function plainColour(channels: number): Colour {
  return { gain: new Array(channels).fill(1), offset: new Array(channels).fill(0) };
}

export function recolour(image: Image, { gain, offset }: Colour): Image {
  const { data, channels } = image;
  return { ...image, data: data.map((value, i) => gain[i % channels] * value + offset[i % channels]) };
}

export function inverseColour({ gain, offset }: Colour): Colour {
  return { gain: gain.map((value) => 1 / value), offset: offset.map((value, c) => -value / gain[c]) };
}

/** One channel: the mean squared difference. */
export function squaredErrors(a: Image, b: Image): Image {
  return meanOfChannels(a, (value, i) => (value - b.data[i]) ** 2);
}

/** Matches each channel's mean and deviation, over the pixels that both have and `keep` accepts. */
export function matchMoments(scene: Image, frame: Image, keep = (_pixel: number): boolean => true): Colour {
  const colour = plainColour(scene.channels);
  for (let c = 0; c < scene.channels; c++) {
    const [a, b] = [scene, frame].map((image) => pickChannels(image, [c]).data);
    const [from, to] = [a, b].map((values) =>
      moments(known(values.map((value, p) => (keep(p) && !Number.isNaN(a[p] + b[p]) ? value : Number.NaN)))),
    );
    const gain = to.deviation / from.deviation;
    if (gain > 1 / 32 && gain < 32) colour.gain[c] = gain;
    colour.offset[c] = to.mean - colour.gain[c] * from.mean || 0;
  }
  return colour;
}

/** `matchMoments` over the pixels that agree, found from two starts: the same colours, and all pixels. */
export function matchColour(scene: Image, frame: Image): Colour {
  const fits = [plainColour(scene.channels), matchMoments(scene, frame)].map((start) => {
    let colour = start;
    for (let round = 0; ; round++) {
      const errors = squaredErrors(recolour(scene, colour), frame).data;
      const usual = quantile(errors, 0.35);
      if (round === 3) return { colour, usual };
      colour = matchMoments(scene, frame, (pixel) => errors[pixel] <= 12 * usual);
    }
  });
  return fits[fits[1].usual < fits[0].usual ? 1 : 0].colour;
}

export function medianOf(images: Image[]): Image {
  const sorted = new Float32Array(images.length);
  const data = images[0].data.map((_, i) => {
    let count = 0;
    for (const image of images) {
      const value = image.data[i];
      if (Number.isNaN(value)) continue;
      let at = count++;
      for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
      sorted[at] = value;
    }
    return count > 0 ? (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2 : Number.NaN;
  });
  return { ...images[0], data };
}

/** The frames, moved onto the scene's pixels. */
export function aligned(frames: Image[], poses: Pose[], size: number[]): Image[] {
  return frames.map((frame, k) => warp(frame, invert(poses[k]), size));
}

/**
 * For each of the aligned frames, whose contrast is about 1: its squared difference from their median where that is
 * more than aliasing and noise explain, and zero elsewhere.
 */
export function departures(views: Image[]): Image[] {
  const median = medianOf(views);
  const errors = views.map((view) => {
    const difference = { ...view, data: view.data.map((value, i) => value - median.data[i]) };
    return meanOfChannels(blur(difference, 0.8), (value) => value * value);
  });
  const usual = blur(medianOf(errors), 1).data;
  const floor = Math.max(quantile(usual), (LEAST_DEPARTURE / TIMES_USUAL) ** 2);
  const detail = blur(squaredErrors(median, blur(median, 1)), 1.5).data;
  const limits = usual.map((value, p) => TIMES_USUAL ** 2 * Math.max(value, floor) + ALIASING * detail[p]);
  return errors.map((error) => ({
    ...error,
    data: error.data.map((value, p) => (value <= limits[p] ? 0 : value)),
  }));
}

/**
 * For each of the aligned frames, the smooth part of its difference from their median: haze, light and growth.
 * Undefined if most frames have no more of it than noise and aliasing give.
 *
 * @param departing the `departures`, which do not count
 */
export function smoothChanges(views: Image[], median: Image, departing: Image[]): Image[] | undefined {
  const energy = ({ data }: Image): number => moments(known(data.map((value) => value * value))).mean;
  const differences = views.map((view, k) => ({
    ...view,
    data: view.data.map((value, i) =>
      departing[k].data[Math.floor(i / view.channels)] === 0 ? value - median.data[i] : Number.NaN,
    ),
  }));
  const changes = differences.map((difference) => blur(difference, SMOOTH_CHANGE));
  const share = quantile(changes.map((change, k) => energy(change) / energy(differences[k])));
  return share > REAL_CHANGE ? changes.map(filled) : undefined;
}

/** Of the pixels that the frame has. */
export function departingShare({ data }: Image): number {
  const values = known(data);
  return values.filter((value) => value > 0).length / values.length || 0;
}
