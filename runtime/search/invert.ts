/** Inverse search: the settings that make a field show a target, and how far to trust them. */
import { InputError } from '../../formats/errors.ts';
import { checkOptions } from '../../formats/options.ts';
import { Random } from '../../numerics/random.ts';
import { predictFigures } from '../beam/beam.ts';
import type { Field } from '../model/field.ts';
import { FAR, remoteness, settingsWarnings } from '../model/scan.ts';
import { type Settings, settingsOfRow, settingsRow } from '../model/settings.ts';
import { Box } from './box.ts';
import {
  activeBounds,
  type Direction,
  describeDirection,
  distinctFrom,
  flatDirections,
  halfWidth,
  type Sensitivity,
  sensitivityOf,
  slideToward,
} from './diagnosis.ts';
import { Explorer, type Objectives } from './explore.ts';
import { figureGoal } from './figure-goal.ts';
import { bothGoals, type Judgement, type Target } from './goal.ts';
import { imageGoal, prepareTarget } from './image-goal.ts';
import { Objective } from './objective.ts';
import { type InvertOptions, invertSchema, type SearchMethod } from './options.ts';
import type { Found, Point, StopReason } from './search.ts';
import type { Verdict } from './verdict.ts';

/** Settings that match a target, and how closely. */
export interface Solution extends Pick<Judgement, 'residual' | 'relativeResidual'> {
  params: Settings;
  /** [low, high] for each setting, at 95 %, from noise and model error. */
  intervals: Record<string, [number, number]>;
}

/** The answer of an inverse search, with how far it can be trusted. */
export interface Inversion extends Solution, Omit<Judgement, 'doubt'> {
  /** True only if the verdict is `reached`. */
  reachable: boolean;
  method: Exclude<SearchMethod, 'auto'>;
  stop: StopReason;
  evaluations: number;
  activeBounds: Record<string, 'min' | 'max'>;
  /** Other settings that match about as well. */
  alternatives: Solution[];
  /** The first few directions that the target cannot determine. */
  undetermined: Direction[];
}

/** A point of the box, with all that is known of it. */
export interface Candidate extends Judgement {
  point: Point;
  sensitivity: Sensitivity;
}

/** Pixels looked at while screening, searching and polishing. */
const POINTS = { rough: 256, coarse: 1024, fine: 65_536 };
/**
 * A move across a whole range raises the cost by this share. The cost of a minimised figure never nears zero, so it
 * takes a tenth of this, which is enough to leave idle settings where they are.
 */
const INERTIA = 0.5;
const MAX_ALTERNATIVES = 7;
const MAX_DIRECTIONS = 4;

async function makeObjectives(
  field: Field,
  target: Target,
  options: InvertOptions,
  box: Box,
  home: Point,
  random: Random,
): Promise<Objectives> {
  const { card } = field;
  const { mask, freeGain, freeBackground, minimise, keep = [], measured, method } = options;
  const isImage = !('figures' in target);
  if (!isImage && (mask || freeGain || freeBackground)) {
    throw new InputError('A mask, a free gain and a free background apply to images, not to beam figures: drop them.');
  }
  if (isImage && minimise)
    throw new InputError('`minimise` is a goal of its own: drop the target image, or use `keep`.');
  const wanted = isImage ? prepareTarget(field, target, options) : undefined;
  const typical =
    !isImage || keep.length > 0 ? await predictFigures(field, settingsOfRow(card, box.row(home))) : undefined;
  const objectives: Partial<Objectives> = {};
  for (const detail of ['rough', 'coarse', 'fine'] as const) {
    const image = wanted && imageGoal(field, wanted, options, POINTS[detail], random);
    const figures =
      typical &&
      figureGoal(field, isImage ? {} : target.figures, options, typical, detail === 'fine' ? 'strict' : 'gentle');
    const goal = image && figures ? bothGoals(image, figures, card.channels) : (image ?? figures);
    if (!goal) throw new Error('internal: a search has no goal');
    const objective = new Objective(field, box, goal, method === 'gradient');
    const row = measured && settingsRow(card, measured.params);
    if (row) goal.correct(measured.image, (await objective.predict([row]))[0], row);
    objectives[detail] = objective;
  }
  return objectives as Objectives;
}

