/** A first look at a burst, on small copies: which frames are of use, where each lies, and how its colours differ. */

import { areEqual } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { compose, invert, type Point, type Pose, rescale, translation } from '../../../../numerics/image/align/pose.ts';
import { type Match, pyramidOf, register } from '../../../../numerics/image/align/rigid.ts';
import { meanOfChannels, pickChannels } from '../../../../numerics/image/colour.ts';
import { blur } from '../../../../numerics/image/filters.ts';
import { shrink } from '../../../../numerics/image/resize.ts';
import { extent, known, moments, quantile } from '../../../../numerics/metrics.ts';
import { percent } from '../../../../runtime/model/settings.ts';
import type { Settings } from '../options.ts';
import {
  aligned,
  type Colour,
  departingShare,
  departures,
  inverseColour,
  matchColour,
  medianOf,
  recolour,
} from './consensus.ts';
import { type Burst, type Frame, MIN_SIDE } from './frames.ts';
import { sharpnessOf } from './sharpness.ts';

const OVERVIEW_PIXELS = 200 * 200;
/** A frame is blank below this share of the other frames' contrast. */
const BLANK = 0.03;
/** The score below which a frame is taken to show something else. */
const LEAST_MATCH = 0.12;
/** The mean score at which no other frame is tried as the one to register to. */
const GOOD_ANCHOR = 0.6;
/** Shares of a frame that depart from the others: above the first it is named, and above the second left out. */
const CLOUDY = 0.02;
const OVERCAST = 0.8;
/** Something that moves slowly departs only at its rims, but in several frames. Aliasing seldom reaches this share. */
const SLIGHT = 0.005;
const SEVERAL = 3;
/** A frame whose edges have less than this share of the sharper frames' contrast is left out. */
const BLURRED = 0.75;

export interface Verdict {
  name: string;
  status: 'used' | 'cloudy' | 'blank' | 'saturated' | 'overcast' | 'unmatched' | 'copy' | 'blurred';
  /** The share of it that differs from the other frames. */
  changed?: number;
}

/** A frame that is used. */
export interface KeptFrame {
  /** In the burst. */
  index: number;
  frame: Frame;
  pose: Pose;
  /** From the scene's values, whose contrast is about 1, to the frame's as stored. */
  colour: Colour;
  isCloudy: boolean;
}

export interface Screening {
  verdicts: Verdict[];
  /** The first is the base: the result lies on its pixels. */
  kept: KeptFrame[];
  /** The kept frame whose colours the result has: the first that is clear. */
  clearest: number;
  /** The median of the frames, `reduction` times smaller than they are. */
  overview: Image;
  reduction: number;
}

function overviewOf(frame: Frame, [width, height]: number[], reduction: number, channels: number): Image {
  const size = [width, height].map((length) => Math.ceil(length / reduction));
  const data = new Float32Array(size[0] * size[1] * channels);
  for (let row = 0; row < size[1]; row++) {
    data.set(shrink(frame.window(0, row * reduction, [width, reduction]), reduction).data, row * size[0] * channels);
  }
  return { data, size, channels };
}

/** Marks the frames that show nothing. Both tests are relative, since a page of text is mostly white in every frame. */
function markEmpty(images: Image[], verdicts: Verdict[]): void {
  const greys = images.map((image) => known(meanOfChannels(image).data));
  const contrasts = greys.map((grey) => moments(grey).deviation || 0);
  const [, top] = extent(greys.flatMap((grey) => (grey.length > 0 ? extent(grey) : [])));
  const burnt = greys.map((grey) => grey.filter((value) => value >= top - 2e-3 * Math.abs(top)).length / grey.length);
  for (const [k, verdict] of verdicts.entries()) {
    if (contrasts[k] <= BLANK * quantile(contrasts, 0.75)) verdict.status = 'blank';
    else if (burnt[k] > 0.5 + quantile(burnt, 0.25)) verdict.status = 'saturated';
  }
}

/** Leaves out the `faulty` frames, unless fewer than two would remain. */
function leaveOut(verdicts: Verdict[], among: number[], faulty: number[], status: Verdict['status']): void {
  if (among.length - faulty.length >= 2) for (const k of faulty) verdicts[k].status = status;
}

