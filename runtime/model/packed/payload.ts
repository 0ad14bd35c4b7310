/** A packed volume's bytes: a checksum, a line of JSON, the filter, the mask and the blocks. docs/packed-format.md */
import { product } from '../../../formats/array.ts';
import { crc32 } from '../../../formats/deflate.ts';
import { concatenate, viewOf } from '../../../formats/source.ts';
import { FILTER_INPUTS, type Filter } from '../../../numerics/packing/filter.ts';
import { codeLevels } from '../../../numerics/packing/levels.ts';
import type { Box } from '../../../numerics/packing/lines.ts';
import { BitReader, BitWriter } from '../../../numerics/range-coder.ts';
import { type Coding, LONGEST_BASIS, UNSPLIT, zeros } from './block.ts';
import { spansOf } from './layout.ts';

const CHECKSUM_BYTES = 4;
const NEWLINE = 10;
const WIDEST_FILTER = 64;
const MOST_VOXELS = 2 ** 33;

/** Whole numbers of size [FILTER_INPUTS + 1, H, 1]: each unit's weights, and last its weight in the output. */
export interface StoredFilter {
  levels: Box;
  /** What a level stands for in the hidden layer, and in the output. */
  steps: number[];
}

export interface Payload extends Omit<Coding, 'filter'> {
  grid: number[];
  filter?: StoredFilter;
  /** The voxels without data, in the form of `Corrections`. */
  mask?: string;
  blocks: Uint8Array[];
}

interface Header extends Pick<Payload, 'grid' | 'range' | 'step' | 'correction'> {
  wavelets: number[];
  filter?: { width: number; steps: number[] };
  /** The lengths of the filter, the mask and each block. */
  parts: number[];
}

export function filterOf({ levels: { data, size }, steps }: StoredFilter): Filter {
  const isOutput = (i: number): boolean => i % size[0] === FILTER_INPUTS;
  return {
    hidden: data.filter((_, i) => !isOutput(i)).map((level) => level * steps[0]),
    output: data.filter((_, i) => isOutput(i)).map((level) => level * steps[1]),
  };
}

export function encodeFilter({ levels }: StoredFilter): Uint8Array {
  const writer = new BitWriter(0);
  codeLevels(writer, levels, levels.size, UNSPLIT);
  return writer.finish();
}

export function encodePayload({ grid, range, isSplit, step, correction, filter, mask, blocks }: Payload): Uint8Array {
  const parts = [filter ? encodeFilter(filter) : new Uint8Array(0), new TextEncoder().encode(mask), ...blocks];
  const header: Header = {
    ...{ grid, range, step, correction },
    wavelets: isSplit.map(Number),
    filter: filter && { width: filter.levels.size[1], steps: filter.steps },
    parts: parts.map(({ length }) => length),
  };
  const line = new TextEncoder().encode(`${JSON.stringify(header)}\n`);
  const bytes = concatenate([new Uint8Array(CHECKSUM_BYTES), line, ...parts]);
  viewOf(bytes).setUint32(0, crc32(bytes.subarray(CHECKSUM_BYTES)) >>> 0, true);
  return bytes;
}

function fits({ range, step, correction, wavelets, filter, parts }: Header, grid: number[]): boolean {
  if (grid.length !== 3 || product(grid) > MOST_VOXELS) return false;
  const spans = spansOf(grid);
  const { width, steps } = filter ?? { width: 1, steps: [1, 1] };
  return (
    [range[0], range[1], step, correction, steps[0], steps[1]].every(Number.isFinite) &&
    [width, ...parts].every((count) => Number.isInteger(count) && count >= 0) &&
    width <= WIDEST_FILTER &&
    parts.length === 2 + product(spans.map(({ length }) => length)) &&
    spans.every((axis, i) => wavelets[i] === 1 || axis.every(({ shares }) => shares.length <= LONGEST_BASIS))
  );
}

/** Throws unless the bytes are whole, and those of a volume with this grid. */
export function decodePayload(bytes: Uint8Array, grid: number[]): Payload {
  const body = bytes.subarray(CHECKSUM_BYTES);
  if (viewOf(bytes).getUint32(0, true) !== crc32(body) >>> 0) throw new RangeError('The checksum is wrong.');
  let end = body.indexOf(NEWLINE) + 1;
  const header: Header = JSON.parse(new TextDecoder().decode(body.subarray(0, end)));
  if (String(header.grid) !== String(grid) || !fits(header, grid)) throw new RangeError('The header is wrong.');
  const [filterBytes, maskBytes, ...blocks] = header.parts.map((length) => {
    end += length;
    return body.subarray(end - length, end);
  });
  if (end !== body.length) throw new RangeError('The parts do not fill the bytes.');
  const filter = header.filter && {
    levels: zeros([FILTER_INPUTS + 1, header.filter.width, 1]),
    steps: header.filter.steps,
  };
  if (filter) codeLevels(new BitReader(0, filterBytes), filter.levels, filter.levels.size, UNSPLIT);
  const mask = new TextDecoder().decode(maskBytes) || undefined;
  const { range, step, correction, wavelets } = header;
  return { grid, range, step, correction, isSplit: grid.map((_, axis) => wavelets[axis] === 1), filter, mask, blocks };
}
