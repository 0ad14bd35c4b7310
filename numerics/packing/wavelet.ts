/**
 * The CDF 9/7 wavelet by lifting (Daubechies and Sweldens, 1998), mirrored at the ends and scaled to be nearly
 * orthonormal. Each round halves the low corner of the round before, along every chosen axis that is long enough.
 */
import { type Box, forEachPanel } from './lines.ts';

const LIFTS = [-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971];
const GAIN = 1.149604398860241;
const SHORTEST = 6;

/** The corner that each round works on, from `extent` down, and last the corner that is left. */
export function cornersOf(extent: number[], isSplit: boolean[]): number[][] {
  const next = extent.map((length, axis) => (isSplit[axis] && length >= SHORTEST ? Math.ceil(length / 2) : length));
  return String(next) === String(extent) ? [extent] : [extent, ...cornersOf(next, isSplit)];
}

/** Adds `weight` times its two neighbours to every second value of a line, from `parity`. */
function lift(panel: Float64Array, first: number, length: number, parity: number, weight: number): void {
  const last = first + length - 1;
  if (parity === 0) panel[first] += weight * (2 * panel[first + 1]);
  let i = first + 2 - parity;
  for (; i < last; i += 2) panel[i] += weight * (panel[i - 1] + panel[i + 1]);
  if (i === last) panel[i] += weight * (2 * panel[i - 1]);
}

function split(panel: Float64Array, lines: Float64Array, length: number): void {
  const lows = (length + 1) >> 1;
  for (let first = 0; first < panel.length; first += length) {
    for (let k = 0; k < 4; k++) lift(panel, first, length, 1 - (k & 1), LIFTS[k]);
    for (let i = 0; i < lows; i++) lines[first + i] = panel[first + 2 * i] * GAIN;
    for (let i = 0; i < length - lows; i++) lines[first + lows + i] = panel[first + 2 * i + 1] / GAIN;
  }
}

function merge(panel: Float64Array, lines: Float64Array, length: number): void {
  const lows = (length + 1) >> 1;
  for (let first = 0; first < panel.length; first += length) {
    for (let i = 0; i < lows; i++) lines[first + 2 * i] = panel[first + i] / GAIN;
    for (let i = 0; i < length - lows; i++) lines[first + 2 * i + 1] = panel[first + lows + i] * GAIN;
    for (let k = 3; k >= 0; k--) lift(lines, first, length, 1 - (k & 1), -LIFTS[k]);
  }
}

function passesOf(extent: number[], isSplit: boolean[]): { corner: number[]; axis: number }[] {
  const corners = cornersOf(extent, isSplit);
  return corners.flatMap((corner, round) =>
    [0, 1, 2].flatMap((axis) => (corners[round + 1]?.[axis] < corner[axis] ? { corner, axis } : [])),
  );
}

function run(box: Box, passes: ReturnType<typeof passesOf>, change: typeof split): void {
  for (const { corner, axis } of passes) {
    const length = corner[axis];
    let lines = new Float64Array(0);
    forEachPanel(box, corner, axis, (panel) => {
      if (lines.length === 0) lines = new Float64Array(panel.length);
      change(panel, lines, length);
      return { lines, length };
    });
  }
}

/** In place, on the corner `extent` of the box. */
export function toWavelets(box: Box, extent: number[], isSplit: boolean[]): void {
  run(box, passesOf(extent, isSplit), split);
}

export function fromWavelets(box: Box, extent: number[], isSplit: boolean[]): void {
  run(box, passesOf(extent, isSplit).reverse(), merge);
}
