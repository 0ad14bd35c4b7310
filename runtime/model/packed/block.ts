/** One block of a packed volume: what its bytes hold, and the values that they stand for. docs/packed-format.md */
import { product } from '../../../formats/array.ts';
import { applyFilter, type Filter } from '../../../numerics/packing/filter.ts';
import { codeNumber } from '../../../numerics/packing/level-model.ts';
import { codeLevels } from '../../../numerics/packing/levels.ts';
import { type Box, multiplyAxis, orthonormaliseRows, transposed } from '../../../numerics/packing/lines.ts';
import { fromWavelets } from '../../../numerics/packing/wavelet.ts';
import { type BitCoder, BitReader } from '../../../numerics/range-coder.ts';

export const ALONG_ROWS = [true, false, false];
export const UNSPLIT = [false, false, false];
/** A longer axis has no basis: its cost for each voxel grows with the length. */
export const LONGEST_BASIS = 160;

/** What the blocks of a volume share. */
export interface Coding {
  range: [number, number];
  /** For each axis: wavelets, or else a stored basis. */
  isSplit: boolean[];
  /** What one level of a coefficient stands for. */
  step: number;
  /** What one level of a correction stands for, or 0 if there are none. */
  correction: number;
  filter?: Filter;
}

export interface BlockLevels {
  /** For each axis without wavelets: the wavelets of its vectors, of size [length, rank, 1]. */
  bases: (Box | undefined)[];
  /** Along an axis with a basis, they fill only as many places as its rank. */
  coefficients: Box;
}

export function zeros(size: number[]): Box {
  return { data: new Float64Array(product(size)), size };
}

/** What is taken from the values before their transform: the one nearest to zero. */
export function offsetOf([low, high]: [number, number]): number {
  return Math.max(low, Math.min(high, 0));
}

/** The orthonormal rows [rank, length] that stored levels stand for. Their scale is lost, so it needs no storing. */
export function basisOf({ data, size }: Box): Float64Array {
  const vectors = { data: data.slice(), size };
  fromWavelets(vectors, size, ALONG_ROWS);
  return orthonormaliseRows(vectors.data, size[0]);
}

function extentOf({ bases, coefficients }: BlockLevels): number[] {
  return coefficients.size.map((length, axis) => bases[axis]?.size[1] ?? length);
}

/** Writes `block`, or reads into it, according to the coder. */
export function codeBlock(coder: BitCoder, block: BlockLevels, isSplit: boolean[]): void {
  const { bases, coefficients } = block;
  for (const [axis, length] of coefficients.size.entries()) {
    if (isSplit[axis]) continue;
    const rank = Math.min(length, 1 + codeNumber(coder, (bases[axis]?.size[1] ?? 1) - 1));
    bases[axis] ??= zeros([length, rank, 1]);
    codeLevels(coder, bases[axis], bases[axis].size, ALONG_ROWS);
  }
  codeLevels(coder, coefficients, extentOf(block), isSplit);
}

function clampAll(data: Float64Array, [low, high]: [number, number]): void {
  for (let i = 0; i < data.length; i++) data[i] = data[i] > low ? (data[i] < high ? data[i] : high) : low;
}

/** Turns the coefficients into values, in place and short of the corrections. */
export function synthesise(block: BlockLevels, { range, isSplit, step, filter }: Coding): Box {
  const { bases, coefficients: box } = block;
  const { data } = box;
  let extent = extentOf(block);
  fromWavelets(box, extent, isSplit);
  for (const [axis, levels] of bases.entries()) {
    if (levels) extent = multiplyAxis(box, extent, axis, transposed(basisOf(levels), box.size[axis]));
  }
  const offset = offsetOf(range);
  for (let i = 0; i < data.length; i++) data[i] = data[i] * step + offset;
  if (filter) applyFilter(filter, box, step, range);
  clampAll(data, range);
  return box;
}

/** Adds the corrections to a block's values, in place. */
export function correct({ data }: Box, levels: Box, { range, correction }: Coding): void {
  for (let i = 0; i < data.length; i++) data[i] += correction * levels.data[i];
  clampAll(data, range);
}

export interface PackedBlock {
  bytes: Uint8Array;
  size: number[];
  coding: Coding;
}

export function unpackBlock({ bytes, size, coding }: PackedBlock): Float32Array {
  const reader = new BitReader(0, bytes);
  const block: BlockLevels = { bases: [], coefficients: zeros(size) };
  codeBlock(reader, block, coding.isSplit);
  const values = synthesise(block, coding);
  if (coding.correction > 0) {
    const levels = zeros(size);
    codeLevels(reader, levels, size, UNSPLIT);
    correct(values, levels, coding);
  }
  return new Float32Array(values.data);
}
