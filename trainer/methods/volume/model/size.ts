/** The widest network whose whole file meets a ratio. */

import { InputError } from '../../../../formats/errors.ts';
import { guarded, sourceMarks } from '../../../../formats/node/overwrite.ts';
import { Random } from '../../../../numerics/random.ts';
import { sourceBytes } from '../data/series.ts';
import { readVoxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { correctionsFor } from '../output/correct.ts';
import { cardOf, exportNetwork } from './file.ts';
import { initNetwork } from './network.ts';
import { emptyLevels } from './rounding.ts';

export const USUAL_RATIO = 50;
const WIDTHS = [4, 256];
/** Without a ratio, widths stay where a CPU trains them well. */
const USUAL_WIDTHS = [16, 128];
/** A number that takes as many characters as any. */
const LONGEST = -Math.PI * 1e-10;

/** Sizes are those of real exports with the longest card that the run can give, so nothing is estimated but a mask. */
export async function widthFor(plan: Plan): Promise<number> {
  const { ratio, depth, bits, members, reading } = plan;
  const longest = members.reduce((a, b) => (b.path.length >= a.path.length ? b : a));
  const quality = { psnr: 100.25, rmse: 0.000001234, maxError: 0.000001234 };
  const card = cardOf(plan, longest, { range: [LONGEST, LONGEST], quality, steps: 1e9 });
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
  if (ratio && bytesAt(low) > allowed) {
    const most = Math.floor((100 * sourceBytes(plan)) / bytesAt(low)) / 100;
    throw new InputError(
      `A ratio of ${ratio} leaves ${Math.floor(allowed)} bytes for each volume, and the smallest model has ${bytesAt(low)}: give at most ${most}.`,
    );
  }
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (bytesAt(middle) <= allowed) low = middle;
    else high = middle - 1;
  }
  return low;
}
