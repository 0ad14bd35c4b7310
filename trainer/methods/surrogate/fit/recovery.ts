/** Inverts held-out images, whose settings are known, to learn what a search with this model can be trusted to say. */

import { moments } from '../../../../numerics/metrics.ts';
import { significant } from '../../../../numerics/numbers.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Quality, SearchCalibration } from '../../../../runtime/model/card.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { isThinScan } from '../../../../runtime/model/scan.ts';
import { settingsOfRow } from '../../../../runtime/model/settings.ts';
import { halfWidth } from '../../../../runtime/search/diagnosis.ts';
import { type Candidate, findCandidates } from '../../../../runtime/search/invert.ts';
import type { InvertOptions } from '../../../../runtime/search/options.ts';
import { upperLimit } from '../../../../runtime/search/verdict.ts';
import type { TrainingPlan } from './select.ts';

/** Fewer images calibrate nothing. */
const MIN_IMAGES = 8;
/** Images for a single search, and for a whole one as a user would run it, which costs far more. */
const MAX_SINGLE = 64;
const MAX_BLIND = 16;

/** A search that starts at the truth stays near it where the image says little, which must not pass for knowledge. */
const MIN_WIDENING = 0.7;
const MAX_WIDENING = 20;
/** A setting's own errors count as if this many images had shown those of all the settings together. */
const POOLED = 6;

/** The least factor on the candidate's doubt at which the interval along `axis` reaches `error`. */
function wideningFor({ sensitivity, doubt }: Candidate, axis: number, error: number): number {
  let widening = 0.05;
  while (widening < MAX_WIDENING && halfWidth(sensitivity, axis, widening * doubt) < error) widening *= 1.1;
  return widening;
}

/**
 * The factor on each setting's doubt at which about 95 % of the images have all their settings within the intervals.
 *
 * @param ratios for each image, the factor that each setting needed
 */
function chooseWidening(ratios: number[][]): number[] {
  const pooled = moments(ratios.flat().map((ratio) => ratio ** 2)).mean + 1e-6;
  const squares = ratios[0].map((_, i) => ratios.reduce((sum, own) => sum + own[i] ** 2, POOLED * pooled));
  const usual = (i: number, without = 0): number => Math.sqrt((squares[i] - without ** 2) / (ratios.length + POOLED));
  // Each image is measured against the others, as a new one would be.
  const joint = upperLimit(ratios.map((own) => Math.max(...own.map((ratio, i) => ratio / usual(i, ratio)))));
  return squares.map((_, i) => Math.max(MIN_WIDENING, joint * usual(i)));
}

/** @param share of a time budget that it may take. A budget in steps sets the numbers of images, so that it repeats. */
export async function measureRecovery(
  { run, data, heldOut }: TrainingPlan,
  model: Field,
  share: number,
): Promise<{ search?: SearchCalibration; recovery?: Quality['recovery'] }> {
  const { budget } = run;
  const { card } = model;
  // One shot of each setting comes before any second shot.
  const shuffled = new Random(run.seed, 'recovery')
    .choose(heldOut.length)
    .map((g) => heldOut[g].filter((row) => data.beams[row]));
  const rows = shuffled
    .flatMap((group) => group.map((row, turn) => ({ row, turn })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ row }) => row);
  if (rows.length < MIN_IMAGES || card.params.every(({ min, max }) => min === max)) return {};

  async function invertSome(
    most: number,
    least: number,
    part: number,
    options: (row: number) => InvertOptions,
  ): Promise<{ candidates: Candidate[]; errors: number[]; ratios: number[] }[]> {
    const deadline = 'seconds' in budget ? run.seconds + share * part * budget.seconds : Number.POSITIVE_INFINITY;
    const results = [];
    for (const row of rows.slice(0, 'steps' in budget ? Math.min(most, least + budget.steps / 50) : most)) {
      if (results.length >= least && run.seconds > deadline) break;
      const target = { data: await data.measured(row), size: data.grid, channels: data.channels };
      const { candidates, box } = await findCandidates(model, target, options(row));
      const errors = box.row(candidates[0].point).map((value, i) => value - data.settings[row][i]);
      const ratios = errors.map(() => 0);
      for (const [i, { index, low, high }] of box.axes.entries())
        ratios[index] = wideningFor(candidates[0], i, Math.abs(errors[index]) / (high - low));
      results.push({ candidates, errors, ratios });
    }
    return results;
  }

  // From the truth, one search ends in the solution that many blind ones give as their answer or as an alternative. In
  // a thin scan a better match may lie anywhere, and one search from the best measured setting finds it as cheaply.
  const isThin = isThinScan(card);
  const single = await invertSome(MAX_SINGLE, MIN_IMAGES, isThin ? 1 : 0.5, (row) => ({
    start: isThin ? undefined : settingsOfRow(card, data.settings[row]),
    starts: 1,
    home: {},
  }));
  const short = (value: number): number => significant(value, 3);
  const search: SearchCalibration = {
    misfits: single.flatMap(({ candidates: [{ onBeam }] }) =>
      onBeam
        ? [[short(onBeam.brightness), short(onBeam.residual), short(onBeam.imbalance), short(onBeam.swelling)]]
        : [],
    ),
    widening: chooseWidening(single.map(({ ratios }) => ratios)).map(short),
    hasTwins: true,
  };
  card.search = search;
  const blind = isThin ? single : await invertSome(MAX_BLIND, 1, 0.5, () => ({}));
  const rms = (i: number): number => short(Math.sqrt(moments(blind.map(({ errors }) => errors[i] ** 2)).mean));
  return {
    search: {
      ...search,
      hasTwins: isThin || blind.length < MIN_IMAGES || blind.some(({ candidates }) => candidates.length > 1),
    },
    recovery: { images: blind.length, errors: Object.fromEntries(card.params.map(({ name }, i) => [name, rms(i)])) },
  };
}
