/** Whole-pixel shifts between two grey images, from which a flow starts. */

import type { Image } from '../../../formats/image.ts';

type Shift = [dx: number, dy: number];

interface Tried {
  shift: Shift;
  cost: number;
}

const MAX_REACH = 16;
/** This many of the best shifts at the second level are followed to the finest, as are all below `SMALL` pixels. */
const RIVALS = 16;
const SMALL = 3;
/** A rival must leave under this share of the misfit. */
const CLEAR_WIN = 0.85;
/** Below the coarsest level, a misfit looks at about this many pixels. */
const SAMPLES = 1024;

/** It sums roots of differences, which a bright moving object sways little. */
function misfit(reference: Image, { data, size: [width, height] }: Image, [dx, dy]: Shift, step: number): number {
  let sum = 1e-12;
  let count = 0;
  for (let y = Math.max(0, -dy); y < Math.min(height, height - dy); y += step) {
    for (let x = Math.max(0, -dx); x < Math.min(width, width - dx); x += step, count++) {
      sum += Math.sqrt(Math.abs(reference.data[(y + dy) * width + x + dx] - data[y * width + x]));
    }
  }
  // Counting the overlap favours small shifts, where a flat or striped scene cannot decide.
  return sum / count / Math.max(0, (width - Math.abs(dx)) * (height - Math.abs(dy))) ** 0.25;
}

/** The shifts within `reach` of `centre`, best first. */
function ranked(reference: Image, frame: Image, centre: number[], reach: number[], step: number): Tried[] {
  const tried: Tried[] = [];
  for (let dy = centre[1] - reach[1]; dy <= centre[1] + reach[1]; dy++) {
    for (let dx = centre[0] - reach[0]; dx <= centre[0] + reach[0]; dx++) {
      tried.push({ shift: [dx, dy], cost: misfit(reference, frame, [dx, dy], step) });
    }
  }
  return tried.sort((a, b) => a.cost - b.cost);
}

function reachIn({ size }: Image): number[] {
  return size.map((side) => Math.min(MAX_REACH, Math.floor(side / 3)));
}

/** Up to a third of each side. */
export function bestShift(reference: Image, frame: Image): Shift {
  return ranked(reference, frame, [0, 0], reachIn(frame), 1)[0].shift;
}

/**
 * Lines of text look alike at coarse levels, so a flow may end one line off. Of two pyramids, coarsest first, this
 * gives a shift at the finest level that matches clearly better than any next to `found`, if there is one.
 */
export function betterShift(references: Image[], levels: Image[], found: number[]): Shift | undefined {
  if (levels.length === 1) return undefined;
  const doubled = (pair: number[]): number[] => pair.map((value) => 2 * value);
  const rankedAt = (index: number, centre: number[], reach = [1, 1]): Tried[] =>
    ranked(references[index], levels[index], centre, reach, Math.ceil(Math.sqrt(levels[index].data.length / SAMPLES)));
  // A shift that lies between two pixels ranks badly, and the small ones are the likeliest.
  let rivals = rankedAt(1, [0, 0], doubled(reachIn(levels[0]))).filter(
    ({ shift }, rank) => rank < RIVALS || Math.hypot(...shift) < SMALL,
  );
  for (let index = 2; index < levels.length; index++)
    rivals = rivals.map(({ shift }) => rankedAt(index, doubled(shift))[0]);
  const [best] = rivals.sort((a, b) => a.cost - b.cost);
  return best.cost < CLEAR_WIN * rankedAt(levels.length - 1, found.map(Math.round))[0].cost ? best.shift : undefined;
}
