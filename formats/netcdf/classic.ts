/** Classic and 64-bit-offset NetCDF. NetCDF-4 is HDF5. */
import { type NumericArray, product } from '../array.ts';
import type { LazyArray, OpenOptions } from '../frames.ts';
import { checkLimit, checkUnpacked } from '../limits.ts';
import { chooseImages, type Member, pickMember } from '../members.ts';
import { bytesPerSample, decodeSamples, type SampleType } from '../samples.ts';
import { type ByteSource, checkRange, concatenate, damaged, viewOf } from '../source.ts';
import { type Dimension, meaningOf, placeOf } from './conventions.ts';

const CHAR = 2;
const types: Record<number, SampleType | undefined> = {
  1: 'int8',
  [CHAR]: 'uint8',
  3: 'int16',
  4: 'int32',
  5: 'float32',
  6: 'float64',
};

interface Variable extends Member {
  dimensions: string[];
  attributes: Map<string, NumericArray | string>;
  type: SampleType;
  isText: boolean;
  /** Its first axis is unlimited, and each entry along it lies in a record beside those of other variables. */
  inRecords: boolean;
  offset: number;
}

function padded(bytes: number): number {
  return 4 * Math.ceil(bytes / 4);
}

function readVariables(source: ByteSource): Variable[] {
  const { name } = source;
  let at = 4;
  const take = (bytes: number): Uint8Array => {
    at += padded(bytes);
    checkLimit(name, at, 'headerBytes', 'or more bytes of header', 'Save the one variable alone.');
    return source.read(at - padded(bytes), bytes);
  };
  const word = (): number => viewOf(take(4)).getUint32(0);
  const text = (): string => new TextDecoder().decode(take(word())).replace(/\0+$/, '');
  const repeat = <T>(read: () => T): T[] => {
    const length = word();
    checkLimit(name, length, 'members', 'entries in one list', 'Save the one variable alone.');
    return Array.from({ length }, read);
  };
  const list = <T>(read: () => T): T[] => {
    // The list's tag says only what its place does.
    word();
    return repeat(read);
  };
  const lookUpType = (code: number): SampleType => {
    const type = types[code];
    if (!type) throw damaged(name, `it has the unknown type ${code}`);
    return type;
  };
  const attribute = (): [string, NumericArray | string] => {
    const [key, code] = [text(), word()];
    return [
      key,
      code === CHAR ? text() : decodeSamples(take(word() * bytesPerSample(lookUpType(code))), lookUpType(code), false),
    ];
  };
  const records = word();
  const known = list(() => ({ name: text(), length: word() }));
  list(attribute);
  return list(() => {
    const [path, own, attributes, code] = [text(), repeat(() => known[word()]), new Map(list(attribute)), word()];
    if (!own.every(Boolean)) throw damaged(name, `${path} has a dimension that the file lacks`);
    // Its size in bytes, which overflows for large ones.
    word();
    const offset = source.read(3, 1)[0] === 2 ? word() * 2 ** 32 + word() : word();
    const isUnsigned = attributes.get('_Unsigned') === 'true';
    const type = lookUpType(code).replace(/^int/, isUnsigned ? 'uint' : 'int') as SampleType;
    const [shape, dimensions] = [own.map(({ length }) => length || records), own.map(({ name }) => name)];
    return {
      path,
      shape,
      dimensions,
      attributes,
      type,
      isText: code === CHAR,
      inRecords: own[0]?.length === 0,
      offset,
    };
  });
}

export function openNetcdf(source: ByteSource, { member, onNote }: OpenOptions): LazyArray {
  const variables = readVariables(source);
  const entryBytes = ({ shape, type }: Variable): number => product(shape.slice(1)) * bytesPerSample(type);
  const entries = variables.filter(({ inRecords }) => inRecords).map(entryBytes);
  const recordBytes = entries.length === 1 ? entries[0] : entries.reduce((sum, bytes) => sum + padded(bytes), 0);

  function open(variable: Variable): LazyArray {
    const { shape, type, offset, inRecords } = variable;
    const [size, entry] = [bytesPerSample(type), entryBytes(variable)];
    const stride = inRecords ? recordBytes : entry;
    checkRange(source, offset, Math.max(0, (shape[0] ?? 1) - 1) * stride + entry);
    const read = (start: number, count: number): NumericArray => {
      checkUnpacked(source.name, count * size);
      const parts: Uint8Array[] = [];
      for (let at = start * size, end = at + count * size; at < end; at += parts[parts.length - 1].length) {
        const within = at % entry;
        parts.push(source.read(offset + Math.floor(at / entry) * stride + within, Math.min(end - at, entry - within)));
      }
      return decodeSamples(concatenate(parts), type, false);
    };
    return { shape, type, read };
  }

  function dimensionOf(name: string): Dimension {
    const scale = variables.find(({ path, shape }) => path === name && shape.length === 1);
    const unit = scale?.attributes.get('units');
    return {
      name,
      coordinates: scale && open(scale).read(0, scale.shape[0]),
      unit: typeof unit === 'string' ? unit : '',
    };
  }

  const numeric = variables.filter(({ isText }) => !isText);
  const chosen = pickMember(numeric, source.name, member, chooseImages);
  return {
    ...open(chosen),
    ...placeOf(chosen.dimensions.map(dimensionOf), (note) => onNote?.(note, source.name)),
    meaning: meaningOf((key) => chosen.attributes.get(key), chosen.type, true),
  };
}
