/** The rough shift between two grey images, from which a flow starts. */

import type { Image } from '../../../formats/image.ts';

type Shift = [dx: number, dy: number];

interface Tried {
  shift: Shift;
  cost: number;
}

const MAX_REACH = 16;
/** Lines of text look alike at the coarsest level, so this many of the best shifts at the next are tried too. */
const RIVALS = 16;
const SMALL = 3;
/** A shift alone fits a turned frame badly at fine levels, so a rival must leave under this share of the misfit. */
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

/** Of two pyramids, coarsest first. The shift is in pixels of that level, and up to a third of each side. */
export function bestShift(references: Image[], levels: Image[]): Shift {
  const reach = levels[0].size.map((side) => Math.min(MAX_REACH, Math.floor(side / 3)));
  const [{ shift: usual }] = ranked(references[0], levels[0], [0, 0], reach, 1);
  if (levels.length === 1) return usual;
  const doubled = (pair: number[]): number[] => pair.map((value) => 2 * value);
  const rankedAt = (index: number, centre: number[], within: number[]): Tried[] =>
    ranked(references[index], levels[index], centre, within, Math.ceil(Math.sqrt(levels[index].data.length / SAMPLES)));
  const finestCost = (start: Tried): number => {
    let best = start;
    for (let index = 2; index < levels.length; index++) [best] = rankedAt(index, doubled(best.shift), [1, 1]);
    return best.cost;
  };
  // A shift between two pixels ranks badly, so the small ones, which are the likeliest, are always tried.
  const rivals = rankedAt(1, [0, 0], doubled(reach)).filter(
    ({ shift }, rank) => rank < RIVALS || Math.hypot(...shift) < SMALL,
  );
  const costs = rivals.map(finestCost);
  const least = Math.min(...costs);
  if (!(least < CLEAR_WIN * finestCost(rankedAt(1, doubled(usual), [1, 1])[0]))) return usual;
  const [dx, dy] = rivals[costs.indexOf(least)].shift;
  return [dx / 2, dy / 2];
}
