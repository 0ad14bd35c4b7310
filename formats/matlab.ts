/** MAT-files of level 5, which MATLAB writes up to -v7: their real, full, numeric arrays. Version 7.3 is HDF5. */

import { product } from './array.ts';
import { inflate, unpackedPieces } from './deflate.ts';
import { InputError } from './errors.ts';
import { type LazyArray, readOnce } from './frames.ts';
import { checkLimit, checkUnpacked } from './limits.ts';
import { type Choose, type Member, pickMember } from './members.ts';
import { bytesPerSample, decodeSamples, type SampleType, zerosOfType } from './samples.ts';
import { type ByteSource, checkRange, concatenate, damaged, latin1, memorySource, viewOf } from './source.ts';

const MATRIX = 14;
const COMPRESSED = 15;
const COMPLEX = 0x800;
/** More than the flags, the sizes and the name of an array take. */
const HEAD_BYTES = 1024;
/** By the code of an element. Values may be stored in a smaller type than their array's class. */
const stored: Record<number, SampleType | undefined> = {
  1: 'int8',
  2: 'uint8',
  3: 'int16',
  4: 'uint16',
  5: 'int32',
  6: 'uint32',
  7: 'float32',
  9: 'float64',
  12: 'int64',
  13: 'uint64',
};
/** By the code of an array's class. */
const classes: Record<number, SampleType | undefined> = {
  6: 'float64',
  7: 'float32',
  8: 'int8',
  9: 'uint8',
  10: 'int16',
  11: 'uint16',
  12: 'int32',
  13: 'uint32',
  14: 'int64',
  15: 'uint64',
};

interface Element {
  code: number;
  start: number;
  bytes: number;
  /** Where the next one starts. */
  end: number;
}

interface Variable extends Member {
  open(): LazyArray;
}

function elementAt(source: ByteSource, at: number, littleEndian: boolean): Element {
  const tag = viewOf(source.read(at, 8));
  const [code, bytes] = [0, 4].map((offset) => tag.getUint32(offset, littleEndian));
  // Up to four bytes fit into the tag itself.
  if (code >>> 16) return { code: code & 0xffff, start: at + 4, bytes: code >>> 16, end: at + 8 };
  return { code, start: at + 8, bytes, end: at + 8 + (code === COMPRESSED ? bytes : 8 * Math.ceil(bytes / 8)) };
}

function unpackedHead(packed: Uint8Array, name: string): ByteSource {
  let head: Uint8Array = new Uint8Array();
  for (const piece of unpackedPieces(packed, name, 'zlib')) {
    head = concatenate([head, piece.subarray(0, HEAD_BYTES)]);
    if (head.length >= HEAD_BYTES) break;
  }
  return memorySource(head, name);
}

/** Undefined for text, cells, structures, objects and sparse matrices. */
function variableIn(source: ByteSource, outer: Element, littleEndian: boolean): Variable | undefined {
  const { name } = source;
  const isPacked = outer.code === COMPRESSED;
  const packed = (): Uint8Array => source.read(outer.start, outer.bytes);
  const head = isPacked ? unpackedHead(packed(), name) : source;
  const matrix = isPacked ? elementAt(head, 0, littleEndian) : outer;
  if (matrix.code !== MATRIX || matrix.bytes === 0) return undefined;
  const flags = elementAt(head, matrix.start, littleEndian);
  const kind = viewOf(head.read(flags.start, 4)).getUint32(0, littleEndian);
  const type = classes[kind & 0xff];
  if (!type) return undefined;
  const sizes = elementAt(head, flags.end, littleEndian);
  checkLimit(name, sizes.bytes >>> 2, 'nesting', 'axes', 'Reshape it.');
  const shape = Array.from(decodeSamples(head.read(sizes.start, sizes.bytes & ~3), 'uint32', littleEndian));
  const label = elementAt(head, sizes.end, littleEndian);
  const path = latin1(head.read(label.start, Math.min(label.bytes, 255)));
  function open(): LazyArray {
    if (kind & COMPLEX) throw new InputError(`${name}:${path} holds complex values. Save its abs() or its real part.`);
    const values = elementAt(head, label.end, littleEndian);
    const storedType = stored[values.code];
    if (!type || !storedType || values.bytes !== product(shape) * bytesPerSample(storedType)) {
      throw damaged(name, `the values of ${path} do not fill its shape`);
    }
    checkUnpacked(name, product(shape) * bytesPerSample(type));
    const read = readOnce(() => {
      const whole = isPacked
        ? memorySource(inflate(packed(), values.start + values.bytes, name, 'zlib'), name)
        : source;
      const data = decodeSamples(whole.read(values.start, values.bytes), storedType, littleEndian);
      if (storedType === type) return data;
      const widened = zerosOfType(type, data.length);
      widened.set(data);
      return widened;
    });
    return { shape, type, isColumnMajor: true, read };
  }
  return path ? { path, shape, open } : undefined;
}

export function openMat(source: ByteSource, member: string | undefined, choose: Choose): LazyArray {
  const { name } = source;
  const littleEndian = latin1(source.read(126, 2)) === 'IM';
  const variables: Variable[] = [];
  let others = 0;
  for (let at = 128; at < source.size; ) {
    const element = elementAt(source, at, littleEndian);
    checkRange(source, element.start, element.bytes);
    const variable = variableIn(source, element, littleEndian);
    if (variable) variables.push(variable);
    else others++;
    checkLimit(name, variables.length + others, 'members', 'or more variables', 'Save the one to use alone.');
    at = element.end;
  }
  if (variables.length === 0 && others > 0) {
    throw new InputError(`${name} holds only structures, cells or text. Save the array as a variable, or with -v7.3.`);
  }
  return pickMember(variables, name, member, choose).open();
}
