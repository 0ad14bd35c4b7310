/** The beam figures of the measured shots, as smooth functions of the settings. */
import {
  type Measurements,
  type Regression,
  regress,
  type Tuning,
  tune,
} from '../../../../numerics/gaussian-process.ts';
import { moments } from '../../../../numerics/metrics.ts';
import { type BeamFigures, type FigureName, isScale } from '../../../../runtime/beam/figures.ts';
import { meanSettings } from './averages.ts';
import type { PatternDataset } from './dataset.ts';
import { type Group, thinned } from './split.ts';

/** A beam narrower than a pixel has about the rms size of the pixel itself. */
export const MIN_SIZE = 0.25;
const MAX_POINTS = 600;
const MAX_TUNING_POINTS = 200;

/** Tuned once for a scan, on the first groups that are asked for: those that are not held out. */
const tunings = new WeakMap<PatternDataset, Partial<Record<FigureName, Tuning>>>();

/** A beam whose centroid is this many rms sizes inside the screen is seen whole. */
const WHOLE = 2.5;

/**
 * The groups, without their shots that have no beam. If the settings steer the beam right off the screen, the shots that
 * the edge cuts are left out too: the fit then carries the whole beam over the edge, where their moments would pile it up.
 */
export function litGroups({ beams, grid, isEverDark }: PatternDataset, groups: Group[]): Group[] {
  const only = (keep: (beam: BeamFigures) => boolean): Group[] =>
    groups.map((rows) => rows.filter((row) => beams[row] && keep(beams[row]))).filter(({ length }) => length > 0);
  const isInside = (centre: number, rms: number, length: number): boolean =>
    Math.min(centre, length - 1 - centre) > WHOLE * rms;
  const lit = only(() => true);
  const whole = only(
    (beam) => isInside(beam.centroidX, beam.rmsX, grid[0]) && isInside(beam.centroidY, beam.rmsY, grid[1]),
  );
  return isEverDark && whole.length >= Math.max(8, lit.length / 3) ? whole : lit;
}

/** Scales are fitted as their logarithms. */
export function fittedValue(figures: BeamFigures, name: FigureName): number {
  return isScale(name) ? Math.log(Math.max(name.startsWith('rms') ? MIN_SIZE : 1e-30, figures[name])) : figures[name];
}

/** @param affordable how many settings an exact method can afford */
export function fitFigures<Name extends FigureName>(
  data: PatternDataset,
  groups: Group[],
  names: readonly Name[],
  affordable: number,
): { points: number[][]; fits: Record<Name, Regression> } {
  const used = thinned(litGroups(data, groups), Math.min(MAX_POINTS, affordable));
  const known = tunings.get(data) ?? {};
  tunings.set(data, known);
  // The points are stored in float32, and the coefficients are only right for exactly those.
  const pointsOf = (some: Group[]): number[][] => meanSettings(data, some).map((point) => point.map(Math.fround));
  const measure = (some: Group[], name: Name): Measurements => ({
    points: pointsOf(some),
    values: some.map((rows) => moments(rows.map((row) => fittedValue(data.beams[row] as BeamFigures, name))).mean),
    shots: some.map(({ length }) => length),
  });
  const fits = names.map((name) => {
    const tuning =
      known[name] ?? tune(measure(thinned(used, Math.min(MAX_TUNING_POINTS, Math.round(affordable / 4))), name));
    known[name] = tuning;
    return [name, regress(measure(used, name), tuning)];
  });
  return { points: pointsOf(used), fits: Object.fromEntries(fits) };
}
