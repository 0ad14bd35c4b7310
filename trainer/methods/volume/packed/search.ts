/** Chooses the transform and the step that meet a volume's targets. */
import { clamp, significant } from '../../../../numerics/numbers.ts';
import { type Coding, LONGEST_BASIS } from '../../../../runtime/model/packed/block.ts';
import { sizeOf } from '../../../../runtime/model/packed/layout.ts';
import type { Packer, Trial } from './packer.ts';

const WAVELETS = [true, true, true];
/** Wavelets on every axis, a basis on one, and a basis on each (a Tucker decomposition). */
const TRANSFORMS = [WAVELETS, ...[0, 1, 2].map((axis) => WAVELETS.with(axis, false)), [false, false, false]];
/** Near any step, one more byte takes away about this many squared steps of error. */
const SQUARES_PER_BYTE = 1;
/** How far under a target's logarithm a search may end: while exploring, and for the file. */
const ROUGHLY = 0.05;
const CLOSELY = 0.004;
const MOST_TRIALS = 12;
/** Under a bound, steps are tried this factor apart. */
const STRIDE = 1.25;

export interface Targets {
  /** The most bytes of all blocks together. It goes before `squares`. */
  bytes?: number;
  /** The most squared error. */
  squares?: number;
  /** The step of the corrections that keep a bound, or 0. */
  correction: number;
}

export function bytesWorth(squares: number, step: number): number {
  return squares / (SQUARES_PER_BYTE * step * step);
}

/** In bytes, for comparing trials of one step. Under a bound, only size counts. */
export function costOf({ coding, bytes, squares }: Trial): number {
  return coding.correction > 0 ? bytes : bytes + bytesWorth(squares, coding.step);
}

/** A step is stored as text, so it is kept short. */
function short(step: number): number {
  return significant(step, 5);
}

/** From finer than float32 to so coarse that every level is zero. */
function stepLimits({ range: [low, high] }: Coding): [number, number] {
  return [2 ** -27 * Math.max(high - low, Math.abs(low), Math.abs(high)), 4096 * (high - low)];
}

/**
 * The trial whose `excess` is just under zero, by secants in the logarithm of the step. If none is, the nearest.
 *
 * @param slope a guess at how `excess` changes with that logarithm
 */
async function solve(
  trialAt: (step: number) => Promise<Trial>,
  excessOf: (trial: Trial) => number,
  { start, limits, slope, tolerance }: { start: number; limits: number[]; slope: number; tolerance: number },
): Promise<Trial> {
  const [least, most] = limits.map(Math.log);
  const tried: { at: number; excess: number; trial: Trial }[] = [];
  let at = clamp(Math.log(start), least, most);
  while (tried.length < MOST_TRIALS && !tried.some((earlier) => Math.abs(earlier.at - at) < 1e-4)) {
    const trial = await trialAt(short(Math.exp(at)));
    const excess = Math.max(-20, excessOf(trial));
    const last = tried.at(-1);
    tried.push({ at, excess, trial });
    if (excess <= 0 && excess >= -tolerance) break;
    const seen = last ? (excess - last.excess) / (at - last.at) / slope : 1;
    const next = at - clamp((excess + tolerance / 2) / (slope * Math.max(0.1, seen)), -4, 4);
    const below = Math.max(...tried.flatMap((one) => (one.excess * slope < 0 ? one.at : [])));
    const above = Math.min(...tried.flatMap((one) => (one.excess * slope > 0 ? one.at : [])));
    const isAstray = Number.isFinite(below + above) && !(next > below && next < above);
    at = clamp(isAstray ? (below + above) / 2 : next, least, most);
  }
  const met = tried.filter(({ excess }) => excess <= 0);
  const nearest = (met.length > 0 ? met : tried).toSorted((a, b) => Math.abs(a.excess) - Math.abs(b.excess));
  return nearest[0].trial;
}

/** The step at which coefficients and corrections together are smallest. */
async function cheapest(packer: Packer, coding: Coding): Promise<Trial> {
  let best = await packer.trial(coding);
  for (const factor of [STRIDE, 1 / STRIDE]) {
    for (let i = 0; i < MOST_TRIALS; i++) {
      const next = await packer.trial({ ...coding, step: short(best.coding.step * factor) });
      if (next.bytes >= best.bytes) break;
      best = next;
    }
    if (best.coding.step !== coding.step) break;
  }
  return best;
}

/** Meets the targets with the transform and the filter of `coding`, starting from its step. */
export async function meet(packer: Packer, coding: Coding, targets: Targets, isFinal = false): Promise<Trial> {
  const { bytes, squares, correction } = targets;
  const limits = stepLimits(coding);
  const trialAt = (step: number, measures = false): Promise<Trial> =>
    packer.trial({ ...coding, step }, { isWhole: isFinal, measures });
  let trial: Trial | undefined;
  if (correction > 0) {
    trial = await cheapest(packer, { ...coding, step: short(0.75 * correction) });
    limits[1] = trial.coding.step;
    if (isFinal && packer.isSampled && !bytes && !squares) return trialAt(limits[1]);
  }
  const search = { start: coding.step, limits, tolerance: isFinal ? CLOSELY : ROUGHLY };
  if (squares) {
    const excessOf = (one: Trial): number => Math.log(one.squares / squares) / 2;
    trial = await solve((step) => trialAt(step, true), excessOf, { ...search, slope: 0.8 });
    if (!bytes || trial.bytes <= bytes) return trial;
  }
  if (bytes) return solve(trialAt, (one) => Math.log(one.bytes / bytes), { ...search, slope: -0.7 });
  if (!trial) throw new Error('internal: a volume has no target');
  return trial;
}

/** The transform that does best near the targets, and about the step that meets them. */
export async function chooseCoding(packer: Packer, targets: Targets): Promise<Trial> {
  const { range } = packer.voxels;
  const { correction } = targets;
  const first = {
    range,
    isSplit: WAVELETS,
    step: short(correction ? 0.75 * correction : (range[1] - range[0]) / 100),
    correction,
  };
  const isOnlyBounded = !targets.bytes && !targets.squares;
  const { coding } = isOnlyBounded ? { coding: first } : await meet(packer, first, targets);
  const fits = (isSplit: boolean[]): boolean =>
    packer.blocks.every((block) => sizeOf(block).every((length, axis) => isSplit[axis] || length <= LONGEST_BASIS));
  const trials = await Promise.all(
    TRANSFORMS.filter(fits).map((isSplit) => packer.trial({ ...coding, isSplit }, { measures: true })),
  );
  const best = trials.reduce((a, b) => (costOf(b) < costOf(a) ? b : a));
  return meet(packer, best.coding, targets);
}
