/**
 * Codes a box of quantised coefficients, called levels, band by band from coarse to fine. The clues to a level are its
 * neighbours that are already known, the same place in the coarser band (the parent), and in the round's earlier bands.
 */
import type { BitCoder } from '../range-coder.ts';
import { codeNumber, LevelModel } from './level-model.ts';
import type { Box } from './lines.ts';
import { cornersOf } from './wavelet.ts';

/** Zeros around a band, so that no neighbour needs a check. */
const MARGIN = 2;

/** How the bands of one round are laid out with their margins. */
interface Frame {
  row: number;
  plane: number;
  origin: number;
  length: number;
}

interface Band {
  /** A bit for each axis along which it is the high half. */
  orientation: number;
  start: number[];
  size: number[];
  frame: Frame;
  levels: Float64Array;
}

interface Relatives {
  parent: Band;
  /** For each axis, 1 if the parent has half as many places along it. */
  shifts: number[];
  /** The mean size of the levels in the round's earlier bands, and the last of those bands. */
  siblings: Float64Array;
  previous: Float64Array;
}

function frameOf([width, height, depth]: number[]): Frame {
  const row = width + 2 * MARGIN;
  const plane = row * (height + 2 * MARGIN);
  return { row, plane, origin: MARGIN * (1 + row + plane), length: plane * (depth + 2 * MARGIN) };
}

function forEachRow({ data, size }: Box, band: Band, visit: (inBox: Float64Array, at: number) => void): void {
  const { start, frame } = band;
  for (let z = 0; z < band.size[2]; z++) {
    for (let y = 0; y < band.size[1]; y++) {
      const first = start[0] + size[0] * (start[1] + y + size[1] * (start[2] + z));
      visit(data.subarray(first, first + band.size[0]), frame.origin + y * frame.row + z * frame.plane);
    }
  }
}

function around(values: Float64Array, i: number, row: number, plane: number): number {
  const { abs } = Math;
  const inPlane = abs(values[i - 1]) + abs(values[i + 1]) + abs(values[i - row]) + abs(values[i + row]);
  return inPlane + abs(values[i - plane]) + abs(values[i + plane]);
}

function codeRow(model: LevelModel, band: Band, relatives: Relatives, y: number, z: number): void {
  const { abs } = Math;
  const { sizeClues: sizes, signClues: signs } = model;
  const { levels: v, orientation } = band;
  const { row, plane, origin } = band.frame;
  const { parent, shifts, siblings, previous } = relatives;
  const { levels: above, frame: aboveFrame } = parent;
  const aboveRow = aboveFrame.origin + (y >> shifts[1]) * aboveFrame.row + (z >> shifts[2]) * aboveFrame.plane;
  for (let x = 0, i = origin + y * row + z * plane; x < band.size[0]; x++, i++) {
    const below = i - plane;
    const p = aboveRow + (x >> shifts[0]);
    sizes[0] = abs(v[i - 1]);
    sizes[1] = abs(v[i - row]);
    sizes[2] = abs(v[below]);
    sizes[3] = abs(v[i - 2]);
    sizes[4] = abs(v[i - 2 * row]);
    sizes[5] = abs(v[below - plane]);
    sizes[6] = abs(v[i - row - 1]) + abs(v[i - row + 1]);
    sizes[7] = abs(v[below - 1]) + abs(v[below + 1]);
    sizes[8] = abs(v[below - row]) + abs(v[below + row]);
    sizes[9] = abs(v[below - row - 1]) + abs(v[below - row + 1]) + abs(v[below + row - 1]) + abs(v[below + row + 1]);
    sizes[10] = abs(above[p]);
    sizes[11] = around(above, p, aboveFrame.row, aboveFrame.plane);
    sizes[12] = siblings[i];
    sizes[13] = around(siblings, i, row, plane);
    const size = model.codeSize(orientation, abs(v[i]));
    if (size === 0) continue;
    signs[0] = v[i - 1];
    signs[1] = v[i - row];
    signs[2] = v[below];
    signs[3] = v[i - 2];
    signs[4] = v[i - 2 * row];
    signs[5] = v[below - plane];
    signs[6] = v[i - row - 1];
    signs[7] = v[i - row + 1];
    signs[8] = v[below - 1];
    signs[9] = v[below + 1];
    signs[10] = v[below - row];
    signs[11] = v[below + row];
    signs[12] = previous[i];
    v[i] = size * model.codeSign(orientation, v[i]);
  }
}

/** Only the corner of a band that holds all its levels other than zero is coded. */
function codeBand(coder: BitCoder, model: LevelModel, box: Box, band: Band, relatives: Relatives): void {
  const { levels, frame } = band;
  const used = [0, 0, 0];
  forEachRow(box, band, (inBox, at) => {
    let end = inBox.length;
    while (end > 0 && inBox[end - 1] === 0) end--;
    if (end === 0) return;
    levels.set(inBox, at);
    used[0] = Math.max(used[0], end);
    used[1] = Math.max(used[1], Math.floor(((at - frame.origin) % frame.plane) / frame.row) + 1);
    used[2] = Math.floor((at - frame.origin) / frame.plane) + 1;
  });
  if (codeNumber(coder, used[0] > 0 ? 1 : 0) === 0) return;
  const size = band.size.map((length, axis) => length - codeNumber(coder, length - used[axis]));
  const corner = { ...band, size };
  for (let z = 0; z < size[2]; z++) for (let y = 0; y < size[1]; y++) codeRow(model, corner, relatives, y, z);
  forEachRow(box, band, (inBox, at) => inBox.set(levels.subarray(at, at + inBox.length)));
}

/**
 * Writes the corner `extent` of `box`, or reads into it, according to the coder. A box to read into must hold zeros.
 *
 * @param isSplit the axes along which it holds wavelets
 */
export function codeLevels(coder: BitCoder, box: Box, extent: number[], isSplit: boolean[]): void {
  const model = new LevelModel(coder);
  const corners = cornersOf(extent, isSplit).reverse();
  const point = frameOf([1, 1, 1]);
  const none = { orientation: 0, start: [], size: [], frame: point, levels: new Float64Array(point.length) };
  let parents = new Map<number, Band>();
  for (const [round, corner] of corners.entries()) {
    const low = corners[round - 1] ?? corner;
    const frame = frameOf(low);
    const bands = new Map<number, Band>();
    const siblings = new Float64Array(frame.length);
    let previous: Float64Array = siblings;
    for (const orientation of round === 0 ? [0] : [1, 2, 4, 3, 5, 6, 7]) {
      const start = low.map((length, axis) => ((orientation >> axis) & 1) * length);
      const size = low.map((length, axis) => (start[axis] > 0 ? corner[axis] - length : length));
      if (size.includes(0)) continue;
      const band = { orientation, start, size, frame, levels: new Float64Array(frame.length) };
      const parent = parents.get(orientation);
      const shifts = low.map((length, axis) => (parent ? Number(corners[round - 2][axis] < length) : 31));
      codeBand(coder, model, box, band, { parent: parent ?? none, shifts, siblings, previous });
      bands.set(orientation, band);
      previous = band.levels;
      const share = 1 / bands.size;
      for (let i = 0; i < siblings.length; i++) siblings[i] += (Math.abs(previous[i]) - siblings[i]) * share;
    }
    parents = bands;
  }
}