/** From values with a mean of 0 and a contrast of 1 to the image's. Bands of like contrast share one gain. */
function unitsOf(image: Image): Colour {
  const bands = Array.from({ length: image.channels }, (_, c) => moments(known(pickChannels(image, [c]).data)));
  const [least, most] = extent(bands.map(({ deviation }) => deviation));
  return {
    gain: bands.map(({ deviation }) => (most < 3 * least ? (least + most) / 2 : deviation || most || 1)),
    offset: bands.map(({ mean }) => mean),
  };
}

/** The paper's: one mean and one deviation over all the frame's values. */
function ownUnits({ data, channels }: Image): Colour {
  const { mean, deviation } = moments(known(data));
  return { gain: new Array(channels).fill(deviation), offset: new Array(channels).fill(mean) };
}

/** Registers all to one of them. The first may itself be the odd one out, so a few are tried. */
function matchAll(images: Image[]): Match[] {
  const pyramids = images.map((image) => pyramidOf(recolour(image, inverseColour(unitsOf(image)))));
  const found = new Map<number, Match>();
  const match = (anchor: number, k: number): Match => {
    const key = anchor * images.length + k;
    const result =
      found.get(key) ??
      (k === anchor ? { pose: translation(0, 0), score: 1 } : register(pyramids[anchor], pyramids[k]));
    found.set(key, result);
    return result;
  };
  const jury = [...new Set([0, 0.5, 0.99, 0.25, 0.75].map((share) => Math.floor(share * images.length)))];
  let best = { merit: Number.NEGATIVE_INFINITY, anchor: 0 };
  for (const anchor of jury) {
    const merit = jury.reduce((sum, k) => sum + Math.max(0, match(anchor, k).score), -1) / (jury.length - 1);
    if (merit > best.merit) best = { merit, anchor };
    if (merit > GOOD_ANCHOR) break;
  }
  return images.map((_, k) => match(best.anchor, k));
}

/** Each view's colours against the median's, which are those of a typical frame. */
function matchColours(views: Image[]): Colour[] {
  const soft = views.map((view) => blur(view, 1));
  const median = medianOf(soft);
  // Frames of very different exposure have no useful median until they are brought together.
  const first = soft.map((view) => matchColour(median, view));
  const better = medianOf(soft.map((view, k) => recolour(view, inverseColour(first[k]))));
  return soft.map((view) => matchColour(better, view));
}

function within(outer: Colour, inner: Colour): Colour {
  return {
    gain: inner.gain.map((gain, c) => outer.gain[c] * gain),
    offset: inner.offset.map((offset, c) => outer.gain[c] * offset + outer.offset[c]),
  };
}

const reasons = {
  blank: 'it is blank',
  saturated: 'it is saturated',
  overcast: 'it is clouded over, or has changed nearly everywhere',
  unmatched: 'it does not match the other frames (clouded over, or another scene)',
  copy: 'it is a copy of an earlier frame',
  blurred: 'it is more blurred than the other frames',
};

function describeVerdict({ name, status, changed = 0 }: Verdict, isWeighted: boolean): string[] {
  if (status === 'used') return [];
  if (status !== 'cloudy') return [`${name} is left out: ${reasons[status]}.`];
  const fate = isWeighted ? 'Those parts get less weight' : 'With the loss gnll, those parts would get less weight';
  return [
    `${name} differs from the other frames in ${percent(changed)} of its area (cloud, shadow or change). ${fate}.`,
  ];
}

export function describeVerdicts(verdicts: Verdict[], isWeighted: boolean): string[] {
  const lines = verdicts.flatMap((verdict) => describeVerdict(verdict, isWeighted));
  const touched = verdicts.filter(({ status, changed = 0 }) => status === 'used' && changed > SLIGHT).length;
  if (touched < SEVERAL || verdicts.some(({ status }) => status === 'cloudy')) return lines;
  return [
    ...lines,
    `${touched} frames differ from the others in small places. If something moved there, it may be smeared.`,
  ];
}

