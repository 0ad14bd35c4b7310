/** The beam figures of the measured shots, as smooth functions of the settings. */

import {
  type Measurements,
  type Regression,
  regress,
  type Tuning,
  tune,
} from '../../../../numerics/gaussian-process.ts';
import { moments, quantile } from '../../../../numerics/metrics.ts';
import { clamp } from '../../../../numerics/numbers.ts';
import { type BeamFigures, type FigureName, isScale } from '../../../../runtime/beam/figures.ts';
import type { Run } from '../../../core/run.ts';
import { meanSettings } from './averages.ts';
import type { PatternDataset } from './dataset.ts';
import { type Group, thinned } from './split.ts';

/** A beam narrower than a pixel has about the rms size of the pixel itself. */
export const MIN_SIZE = 0.25;
const MAX_POINTS = 700;
const MAX_TUNING_POINTS = 200;
/** A round of tuning takes time for each pair of points and each setting. */
const MAX_TUNING_WORK = 1_000_000;

/** Tuned once for a run, on the first groups that are asked for: those that are not held out. */
const tunings = new WeakMap<Run, Partial<Record<FigureName, Tuning>>>();

/** A beam whose centroid is this many rms sizes inside the screen is seen whole. */
const WHOLE = 2.5;

/**
 * The groups, without their shots that have no beam. If the settings steer the beam right off the screen, the shots
 * that the edge cuts are left out too. A fit then carries the whole beam over the edge, where their moments would make
 * it pile up.
 */
export function litGroups({ beams, grid, isEverDark }: PatternDataset, groups: Group[]): Group[] {
  const only = (keep: (beam: BeamFigures) => boolean): Group[] =>
    groups.map((rows) => rows.filter((row) => beams[row] && keep(beams[row]))).filter(({ length }) => length > 0);
  const lit = only(() => true);
  // A sliver at the edge is narrower than its beam, so the usual size counts too.
  const isInside = (axis: 'X' | 'Y', length: number): ((beam: BeamFigures) => boolean) => {
    const usual = quantile(lit.flat().map((row) => beams[row]?.[`rms${axis}`] ?? 0));
    return (beam) =>
      Math.min(beam[`centroid${axis}`], length - 1 - beam[`centroid${axis}`]) >
      WHOLE * Math.max(usual, beam[`rms${axis}`]);
  };
  const tests = [isInside('X', grid[0]), isInside('Y', grid[1])];
  const whole = only((beam) => tests.every((test) => test(beam)));
  return isEverDark && whole.length >= Math.max(8, lit.length / 3) ? whole : lit;
}

/** Scales are fitted as their logarithms. */
export function fittedValue(figures: BeamFigures, name: FigureName): number {
  return isScale(name) ? Math.log(Math.max(name.startsWith('rms') ? MIN_SIZE : 1e-30, figures[name])) : figures[name];
}

/** How many settings an exact method can afford: its time grows with their cube. */
export function affordableSettings({ budget }: Run): number {
  return 'steps' in budget ? 1000 : Math.round(clamp(110 * Math.sqrt(budget.seconds), 200, 2000));
}

export function fitFigures<Name extends FigureName>(
  { run, data }: { run: Run; data: PatternDataset },
  groups: Group[],
  names: readonly Name[],
): { points: number[][]; fits: Record<Name, Regression> } {
  const affordable = affordableSettings(run);
  const used = thinned(litGroups(data, groups), Math.min(MAX_POINTS, affordable));
  const known = tunings.get(run) ?? {};
  tunings.set(run, known);
  // The points are stored in float32, and the coefficients are only right for exactly those.
  const pointsOf = (some: Group[]): number[][] => meanSettings(data, some).map((point) => point.map(Math.fround));
  const measure = (some: Group[], name: Name): Measurements => ({
    points: pointsOf(some),
    values: some.map((rows) => moments(rows.map((row) => fittedValue(data.beams[row] as BeamFigures, name))).mean),
    shots: some.map(({ length }) => length),
  });
  const tuningPoints = Math.round(
    Math.min(MAX_TUNING_POINTS, affordable / 4, Math.sqrt(MAX_TUNING_WORK / data.params.length)),
  );
  const fits = names.map((name) => {
    const tuning = known[name] ?? tune(measure(thinned(used, tuningPoints), name));
    known[name] = tuning;
    return [name, regress(measure(used, name), tuning)];
  });
  return { points: pointsOf(used), fits: Object.fromEntries(fits) };
}
