/** Beam figures to reach, to keep within limits, or to make small. */
import { InputError } from '../../formats/errors.ts';
import { dot } from '../../numerics/cholesky.ts';
import { gridCoords } from '../../numerics/image/grid.ts';
import { Beam, fittedFigures } from '../beam/beam.ts';
import { type BeamFigures, type FigureName, figureNames, isScale } from '../beam/figures.ts';
import type { Field } from '../model/field.ts';
import { formatNumber } from '../model/settings.ts';
import type { Goal, GoalOptions } from './goal.ts';
import { checkImage } from './image-goal.ts';
import { parseLimit } from './limits.ts';
import { type Verdict, worseOf } from './verdict.ts';

/**
 * A figure is reached within this miss: relative to itself for a scale, and to a quarter of the image for a centroid.
 */
const TOLERANCE = 0.02;
/** A model whose own error is larger than this cannot promise a figure. */
const RELIABLE = 0.25;
/** How much a broken limit weighs against what is minimised. */
const STIFFNESS = { gentle: 5, strict: 100 };
/** How far inside a limit the search aims. */
const MARGIN = 1e-3;
/** A beam below this share of the model's range is ripple, and has no position or size. */
const FAINTEST = 0.005;

function checkNames(figures: Partial<BeamFigures>, { minimise, keep = [] }: GoalOptions): void {
  const given = [...Object.entries(figures), ...(minimise === undefined ? [] : [[minimise, 0]])];
  const wrong = given.find(([name, value]) => !figureNames.includes(name as FigureName) || !Number.isFinite(value));
  if (!wrong && given.length + keep.length > 0) return;
  const found = wrong
    ? `"${wrong[0]}"${wrong[0] === minimise ? '' : ` = ${wrong[1]}`} is no beam figure`
    : 'No beam figure is given';
  throw new InputError(`${found}: give numbers for any of ${figureNames.join(', ')}.`);
}

/** @param typical the figures where the search starts, which give their scales */
export function figureGoal(
  field: Field,
  figures: Partial<BeamFigures>,
  options: GoalOptions,
  typical: BeamFigures,
  stiffness: keyof typeof STIFFNESS,
): Goal {
  checkNames(figures, options);
  const { grid, channels, range, quality } = field.card;
  const beam = Beam.of(field);
  const { size, fits } = beam;
  const minimised = options.minimise as FigureName | undefined;
  const wanted = Object.entries(figures) as [FigureName, number][];
  const limits = (options.keep ?? []).flatMap((text) => parseLimit(text, figureNames));
  const named = figureNames.filter(
    (name, i) => name in figures || name === minimised || limits.some(({ normal }) => normal[i] !== 0),
  );
  const needsImage = named.some((name) => !fits?.fits[name]);
  const unitOf = (name: FigureName, value = typical[name]): number => {
    if (name.startsWith('centroid')) return grid[name === 'centroidX' ? 0 : 1] / 4;
    return (isScale(name) && Math.abs(value)) || 1;
  };
  const limitUnits = limits.map(({ normal, bound }) => {
    const isOnScales = figureNames.every((name, i) => normal[i] === 0 || isScale(name));
    return (isOnScales && Math.abs(bound)) || Math.hypot(...figureNames.map((name, i) => normal[i] * unitOf(name)));
  });
  /** The model's held-out error of a figure, in the figure's own units. */
  const errorOf = (name: FigureName, value: number): number =>
    (quality.figureErrors?.[name] ?? 0) * (isScale(name) ? Math.abs(value) : 1);
  const weight = (minimised ? STIFFNESS[stiffness] : 1) / Math.sqrt(wanted.length);
  const offsets = figureNames.map(() => 0);

  function figuresAt(data: ArrayLike<number>, row: number[]): BeamFigures {
    const seen = {
      ...(needsImage ? beam.measure({ data, size, channels }) : typical),
      ...(fits && fittedFigures(fits, row)),
    };
    for (const [i, name] of figureNames.entries()) seen[name] += offsets[i];
    return seen;
  }
  const isGone = ({ total, peak }: BeamFigures): boolean =>
    needsImage &&
    named.some((name) => name !== 'total' && name !== 'peak') &&
    !(total > 0 && peak > FAINTEST * (range[1] - range[0]));
  const missesOf = (found: BeamFigures): number[] =>
    wanted.map(([name, value]) => (found[name] - value) / unitOf(name, value));
  const excessesOf = (found: BeamFigures): number[] => {
    const values = figureNames.map((name) => found[name]);
    return limits.map(({ normal, bound }, k) => (dot(normal, values) - bound) / limitUnits[k]);
  };

  return {
    coords: gridCoords(needsImage ? size : [1, 1]),
    length: wanted.length + limits.length + 2,
    scale: 1,
    compare(prediction, row, residuals) {
      const found = figuresAt(prediction, row);
      residuals.set([
        ...missesOf(found).map((miss) => weight * miss),
        ...excessesOf(found).map((excess) => STIFFNESS[stiffness] * Math.max(0, excess + MARGIN)),
        minimised ? found[minimised] / unitOf(minimised) : 0,
        isGone(found) ? 10 * STIFFNESS[stiffness] : 0,
      ]);
    },
    correct(measured, prediction, row) {
      checkImage(measured, field.card, 'image');
      const [seen, predicted] = [beam.measure(measured), figuresAt(prediction, row)];
      if (seen.total === 0)
        throw new InputError('The measured image has no beam, so it cannot correct the figures: take another.');
      for (const [i, name] of figureNames.entries()) offsets[i] = seen[name] - predicted[name];
    },
    judge(prediction, row) {
      const found = figuresAt(prediction, row);
      const misses = missesOf(found);
      const errors = wanted.map(([name, value]) => errorOf(name, value) / unitOf(name, value));
      const grade = (excess: number, error: number): Verdict => {
        if (excess > 2 * error) return 'unreachable';
        return excess > 0 || error > RELIABLE ? 'uncertain' : 'reached';
      };
      const excesses = excessesOf(found);
      const verdicts = [
        ...misses.map((miss, k) => grade(Math.abs(miss) - TOLERANCE, errors[k])),
        ...limits.map(({ normal }, k) => {
          const error = Math.hypot(...figureNames.map((name, i) => normal[i] * errorOf(name, found[name])));
          return grade(excesses[k], error / limitUnits[k]);
        }),
      ];
      const relativeResidual =
        Math.hypot(...misses, ...excesses.map((excess) => Math.max(0, excess))) / Math.sqrt(wanted.length || 1);
      const loose = named.filter((name) => errorOf(name, found[name]) / unitOf(name, found[name]) > RELIABLE);
      const broken = new Set(limits.filter((_, k) => excesses[k] > 0).map(({ text }) => text));
      const known = figureNames.filter((name) => needsImage || fits?.fits[name]);
      return {
        verdict: verdicts.reduce(worseOf, isGone(found) ? 'unreachable' : 'reached'),
        relativeResidual,
        residual: relativeResidual,
        gain: 1,
        background: 0,
        figures: Object.fromEntries(known.map((name) => [name, found[name]])),
        doubt: 2 * (wanted.length > 0 ? weight : 1) * Math.max(TOLERANCE / 4, ...errors),
        warnings: [
          ...[...broken].map((text) => `No settings were found that keep ${text}.`),
          ...loose.map(
            (name) =>
              `On held-out images the model's ${name} is off by ${formatNumber(errorOf(name, found[name]))}, rms.`,
          ),
        ],
      };
    },
  };
}
