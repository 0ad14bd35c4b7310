/**
 * What a volume's network gets wrong, stored beside it: for each voxel a whole number of steps to add, or a marker
 * (NaN, an infinity or a fill value) to give instead. Blocks of voxels are coded apart, so a slice decodes few.
 *
 * The text is one line of JSON, then the blocks, at seven bits a character: ONNX metadata must be UTF-8.
 */
import { fortranStrides, product } from '../../formats/array.ts';
import { unpackBits } from '../../formats/samples.ts';
import { concatenate } from '../../formats/source.ts';
import { type BitCoder, BitReader, BitWriter } from '../../numerics/range-coder.ts';

const BLOCK = 2 ** 18;
const KEPT_BLOCKS = 64;
/** How far from a voxel's centre, in voxels, a point still counts as on it. */
const ON_CENTRE = 0.01;
/** A code is a number of steps, or MARKED plus an index into the markers. */
export const MARKED = 2 ** 30;

/** The neighbours of a voxel put it in one of 8 classes of size, times 3 of sign, or one of 3 next to markers. */
const CLASSES = 27;
/** Each class has these contexts: three flags, then the unary length of a number, then its lower bits. */
const IS_ZERO = 0;
const IS_MARKED = 1;
const IS_NEGATIVE = 2;
const LENGTH = 3;
const LOWER = 35;
const CONTEXTS = 67;

interface Header {
  step: number;
  /** As text, since JSON has no NaN. */
  markers: string[];
  /** The bytes of each block. */
  blocks: number[];
}

function classOf(codes: Int32Array, i: number, strides: number[]): number {
  let size = 0;
  let sum = 0;
  let marked = 0;
  for (const stride of strides) {
    const code = i >= stride ? codes[i - stride] : 0;
    if (code >= MARKED) marked++;
    else {
      size += Math.abs(code);
      sum += code;
    }
  }
  return marked > 0 ? 23 + marked : 3 * Math.min(7, 32 - Math.clz32(size)) + Math.sign(sum) + 1;
}

/** A number from 1 up, as an Elias gamma code. */
function codeCount(coder: BitCoder, base: number, given: number): number {
  const givenLength = 31 - Math.clz32(given);
  let length = 0;
  while (length < 29 && coder.code(base + LENGTH + length, length < givenLength)) length++;
  let count = 1;
  while (length-- > 0) count = 2 * count + Number(coder.code(base + LOWER + length, ((given >> length) & 1) === 1));
  return count;
}

/** Writes `codes`, or reads into them, according to the coder. */
function codeBlock(coder: BitCoder, codes: Int32Array, grid: number[]): void {
  const strides = fortranStrides(grid);
  for (let i = 0; i < codes.length; i++) {
    const base = CONTEXTS * classOf(codes, i, strides);
    const given = codes[i];
    if (coder.code(base + IS_ZERO, given === 0)) continue;
    if (coder.code(base + IS_MARKED, given >= MARKED)) {
      codes[i] = MARKED - 1 + codeCount(coder, CONTEXTS * CLASSES, given - MARKED + 1);
    } else {
      const sign = coder.code(base + IS_NEGATIVE, given < 0) ? -1 : 1;
      codes[i] = sign * codeCount(coder, base, Math.abs(given));
    }
  }
}

function toText(bytes: Uint8Array): string {
  const characters = new Uint8Array(Math.ceil((8 * bytes.length) / 7));
  unpackBits(bytes, 7, characters);
  return new TextDecoder().decode(characters);
}

function fromText(text: string): Uint8Array {
  return new Uint8Array(Math.floor((7 * text.length) / 8)).map((_, i) => {
    const at = Math.floor((8 * i) / 7);
    return ((text.charCodeAt(at) << 7) | text.charCodeAt(at + 1)) >> (6 - ((8 * i) % 7));
  });
}

