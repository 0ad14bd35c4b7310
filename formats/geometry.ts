/** Where grids lie in the world: the one place that builds, moves and compares a `Geometry`. */
import { InputError } from './errors.ts';
import type { Geometry } from './image.ts';

/** Pixel sizes that differ by less than this share were only rounded differently. */
const SAME_SIZE = 1e-3;

const unitSpellings: [string, RegExp][] = [
  ['um', /^([uµμ]_?m|\\u00b5m|micron|microm[ei]t(er|re))s?$/i],
  ['nm', /^(n_?m|nanomet(er|re)s?)$/i],
  ['mm', /^(m_?m|millimet(er|re)s?)$/i],
  ['m', /^(m|met(er|re)s?)$/],
  ['angstrom', /^(Å|\\u00c5|angstroms?)$/i],
  ['degree', /^degrees?(_?[a-z]+)?$/i],
  ['', /^(pixels?|px|1)$/i],
];

export function plainUnit(unit = ''): string {
  const bare = unit.replace(/^[\s["]+|[\s\]"]+$/g, '');
  return unitSpellings.find(([, pattern]) => pattern.test(bare))?.[0] ?? bare;
}

/** A number that was stored as float32, without the digits that widening adds: 0.2, not 0.20000000298. */
export function shortest(value: number): number {
  return Number(value.toPrecision(7));
}

function directionsOf({ spacing, directions }: Geometry): number[][] {
  return directions ?? spacing.map((_, axis) => spacing.map((_, other) => Number(axis === other)));
}

/** For each axis, the move in the world from one sample to the next. */
export function stepsOf(geometry: Geometry): number[][] {
  return directionsOf(geometry).map((direction, axis) => direction.map((part) => part * geometry.spacing[axis] + 0));
}

type Placement = Pick<Geometry, 'unit' | 'origin' | 'space'>;

/** The inverse of `stepsOf`, without what only repeats a default. Undefined if the steps are no usable numbers. */
export function geometryFromSteps(steps: number[][], { unit, origin, space }: Placement = {}): Geometry | undefined {
  const spacing = steps.map((step) => Math.hypot(...step));
  if (spacing.length === 0 || !spacing.every((size) => size > 0 && Number.isFinite(size))) return undefined;
  const directions = steps.map((step, axis) => step.map((part) => part / spacing[axis] + 0));
  const isTurned = directions.some((direction, axis) => direction.some((part, i) => part !== Number(i === axis)));
  return {
    spacing,
    ...(plainUnit(unit) && { unit: plainUnit(unit) }),
    ...(origin?.some(Boolean) && origin.every(Number.isFinite) && { origin }),
    ...(isTurned && { directions }),
    ...(space && { space }),
  };
}

/** Along the world's own axes. A negative size runs against its axis, and a missing one is 1. */
export function geometryFromSpacing(sizes: (number | undefined)[], placement?: Placement): Geometry | undefined {
  if (!sizes.some(Boolean)) return undefined;
  const steps = sizes.map((size, axis) => sizes.map((_, other) => (axis === other ? size || 1 : 0)));
  return geometryFromSteps(steps, placement);
}

/** For a grid of `count` axes in a world of as many. Axes are added at right angles, or the last ones are dropped. */
export function withAxisCount(geometry: Geometry | undefined, count: number): Geometry | undefined {
  if (!geometry) return undefined;
  const sized = (values: number[], length = count): number[] => Array.from({ length }, (_, i) => values[i] ?? 0);
  const [x, y = [0, 1, 0], given] = stepsOf(geometry).map((step) => sized(step, 3));
  const normal = [0, 1, 2].map((i) => x[(i + 1) % 3] * y[(i + 2) % 3] - x[(i + 2) % 3] * y[(i + 1) % 3]);
  const isFlat = x[2] === 0 && y[2] === 0;
  const steps = [x, y, given ?? (isFlat ? [0, 0, 1] : normal.map((part) => part / Math.hypot(...normal)))];
  const { spacing, unit, origin, space } = geometry;
  // A plane of a patient or a tilted one has no place in a world of two axes.
  if (count < 3 && (!isFlat || isAnatomical(space))) return geometryFromSpacing(sized(spacing), { unit });
  const kept = steps.slice(0, count).map((step) => sized(step));
  return geometryFromSteps(kept, { unit, space, origin: origin && sized(origin) });
}

/** Whether it is one of NRRD's named spaces, rather than a map. */
export function isAnatomical(space = ''): boolean {
  return /^((left|right)-(anterior|posterior)-superior|scanner-xyz|3D-(left|right)-handed)$/.test(space);
}

/** A grid whose first sample lies at the index `first` of this one, and whose samples are `steps` indices apart. */
export function resampled(geometry: Geometry, first: number[], steps: number[]): Geometry {
  const moves = stepsOf(geometry);
  return {
    ...geometry,
    spacing: geometry.spacing.map((size, axis) => size * steps[axis]),
    origin: moves.map((_, i) =>
      moves.reduce((at, move, axis) => at + move[i] * first[axis], geometry.origin?.[i] ?? 0),
    ),
  };
}

/** The same extent with `to` samples along each axis in place of `from`. */
export function resized(given: Geometry | undefined, from: number[], to: number[]): Geometry | undefined {
  const geometry = withAxisCount(given, from.length);
  if (!geometry || String(from) === String(to)) return geometry;
  const steps = from.map((length, axis) => length / to[axis]);
  const first = steps.map((step) => (step - 1) / 2);
  return resampled(geometry, first, steps);
}

function describe({ spacing, unit, space }: Geometry): string {
  const sizes = spacing.slice(0, 2).map((size) => Number(size.toPrecision(6)));
  return ['pixels of', sizes.join(' x '), unit, space && `in ${space}`].filter(Boolean).join(' ');
}

interface Placed {
  name: string;
  geometry?: Geometry;
}

/** Returns a check that refuses an image whose pixel size or reference system is not that of the earlier ones. */
export function alikeChecker(): (image: Placed) => void {
  let first: Required<Placed> | undefined;
  return ({ name, geometry }) => {
    if (!geometry) return;
    first ??= { name, geometry };
    const usual = first.geometry;
    const differs = (key: 'unit' | 'space'): boolean =>
      [geometry[key], usual[key]].every((value) => value && value !== 'map') && geometry[key] !== usual[key];
    const [ours, theirs] = [geometry, usual].map(({ spacing }) => spacing.slice(0, 2));
    const isOtherSize = ours.some((size, axis) => Math.abs(size / theirs[axis] - 1) > SAME_SIZE);
    if (!isOtherSize && !differs('unit') && !differs('space')) return;
    throw new InputError(
      `${name} has ${describe(geometry)}, but ${first.name} has ${describe(usual)}. ` +
        `Resample them to one reference system and pixel size, as gdalwarp does, or leave the odd ones out.`,
    );
  };
}
