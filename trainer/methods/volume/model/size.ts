/** The widest network whose whole file meets a ratio. */

import { InputError } from '../../../../formats/errors.ts';
import { guarded, sourceMarks } from '../../../../formats/node/overwrite.ts';
import { Random } from '../../../../numerics/random.ts';
import { sourceBytes } from '../data/series.ts';
import { readVoxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { correctionsFor, QUALITY_PLACEHOLDER } from '../output/correct.ts';
import { cardOf, exportNetwork } from './file.ts';
import { initNetwork } from './network.ts';
import { emptyLevels } from './rounding.ts';

export const USUAL_RATIO = 50;
const WIDTHS = [4, 256];
/** Without a ratio, widths stay where a CPU trains them well. */
const USUAL_WIDTHS = [16, 128];
/** Keeps room in a card for the range of any volume of the series: as text, each end has all the digits of a double. */
const RANGE_PLACEHOLDER: [number, number] = [-Math.PI * 1e-10, -Math.PI * 1e-10];

/** Refuses a ratio that leaves less than the `smallest` bytes of a `kind` of file. */
export function checkRatio(plan: Plan, smallest: number, kind: string): void {
  const { ratio } = plan;
  const whole = sourceBytes(plan);
  if (!ratio || whole / ratio >= smallest) return;
  throw new InputError(
    `A ratio of ${ratio} leaves ${Math.floor(whole / ratio)} bytes for each volume, and the smallest ${kind} has ` +
      `${smallest}: give at most ${Math.floor((100 * whole) / smallest) / 100}.`,
  );
}

/** Sizes are those of real exports with the longest card that the run can give, so nothing is estimated but a mask. */
export async function widthFor(plan: Plan): Promise<number> {
  const { ratio, depth, bits, members, reading } = plan;
  const longest = members.reduce((a, b) => (b.path.length >= a.path.length ? b : a));
  const card = cardOf(plan, longest, { range: RANGE_PLACEHOLDER, quality: QUALITY_PLACEHOLDER, steps: 1e9 });
  const first = await guarded(async () => {
    const voxels = await readVoxels(members[0], reading);
    card.recipe.sources = sourceMarks();
    return voxels;
  })();
  const mask = correctionsFor(first, first.data, 0);
  const bytesAt = (width: number): number => {
    const architecture = { ...plan, width };
    const hidden = Array.from({ length: bits < 32 ? depth - 1 : 0 }, (_, i) => `h_${i + 1}_weight`);
    const quantised = Object.fromEntries(hidden.map((name) => [name, emptyLevels(width, bits)]));
    const weights = initNetwork(architecture, new Random());
    return exportNetwork(architecture, { weights, quantised, scale: [2, 8] }, card, mask).length;
  };
  const allowed = sourceBytes(plan) / (ratio ?? USUAL_RATIO);
  let [low, high] = ratio ? WIDTHS : USUAL_WIDTHS;
  if (ratio) checkRatio(plan, bytesAt(low), 'model');
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (bytesAt(middle) <= allowed) low = middle;
    else high = middle - 1;
  }
  return low;
}
