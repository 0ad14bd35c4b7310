/** A line plot on a sheet. */
import { extent } from '../../numerics/metrics.ts';
import { formatNumber } from '../model/settings.ts';
import { FAINT, MARGIN, type Sheet, text } from './figure.ts';

export interface Series {
  label: string;
  /** Ascending. Default 0, 1, 2, ... */
  x?: ArrayLike<number>;
  /** Values that are not finite are left out. */
  y: ArrayLike<number>;
  /** Marks each point, and draws no line. */
  dots?: boolean;
}

export interface Plot {
  title: string;
  xLabel?: string;
  series: Series[];
  /** Of the plotting area, in pixels. Default 170. */
  height?: number;
}

type Point = [x: number, y: number];

const TOP = 28;
const COLOURS = ['#2563eb', '#ea580c', '#16a34a', '#9333ea', '#0891b2', '#ca8a04'];
/** About the width of a character of a label. */
const CHARACTER = 7;

/** Round values within a range, 1, 2 or 5 times a power of ten apart. */
export function ticks([low, high]: [number, number], most: number): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= most) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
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

function rangeOf(values: number[]): [number, number] {
  const [low, high] = extent(values);
  const margin = Math.abs(low) / 10 || 1;
  return high > low ? [low, high] : [low - margin, high + margin];
}

export function addPlot(sheet: Sheet, { title, xLabel = '', series, height = 170 }: Plot): void {
  const width = sheet.width - 2 * MARGIN;
  const lines = series.map((one) => visiblePoints(one, 2 * width));
  if (lines.flat().length === 0) return;
  const [across, up] = [0, 1].map((axis) => rangeOf(lines.flat().map((point) => point[axis])));
  const x = (value: number): number => MARGIN + (width * (value - across[0])) / (across[1] - across[0]);
  const y = (value: number): number => TOP + (height * (up[1] - value)) / (up[1] - up[0]);
  const faint = (anchor: string): string => `text-anchor="${anchor}" fill="${FAINT}"`;

  const svg = [text(title, MARGIN, TOP - 10, 'font-weight="bold"')];
  for (const value of ticks(up, 6)) {
    svg.push(
      `<path d="M${MARGIN} ${y(value)}h${width}" stroke="#e4e7ec"/>`,
      text(formatNumber(value, up[1] - up[0]), MARGIN - 6, y(value) + 4, faint('end')),
    );
  }
  for (const value of ticks(across, 8)) {
    svg.push(
      `<path d="M${x(value)} ${TOP}v${height}" stroke="#e4e7ec"/>`,
      text(formatNumber(value, across[1] - across[0]), x(value), TOP + height + 16, faint('middle')),
    );
  }
  const baseline = TOP + height + 34;
  let legendAt = MARGIN;
  for (const [i, { label, dots }] of series.entries()) {
    const colour = COLOURS[i % COLOURS.length];
    const points = lines[i].map((point) => [x(point[0]).toFixed(1), y(point[1]).toFixed(1)]);
    svg.push(
      dots
        ? points.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2" fill="${colour}"/>`).join('')
        : `<polyline points="${points.join(' ')}" fill="none" stroke="${colour}" stroke-width="1.2"/>`,
      text(label, legendAt, baseline, `fill="${colour}"`),
    );
    legendAt += CHARACTER * label.length + 16;
  }
  sheet.add([...svg, text(xLabel, MARGIN + width, baseline, faint('end'))], baseline + 8);
}
