/** A line plot in a figure. */
import { extent } from '../../numerics/metrics.ts';
import { tickLabel, ticks } from '../../numerics/ticks.ts';
import type { Figure } from './figure.ts';
import { CHARACTER, faint, MARGIN, text, upright } from './svg.ts';

export interface Series {
  label: string;
  /** Ascending. Default 0, 1, 2, ... */
  x?: ArrayLike<number>;
  /** Values that are not finite are left out. */
  y: ArrayLike<number>;
  /** Marks each point, and draws no line. */
  dots?: boolean;
  /** Default: the next of `COLOURS`. */
  colour?: string;
}

export interface Plot {
  title: string;
  xLabel?: string;
  yLabel?: string;
  /** The values of `x` are counts, so no tick lies between two. */
  isCounted?: boolean;
  series: Series[];
  /** Of the plotting area, in pixels. Default 170. */
  height?: number;
  /** The values at the left and right, and at the bottom and top. Default: those of the series. */
  across?: Range;
  up?: Range;
  /** The values of `y` are decimal logarithms, and the axis ends at whole powers of ten. */
  isLog?: boolean;
  /** More SVG to draw, given where values lie on the page. */
  annotate?(x: (value: number) => number, y: (value: number) => number): string[];
}

type Point = [x: number, y: number];
type Range = [from: number, to: number];

const TOP = 28;
export const COLOURS = ['#2563eb', '#ea580c', '#16a34a', '#9333ea', '#0891b2', '#ca8a04'];

/** Between two whole powers of ten: every power, and 2 and 5 times each if they are few. */
function logTicks([low, high]: Range): number[] {
  const powers = ticks([10 ** low, 10 ** high], 8, true);
  if (high - low > 2) return powers;
  const multiples = [1, 2, 5, 10, 20, 50, 100].filter((factor) => factor <= 10 ** (high - low));
  return multiples.map((factor) => Number(`${factor}e${low}`));
}

/** The points to draw. Of a long series only the lowest and highest of each column are kept, which looks the same. */
function visiblePoints({ x, y }: Series, columns: number): Point[] {
  const points: Point[] = [];
  const run = Math.ceil(y.length / columns);
  for (let start = 0; start < y.length; start += run) {
    let [lowest, highest] = [-1, -1];
    for (let i = start; i < Math.min(start + run, y.length); i++) {
      if (!Number.isFinite(y[i])) continue;
      if (lowest < 0 || y[i] < y[lowest]) lowest = i;
      if (highest < 0 || y[i] > y[highest]) highest = i;
    }
    if (lowest < 0) continue;
    for (const i of new Set([Math.min(lowest, highest), Math.max(lowest, highest)])) points.push([x?.[i] ?? i, y[i]]);
  }
  return points;
}

function rangeOf(values: number[], isLog = false): Range {
  const [low, high] = extent(values);
  if (isLog) return [Math.floor(low), Math.floor(high) + 1];
  const margin = Math.abs(low) / 10 || 1;
  return high > low ? [low, high] : [low - margin, high + margin];
}

export function addPlot(figure: Figure, plot: Plot): void {
  const { title, xLabel = '', yLabel = '', series, height = 170, isLog, isCounted } = plot;
  const width = figure.width - 2 * MARGIN;
  const lines = series.map((one) => visiblePoints(one, 2 * width));
  if (lines.flat().length === 0) return;
  const along = (axis: number): number[] => lines.flat().map((point) => point[axis]);
  const { across = rangeOf(along(0)), up = rangeOf(along(1), isLog) } = plot;
  const x = (value: number): number => MARGIN + (width * (value - across[0])) / (across[1] - across[0]);
  const y = (value: number): number => TOP + (height * (up[1] - value)) / (up[1] - up[0]);

  const svg = [
    text(title, MARGIN, TOP - 10, 'font-weight="bold"'),
    upright(yLabel, 32, TOP + height / 2, faint('middle')),
  ];
  for (const value of isLog ? logTicks(up) : ticks(extent(up), 6)) {
    const level = y(isLog ? Math.log10(value) : value);
    svg.push(
      `<path d="M${MARGIN} ${level}h${width}" stroke="#e4e7ec"/>`,
      text(tickLabel(value), MARGIN - 6, level + 4, faint('end')),
    );
  }
  for (const value of ticks(across, 8).filter((tick) => !isCounted || Number.isInteger(tick))) {
    svg.push(
      `<path d="M${x(value)} ${TOP}v${height}" stroke="#e4e7ec"/>`,
      text(tickLabel(value), x(value), TOP + height + 16, faint('middle')),
    );
  }
  const baseline = TOP + height + 34;
  let legendAt = MARGIN;
  for (const [i, { label, dots, colour = COLOURS[i % COLOURS.length] }] of series.entries()) {
    const points = lines[i].map((point) => [x(point[0]).toFixed(1), y(point[1]).toFixed(1)]);
    svg.push(
      dots || points.length === 1
        ? points.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2.5" fill="${colour}"/>`).join('')
        : `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="1.2"/>`,
      text(label, legendAt, baseline, `fill="${colour}"`),
    );
    if (label) legendAt += CHARACTER * label.length + 16;
  }
  figure.add(
    [...svg, ...(plot.annotate?.(x, y) ?? []), text(xLabel, MARGIN + width, baseline, faint('end'))],
    baseline + 8,
  );
}
