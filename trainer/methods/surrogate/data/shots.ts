/** Finds the shots that went wrong: those without the beam that their settings should give, and those with another. */
import { leaveOneOut, type Measurements, predict, regress, tune } from '../../../../numerics/gaussian-process.ts';
import { extent, moments, quantile } from '../../../../numerics/metrics.ts';
import { type BeamFigures, measureBeam, planeOf } from '../../../../runtime/beam/figures.ts';
import type { Shot } from '../../../../runtime/beam/sensor.ts';
import { groupSettings, thinned } from './split.ts';

export interface ShotSummary extends BeamFigures {
  /** The mean of the brightest block of pixels, above the background: a faint wide beam shows in it. */
  glow: number;
  /** The same, for noise alone. */
  noiseGlow: number;
}

export interface ShotFindings {
  /** Rows without a beam, though the rows around them have one. */
  blank: number[];
  /** Rows without a beam, where the settings explain that. */
  unlit: number[];
  outlying: number[];
  /** By what factor the total changes over time in a way that the settings do not explain. */
  drift: number;
}

const BLOCK = 4;
const MIN_SHOTS = 8;
const TUNING_POINTS = 80;
const FITTED_POINTS = 300;
/** An outlier misses its prediction by this many times the usual miss, and by more than any jitter would. */
const OUTLIER = 8;
/** More than jitter is a total that is off by this factor, or a centroid that is off by this many rms sizes. */
const OUTLYING_RATIO = 2;
const OUTLYING_SIZES = 3;
/** Drift is judged from this many shots before and after each. */
const DRIFT_REACH = 3;
/** If more than this share look wrong, it is the expectation that is. */
const MAX_OUTLYING = 0.2;

export function summarise(shot: Shot, dark?: number): ShotSummary {
  const plane = planeOf(shot);
  const { figures, background } = measureBeam(plane, shot.noise, dark);
  const [width, height] = shot.size;
  const across = Math.ceil(width / BLOCK);
  const blocks = new Float64Array(across * Math.ceil(height / BLOCK));
  for (let y = 0, i = 0; y < height; y++) {
    const first = Math.floor(y / BLOCK) * across;
    for (let x = 0; x < width; x++) blocks[first + Math.floor(x / BLOCK)] += plane.data[i++] - background;
  }
  const glow = blocks.reduce((most, sum) => Math.max(most, sum), 0) / BLOCK ** 2;
  return { ...figures, glow, noiseGlow: ((Math.sqrt(2 * Math.log(blocks.length + 1)) + 2) * shot.noise) / BLOCK };
}

/** What the `known` rows, other than each row itself, lead one to expect of every row. */
function expectations(points: number[][], values: number[], known: number[]): number[] {
  const measured = (rows: number[]): Measurements => ({
    points: rows.map((row) => points[row]),
    values: rows.map((row) => values[row]),
    shots: rows.map(() => 1),
  });
  const rows = thinned(known, FITTED_POINTS);
  const fitted = measured(rows);
  const regression = regress(fitted, tune(measured(thinned(known, TUNING_POINTS))));
  const own = new Map(leaveOneOut(regression, fitted).map((value, i) => [rows[i], value]));
  return points.map((point, row) => own.get(row) ?? predict(regression, fitted.points, point));
}

/**
 * @param points the standardised settings of each row
 * @param size of the images
 */