function checkEnough(burst: Burst, verdicts: Verdict[]): number[] {
  const indices = [...verdicts.keys()].filter((k) => !(verdicts[k].status in reasons));
  const unmatched = verdicts.filter(({ status }) => status === 'unmatched').length;
  // Among many unrelated pictures, two may well match by chance.
  if (indices.length >= 2 && unmatched <= 3 * indices.length) return indices;
  if (unmatched > 0) {
    throw new InputError(
      `The pictures in ${burst.name} do not show one scene: ${unmatched} of ${verdicts.length} match no other. ` +
        'Give frames of one view, shifted by less than 40 % of their size and turned by less than 15 degrees.',
    );
  }
  const faults = verdicts.flatMap((verdict) => describeVerdict(verdict, true)).slice(0, 4);
  throw new InputError(`${burst.name} has fewer than two frames that show anything. ${faults.join(' ')} Add frames.`);
}

/** @param trueShifts if known, the base frame's places the result; the others are not looked at */
export function screenBurst(burst: Burst, settings: Settings, trueShifts?: Point[]): Screening {
  const wanted = Math.ceil(Math.sqrt((burst.size[0] * burst.size[1]) / OVERVIEW_PIXELS));
  const reduction = Math.min(wanted, Math.floor(Math.min(...burst.size) / MIN_SIDE));
  const images = burst.frames.map((frame) => overviewOf(frame, burst.size, reduction, burst.channels));
  const verdicts = burst.frames.map(({ name }): Verdict => ({ name, status: 'used' }));
  markEmpty(images, verdicts);
  const filled = checkEnough(burst, verdicts);
  // A held-out frame whose copy is in the fit would reward fitting the noise.
  const copies = filled.filter((k) => images.slice(0, k).some(({ data }) => areEqual(data, images[k].data)));
  leaveOut(verdicts, filled, copies, 'copy');
  const shown = checkEnough(burst, verdicts);
  const matches = new Map(matchAll(shown.map((k) => images[k])).map((match, i) => [shown[i], match]));
  for (const [k, { score }] of matches) if (score < LEAST_MATCH) verdicts[k].status = 'unmatched';
  const matched = checkEnough(burst, verdicts);

  const poseOf = (k: number, base: number): Pose =>
    compose(invert((matches.get(base) as Match).pose), (matches.get(k) as Match).pose);
  const stored = aligned(
    matched.map((k) => images[k]),
    matched.map((k) => poseOf(k, matched[0])),
    images[0].size,
  );
  const units = unitsOf(medianOf(stored));
  const views = stored.map((view) => recolour(view, inverseColour(units)));
  const colours = matchColours(views);
  const even = views.map((view, i) => recolour(view, inverseColour(colours[i])));
  for (const [i, map] of departures(even).entries()) {
    const changed = departingShare(map);
    Object.assign(verdicts[matched[i]], {
      changed,
      status: changed > OVERCAST ? 'overcast' : changed > CLOUDY ? 'cloudy' : 'used',
    });
  }

  const colourOf = (index: number): Colour => within(units, colours[matched.indexOf(index)]);
  const clear = checkEnough(burst, verdicts);
  const sharpness = sharpnessOf(
    clear.map((k) => ({ frame: burst.frames[k], pose: rescale(poseOf(k, clear[0]), reduction), colour: colourOf(k) })),
    burst.size,
  );
  leaveOut(
    verdicts,
    clear,
    clear.filter((_, i) => sharpness[i] < BLURRED),
    'blurred',
  );

  const indices = checkEnough(burst, verdicts);
  const origin = translation(...(trueShifts?.[indices[0]] ?? [0, 0]));
  const kept = indices.map((index): KeptFrame => {
    const matchedColour = settings.colorShift ? colourOf(index) : units;
    return {
      index,
      frame: burst.frames[index],
      pose: settings.register ? compose(origin, rescale(poseOf(index, indices[0]), reduction)) : origin,
      colour: settings.preset === 'paper' ? ownUnits(images[index]) : matchedColour,
      isCloudy: verdicts[index].status === 'cloudy',
    };
  });
  const firstClear = kept.findIndex(({ isCloudy }) => !isCloudy);
  const clearest = settings.preset === 'paper' ? 0 : Math.max(0, firstClear);
  return { verdicts, kept, clearest, overview: medianOf(even), reduction };
}
