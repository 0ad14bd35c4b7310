/** Aligns each frame to the first, matches its exposure, and drops those that would spoil the result. */

import { areEqual, type FloatArray } from '../../formats/array.ts';
import { flowInto } from '../../numerics/image/align/flow.ts';
import { itemOf } from '../../numerics/image/planes.ts';
import { sumOf } from '../../numerics/metrics.ts';
import { percent } from '../model/settings.ts';
import { exposureGains, relativeSharpness } from './comparison.ts';

/** Gives the flow [2, H, W] of a frame [C, H, W] into the reference [C, H, W]. */
export type FlowEstimator = (reference: FloatArray, frame: FloatArray) => FloatArray | Promise<FloatArray>;

export interface View {
  /** [C, H, W], as it was given. */
  frame: FloatArray;
  /** [2, H, W], into the first frame. */
  flow: FloatArray;
  /** For each channel, what brings it to the first frame's exposure. */
  gains: number[];
}

export interface ViewOptions {
  /** In place of the classical alignment. */
  flow?: FlowEstimator;
  /** Of the frames, for the notes. Default: "frame 1" and so on. */
  names?: string[];
}

/** A change of gain beyond this may have misled the flow, which is then found again. */
const MISLEADING = 1.05;
/** Mean levels that differ by less than this factor may only show that the view has moved. */
const OTHER_EXPOSURE = 1.4;
const MAX_ROUNDS = 3;
/** A frame that needs more gain than this would bring more noise than it takes away. */
const MAX_GAIN = 2.2;
/** Edges with less than this share of the other frame's contrast are badly blurred. */
const BLURRED = 0.7;

/** [C, H, W] with each channel times its gain. */
export function amplified(planes: FloatArray, gains: number[]): FloatArray {
  if (gains.every((gain) => gain === 1)) return planes;
  const result = { data: planes.data.slice(), shape: planes.shape };
  for (const [c, gain] of gains.entries()) {
    const { data } = itemOf(result, c);
    for (let i = 0; i < data.length; i++) data[i] *= gain;
  }
  return result;
}

async function viewOf(
  reference: FloatArray,
  frame: FloatArray,
  flowOf: (frame: FloatArray) => ReturnType<FlowEstimator>,
): Promise<View> {
  // A flow between very different exposures is nonsense, and so are the gains that it gives.
  let assumed = Array.from({ length: frame.shape[0] }, (_, c) => {
    const ratio = sumOf(itemOf(reference, c).data) / sumOf(itemOf(frame, c).data);
    return Number.isFinite(Math.log(ratio)) && Math.max(ratio, 1 / ratio) > OTHER_EXPOSURE ? ratio : 1;
  });
  for (let round = 1; ; round++) {
    const flow = await flowOf(amplified(frame, assumed));
    const gains = exposureGains(reference, frame, flow);
    const isSettled = gains.every((gain, c) => Math.abs(Math.log(gain / assumed[c])) < Math.log(MISLEADING));
    if (isSettled || round === MAX_ROUNDS) return { frame, flow, gains };
    assumed = gains;
  }
}

/** @param report takes the share that is done */
export async function chooseViews(
  frames: FloatArray,
  { flow, names }: ViewOptions,
  report: (share: number) => Promise<void>,
): Promise<{ views: View[]; notes: string[] }> {
  const [count, channels, height, width] = frames.shape;
  const reference = itemOf(frames, 0);
  const flowOf = flow?.bind(undefined, reference) ?? flowInto(reference);
  const still = { data: new Float32Array(2 * height * width), shape: [2, height, width] };
  const views: View[] = [{ frame: reference, flow: still, gains: new Array(channels).fill(1) }];
  const notes: string[] = [];
  let sharpest = { name: '', sharpness: 1 / BLURRED };
  const nameOf = (index: number): string => names?.[index] ?? `frame ${index + 1}`;
  const all = Array.from({ length: count }, (_, index) => itemOf(frames, index));
  const dark: string[] = [];
  for (let index = 1; index < count; index++) {
    const name = nameOf(index);
    // A copy has the same noise as its original, which would then pass for detail.
    const original = all.slice(0, index).findIndex(({ data }) => areEqual(data, all[index].data));
    if (original >= 0) {
      notes.push(`Dropped ${name}, which is a copy of ${nameOf(original)}.`);
      continue;
    }
    const view = await viewOf(reference, all[index], flowOf);
    const sharpness = relativeSharpness(reference, amplified(view.frame, view.gains), view.flow);
    const [least, most] = [Math.min(...sharpness), Math.max(...sharpness)];
    const light = 1 / Math.min(...view.gains);
    if (light < 1 / MAX_GAIN) {
      notes.push(`Dropped ${name}, which is too dark: it has ${percent(light)} of the first frame's light.`);
      dark.push(name);
    } else if (least < BLURRED && light > MAX_GAIN) {
      notes.push(`Dropped ${name}, which is overexposed: it has ${light.toFixed(1)} times the first frame's light.`);
    } else if (least < BLURRED) {
      notes.push(`Dropped ${name}, which is blurred: its edges have ${percent(least)} of the first frame's contrast.`);
    } else {
      views.push(view);
      if (most > sharpest.sharpness) sharpest = { name, sharpness: most };
    }
    await report(index / count);
  }
  const matched = views.filter(({ gains }) => gains.some((gain) => gain !== 1));
  if (matched.length > 0) {
    const gains = matched.flatMap((view) => view.gains);
    const range = [Math.min(...gains), Math.max(...gains)].map((gain) => gain.toFixed(2)).join(' to ');
    notes.push(`Matched the exposure of ${matched.length} frame(s) to the first, by factors of ${range}.`);
  }
  if (dark.length > views.length) {
    notes.push(`Warning: The first frame is far brighter than most, so few are used. Give ${dark[0]} first instead.`);
  }
  if (sharpest.name) {
    notes.push(`Warning: The first frame is blurred, and it is the view kept. Give ${sharpest.name} first instead.`);
  }
  return { views, notes };
}