export function screenShots(shots: ShotSummary[], points: number[][], size: number[]): ShotFindings {
  const rows = [...shots.keys()];
  const glows = shots.map(({ glow }) => glow);
  const faint = 0.01 * quantile(glows, 0.75);
  const isDark = shots.map(({ glow, noiseGlow }) => glow <= Math.max(noiseGlow, faint));
  const lit = rows.filter((row) => !isDark[row] && shots[row].total > 0);
  const dark = rows.filter((row) => isDark[row]);
  if (lit.length < MIN_SHOTS || Math.min(...size) < 2 * BLOCK)
    return { blank: [], unlit: dark, outlying: [], drift: 1 };

  const [widthX, widthY] = (['rmsX', 'rmsY'] as const).map((name) =>
    Math.max(1, quantile(lit.map((row) => shots[row][name]))),
  );
  // In units such that a miss of 1 is more than jitter explains.
  const traits = [
    shots.map(({ total }) => Math.log(total) / Math.log(OUTLYING_RATIO)),
    shots.map(({ centroidX }) => centroidX / (OUTLYING_SIZES * widthX)),
    shots.map(({ centroidY }) => centroidY / (OUTLYING_SIZES * widthY)),
  ];
  const judge = (known: number[], limit: number): { expected: number[][]; odd: number[] } => {
    const expected = traits.map((values) => expectations(points, values, known));
    const misses = traits.map((values, k) => values.map((value, row) => Math.abs(value - expected[k][row])));
    const usual = misses.map((own) => 1.48 * quantile(known.map((row) => own[row])));
    return {
      expected,
      odd: lit.filter((row) => misses.some((own, k) => own[row] > Math.max(limit, limit * OUTLIER * usual[k]))),
    };
  };
  // A bad shot misleads the expectation of its neighbours, so suspects are judged by a second fit without them.
  const first = judge(lit, 0.5);
  const trusted = lit.filter((row) => !first.odd.includes(row));
  const { expected, odd } =
    first.odd.length > 0 && trusted.length >= MIN_SHOTS ? judge(trusted, 1) : { ...first, odd: [] };
  const isNearEdge = (row: number, x: number, y: number): boolean => {
    const { rmsX, rmsY } = isDark[row] ? { rmsX: widthX, rmsY: widthY } : shots[row];
    return Math.min(x, size[0] - 1 - x) < 1.5 * rmsX || Math.min(y, size[1] - 1 - y) < 1.5 * rmsY;
  };
  const mayHaveLeft = (row: number): boolean =>
    isNearEdge(row, expected[1][row] * OUTLYING_SIZES * widthX, expected[2][row] * OUTLYING_SIZES * widthY);
  const typical = quantile(lit.map((row) => traits[0][row]));
  const isFading = (row: number): boolean => expected[0][row] < typical - 1.5;
  const isDimmed = (row: number): boolean => traits[0][row] < expected[0][row];
  // What a shot shares with those just before and after it is drift, and no fault of its own.
  const drifts = traits.map((values, k) =>
    lit.map((_, i) =>
      quantile(
        lit.slice(Math.max(0, i - DRIFT_REACH), i + DRIFT_REACH + 1).map((row) => values[row] - expected[k][row]),
      ),
    ),
  );
  const isAlone = (row: number): boolean =>
    traits.some((values, k) => Math.abs(values[row] - expected[k][row] - drifts[k][lit.indexOf(row)]) > 1);
  const outlying = odd.filter((row) => isAlone(row) && !mayHaveLeft(row) && !(isDimmed(row) && isFading(row)));
  const [dimmest, brightest] = extent(drifts[0]);

  const groups = groupSettings(points);
  const darkShares = groups.map((group) => group.filter((row) => isDark[row]).length / group.length);
  const { mean } = moments(darkShares);
  // Where neighbouring settings are dark too, a shutter or an aperture is at work.
  const places = groups.map(([row]) => points[row]);
  const darkness = dark.length > 1 ? expectations(places, darkShares, [...groups.keys()]) : [];
  const blank = groups.flatMap((group, g) => {
    const sibling = group.find((row) => !isDark[row]);
    const isExplained =
      sibling === undefined
        ? mayHaveLeft(group[0]) || isFading(group[0]) || darkness[g] > mean + 0.3 * (1 - mean)
        : shots[sibling].glow < 3 * Math.max(faint, shots[sibling].noiseGlow);
    return isExplained ? [] : group.filter((row) => isDark[row]);
  });
  return {
    blank: blank.sort((a, b) => a - b),
    unlit: dark.filter((row) => !blank.includes(row)),
    outlying: outlying.length <= MAX_OUTLYING * lit.length ? outlying : [],
    drift: OUTLYING_RATIO ** (brightest - dimmest),
  };
}

/** Rows count from 1, after the header. */
function listRows(rows: number[], most = 60): string {
  const named = rows.slice(0, most).map((row) => row + 1);
  const rest = rows.length > most ? ` and ${rows.length - most} more` : '';
  return `row${rows.length > 1 ? 's' : ''} ${named.join(', ')}${rest}`;
}

export function describeShots({ blank, unlit, outlying, drift }: ShotFindings, keepAll: boolean): string[] {
  const fate = keepAll ? 'kept as asked' : 'left out (`keepAllShots` keeps them)';
  const kinds: [number[], string][] = [
    [blank, `Blank shots are ${fate}`],
    [outlying, `Shots whose total or position is far from what the others lead one to expect are ${fate}`],
    [unlit, 'Shots without a beam are kept where the settings may explain that'],
  ];
  const drifting = `The beam's total drifts over the scan by a factor of about ${drift.toFixed(1)}`;
  return [
    ...kinds.flatMap(([rows, text]) => (rows.length > 0 ? `${text}: ${listRows(rows)}.` : [])),
    ...(drift > OUTLYING_RATIO ? [`${drifting}, which the settings do not explain.`] : []),
  ];
}