/** @internal The answer first, and then its alternatives. Training calibrates on these. */
export async function findCandidates(
  field: Field,
  target: Target,
  options: InvertOptions,
): Promise<{ candidates: Candidate[]; box: Box; flat: Point[]; stop: StopReason; explorer: Explorer }> {
  checkOptions(invertSchema, options);
  const { card } = field;
  const { measured, near, nearWeight = 0.05, minimise, start = measured?.params ?? near, seed = 0 } = options;
  const random = new Random(seed, 'invert');
  const box = new Box(card, options, measured?.params ?? start);
  const home = box.point(near ?? options.home ?? start);
  const objectives = await makeObjectives(field, target, options, box, home, random);
  const preferences = { home, inertia: minimise ? INERTIA / 10 : INERTIA, nearWeight: near ? nearWeight : 0 };
  const explorer = new Explorer(card, box, objectives, options, preferences, random);
  const { best, found } = await explorer.run(start && box.point(start));

  const sensitivityAt = async (point: Point): Promise<Sensitivity> => {
    const objective = 'figures' in target ? objectives.fine : objectives.coarse;
    const [{ slope }] = await objective.misfits({ points: [point], withSlopes: true });
    return sensitivityOf(slope?.curvature ?? []);
  };
  const sensitivity = await sensitivityAt(best.point);
  const judged = await explorer.judge(best.point);
  const noise = 'figures' in target ? 0 : (judged.gain * (card.quality.rmse ?? 0)) / objectives.fine.goal.scale;
  const flat = minimise ? [] : flatDirections(sensitivity, noise);

  // Along a direction that the target leaves open, a search ends anywhere. The solution slides home as far as the match
  // allows.
  const slid = (near || flat.length === 0 ? [] : [1, 0.5]).map((share) =>
    box.nearestAllowed(slideToward(best.point, home, flat, share)),
  );
  const costs = slid.length > 0 ? await explorer.score(objectives.fine, { points: [best.point, ...slid] }) : [];
  const point = slid.find((_, k) => costs[k + 1].cost <= 1.02 * costs[0].cost + 1e-5) ?? best.point;
  const answer = { ...(point === best.point ? judged : await explorer.judge(point)), point, sensitivity };

  const candidates = [answer];
  const isWithin = (other: Found, factor: number): boolean => other.cost < factor * found[0].cost + 4e-4;
  const close = found.filter((other) => isWithin(other, minimise ? 1.02 : 16));
  for (const other of distinctFrom(point, close, flat).slice(0, MAX_ALTERNATIVES)) {
    const judgement = await explorer.judge(other.point);
    const limit = { reached: 16, uncertain: 4, unreachable: 1.5 }[judgement.verdict];
    if (!isWithin(other, limit)) continue;
    candidates.push({ ...judgement, point: other.point, sensitivity: await sensitivityAt(other.point) });
  }
  return { candidates, box, flat, stop: best.stop, explorer };
}

function solutionOf(
  { card }: Field,
  box: Box,
  { point, residual, relativeResidual, sensitivity, doubt, onBeam }: Candidate,
): Solution {
  const row = box.row(point);
  const intervals = row.map((value): [number, number] => [value, value]);
  for (const [i, { index, low, high }] of box.axes.entries()) {
    const { min, max } = card.params[index];
    // Uncalibrated, all of the residual might lie along one direction of the settings.
    const widening = (onBeam && card.search?.widening[index]) || 1;
    const reach = halfWidth(sensitivity, i, widening * doubt) * (high - low);
    intervals[index] = [Math.max(min, row[index] - reach), Math.min(max, row[index] + reach)];
  }
  const named = Object.fromEntries(card.params.map(({ name }, i) => [name, intervals[i]]));
  return { params: settingsOfRow(card, row), residual, relativeResidual, intervals: named };
}

/**
 * Finds the settings, within their trained ranges, at which `field` best matches `target`.
 *
 * @example
 * const { params, verdict } = await invert(model, { data, size: [64, 64], channels: 1 }, { fixed: { V1: 0 } });
 */
export async function invert(field: Field, target: Target, options: InvertOptions = {}): Promise<Inversion> {
  const { card } = field;
  const { method = 'auto' } = options;
  const { candidates, box, flat, stop, explorer } = await findCandidates(field, target, options);
  const [{ point, sensitivity, doubt, ...judgement }, ...others] = candidates;
  const row = box.row(point);
  // A match where there is no data is a guess, and so is a miss by a search that was cut short or held back.
  const isGuess =
    judgement.verdict === 'reached'
      ? remoteness(card, row) > FAR
      : Boolean(explorer.interruption) || explorer.hasFarMatch;
  const beyond =
    explorer.hasFarMatch && judgement.verdict !== 'reached'
      ? ['The model matches the target only far from any measurement: measure more there.']
      : [];
  const verdict: Verdict = isGuess ? 'uncertain' : judgement.verdict;
  return {
    ...solutionOf(field, box, candidates[0]),
    ...judgement,
    verdict,
    reachable: verdict === 'reached',
    method: method === 'auto' ? 'finite-difference' : method,
    stop,
    evaluations: explorer.evaluations,
    activeBounds: activeBounds(box, point),
    alternatives: others.map((other) => solutionOf(field, box, other)),
    undetermined: flat.slice(0, MAX_DIRECTIONS).map((vector) => describeDirection(box.axes, vector)),
    warnings: [...judgement.warnings, ...beyond, ...settingsWarnings(card, [row])],
  };
}