/** @param codeAt gives the code of the voxel with that flat index, and may add to `markers` */
export function encodeCorrections(
  grid: number[],
  step: number,
  markers: number[],
  codeAt: (index: number) => number,
): string {
  const blocks: Uint8Array[] = [];
  for (let first = 0; first < product(grid); first += BLOCK) {
    const codes = new Int32Array(Math.min(BLOCK, product(grid) - first)).map((_, i) => codeAt(first + i));
    const writer = new BitWriter(CONTEXTS * (CLASSES + 1));
    codeBlock(writer, codes, grid);
    blocks.push(codes.some(Boolean) ? writer.finish() : new Uint8Array(0));
  }
  const header: Header = { step, markers: markers.map(String), blocks: blocks.map(({ length }) => length) };
  return `${JSON.stringify(header)}\n${toText(concatenate(blocks))}`;
}

export class Corrections {
  readonly #grid: number[];
  readonly #step: number;
  readonly #markers: number[];
  readonly #packed: Uint8Array[];
  readonly #decoded = new Map<number, Int32Array>();

  /** Throws if the text does not fit the grid. */
  constructor(text: string, grid: number[]) {
    const end = text.indexOf('\n');
    const { step, markers, blocks }: Header = JSON.parse(text.slice(0, end));
    const bytes = fromText(text.slice(end + 1));
    let offset = 0;
    this.#packed = blocks.map((length) => {
      offset += length;
      return bytes.subarray(offset - length, offset);
    });
    if (!(step >= 0) || offset !== bytes.length || blocks.length !== Math.ceil(product(grid) / BLOCK)) {
      throw new RangeError('The corrections do not fit the grid.');
    }
    this.#grid = grid;
    this.#step = step;
    this.#markers = markers.map(Number);
  }

  /** Corrects `values` [N] at `coords` [N, D], in place. Steps hold at voxel centres; a marker fills its voxel. */
  apply(coords: Float32Array, values: Float32Array): void {
    const indices = new Float64Array(values.length);
    const isOffCentre = new Uint8Array(values.length);
    const grid = this.#grid;
    for (let axis = grid.length - 1; axis >= 0; axis--) {
      for (let i = 0; i < values.length; i++) {
        const position = ((coords[i * grid.length + axis] + 1) * grid[axis] - 1) / 2;
        const nearest = Math.min(grid[axis] - 1, Math.max(0, Math.round(position) || 0));
        indices[i] = indices[i] * grid[axis] + nearest;
        // Along a very long axis, float32 coordinates are themselves coarser than ON_CENTRE.
        if (!(Math.abs(position - nearest) <= ON_CENTRE + grid[axis] * 2 ** -24)) isOffCentre[i] = 1;
      }
    }
    // Scattered points are taken in the order of their voxels, so that no block is decoded twice.
    const order = new Uint32Array(values.length).map((_, i) => i);
    if (indices.some((index, i) => index < indices[i - 1])) order.sort((a, b) => indices[a] - indices[b]);
    for (const i of order) {
      if (isOffCentre[i] && this.#markers.length === 0) continue;
      const code = this.#block(Math.floor(indices[i] / BLOCK))?.[indices[i] % BLOCK] ?? 0;
      if (code >= MARKED) values[i] = this.#markers[code - MARKED];
      else if (!isOffCentre[i]) values[i] += code * this.#step;
    }
  }

  #block(index: number): Int32Array | undefined {
    const known = this.#decoded.get(index);
    if (known || this.#packed[index].length === 0) return known;
    const codes = new Int32Array(Math.min(BLOCK, product(this.#grid) - index * BLOCK));
    codeBlock(new BitReader(CONTEXTS * (CLASSES + 1), this.#packed[index]), codes, this.#grid);
    if (this.#decoded.size >= KEPT_BLOCKS) this.#decoded.delete([...this.#decoded.keys()][0]);
    this.#decoded.set(index, codes);
    return codes;
  }
}
