/** NRRD, as specified at teem.sourceforge.net/nrrd/format.html: one value per sample, on up to three axes. */

import { type NumericArray, product } from './array.ts';
import { unpackedPieces } from './deflate.ts';
import { InputError } from './errors.ts';
import { checkTextSize, checkUnpacked } from './limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, concatenate, damaged, headOf, latin1 } from './source.ts';
import { quote } from './table/grid.ts';

const MAX_HEADER_BYTES = 2 ** 20;

const spellings: [SampleType, RegExp][] = [
  ['int8', /^(signed char|int8(_t)?)$/],
  ['uint8', /^(uchar|unsigned char|uint8(_t)?)$/],
  ['int16', /^((signed )?short( int)?|int16(_t)?)$/],
  ['uint16', /^(ushort|unsigned short( int)?|uint16(_t)?)$/],
  ['int32', /^((signed )?int|int32(_t)?)$/],
  ['uint32', /^(uint|unsigned int|uint32(_t)?)$/],
  ['int64', /^(longlong|(signed )?long long( int)?|int64(_t)?)$/],
  ['uint64', /^(ulonglong|unsigned long long( int)?|uint64(_t)?)$/],
  ['float32', /^float$/],
  ['float64', /^double$/],
];

export interface NrrdHeader {
  /** x first. */
  size: number[];
  type: SampleType;
  spacing?: number[];
  /** The file that holds the values, relative to the header, if they do not follow it. */
  dataFile?: string;
  encoding: 'raw' | 'gzip' | 'text';
  littleEndian: boolean;
  /** Where the values' part of the file starts. */
  offset: number;
  lineSkip: number;
  /** -1 means that the values end where the file does. */
  byteSkip: number;
}

export function isNrrd(source: ByteSource): boolean {
  return /^(\xef\xbb\xbf)?NRRD00/.test(latin1(headOf(source, 9)));
}

/** The fields, by name in lower case without spaces. Lines of `key:=value` are the user's own, and are skipped. */
function fieldsOf(source: ByteSource): { fields: Map<string, string>; length: number } {
  const head = headOf(source, MAX_HEADER_BYTES);
  const blank = /\n[ \t]*\r?\n/.exec(latin1(head));
  const length = blank ? blank.index + blank[0].length : head.length;
  const fields = new Map<string, string>();
  for (const line of new TextDecoder().decode(head.subarray(0, length)).split('\n')) {
    const [, key, value] = /^([a-z ]+):(?!=)(.*)/i.exec(line) ?? [];
    if (key) fields.set(key.toLowerCase().replaceAll(' ', ''), value.trim());
  }
  return { fields, length };
}

function spacingOf(fields: Map<string, string>, axes: number): number[] | undefined {
  const vectors = fields.get('spacedirections')?.match(/\([^)]*\)|none/g);
  const spacing =
    vectors?.map((vector) => Math.hypot(...vector.slice(1, -1).split(',').map(Number))) ??
    fields.get('spacings')?.split(/\s+/).map(Number).map(Math.abs);
  return spacing?.length === axes ? spacing.map((step) => (step > 0 && Number.isFinite(step) ? step : 1)) : undefined;
}

export function readNrrdHeader(source: ByteSource): NrrdHeader {
  const { name } = source;
  const { fields, length } = fieldsOf(source);
  const field = (key: string, pattern: RegExp, remedy: string, usual?: string): string => {
    const value = fields.get(key)?.toLowerCase() ?? usual;
    if (value !== undefined && pattern.test(value)) return value;
    throw new InputError(`${name} has ${value === undefined ? `no ${key}` : `the ${key} ${quote(value)}`}: ${remedy}.`);
  };
  const size = field('sizes', /^[1-9]\d*(\s+[1-9]\d*)*$/, 'give one whole number for each axis')
    .split(/\s+/)
    .map(Number);
  field('dimension', new RegExp(`^${size.length}$`), `its sizes are of ${size.length} axes, so mend one of the two`);
  const anyType = new RegExp(spellings.map(([, { source }]) => source).join('|'));
  const spelled = field('type', anyType, 'save it as integers or floats');
  const [type] = spellings.filter(([, pattern]) => pattern.test(spelled))[0];
  const stored = field('encoding', /^(raw|gz|gzip|ascii|te?xt)$/, 'save it as raw, gzip or ascii');
  const encoding = stored === 'raw' ? 'raw' : stored.startsWith('gz') ? 'gzip' : 'text';
  const hasOrder = encoding !== 'text' && bytesPerSample(type) > 1;
  const kinds = fields.get('kinds')?.split(/\s+/) ?? [];
  const channels = kinds.find((kind, axis) => size[axis] > 1 && /color|vector|matrix|complex|normal|quat/i.test(kind));
  if (channels) throw new InputError(`${name} has an axis of the kind ${quote(channels)}: save each component alone.`);
  if (fields.has('datafile')) field('datafile', /^(?!list\b|.*%\d*d.*\s)/, 'join the values into one file');
  return {
    size,
    type,
    encoding,
    spacing: spacingOf(fields, size.length),
    dataFile: fields.get('datafile'),
    littleEndian: !hasOrder || field('endian', /^(little|big)$/, 'give little or big') === 'little',
    offset: fields.has('datafile') ? 0 : length,
    lineSkip: Number(field('lineskip', /^\d+$/, 'give a whole number', '0')),
    byteSkip: Number(field('byteskip', /^(\d+|-1)$/, 'give a whole number or -1', '0')),
  };
}

function gunzip(packed: Uint8Array, most: number, name: string): Uint8Array {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for (const piece of unpackedPieces(packed, name, 'gzip')) {
    pieces.push(piece);
    length += piece.length;
    if (length > most) throw damaged(name, `it unpacks to more than the ${most} bytes that its sizes allow`);
  }
  return concatenate(pieces);
}

function parseText(bytes: Uint8Array, count: number, name: string): Float64Array {
  checkTextSize(name, bytes.length);
  const words = latin1(bytes).match(/[^\s,]+/g) ?? [];
  if (words.length !== count) throw damaged(name, `it has ${words.length} values, and its sizes need ${count}`);
  return Float64Array.from(words, (word) => {
    const value = Number(word.replace(/inf(inity)?$/i, 'Infinity'));
    if (Number.isNaN(value) && !/^[-+]?nan$/i.test(word)) throw damaged(name, `${quote(word)} is not a number`);
    return value;
  });
}

/** @param source the file of the values: the header's own, or its `dataFile` */
export function readNrrdValues(header: NrrdHeader, source: ByteSource): NumericArray {
  const { size, type, encoding, offset, lineSkip, byteSkip } = header;
  const { name } = source;
  const needed = product(size) * bytesPerSample(type);
  checkUnpacked(name, needed + byteSkip);
  let bytes = source.read(offset, source.size - offset);
  for (let line = 0; line < lineSkip; line++) {
    if (!bytes.includes(10)) throw damaged(name, `it has fewer than the ${lineSkip} lines to skip`);
    bytes = bytes.subarray(bytes.indexOf(10) + 1);
  }
  if (encoding === 'gzip') bytes = gunzip(bytes, needed + (byteSkip < 0 ? MAX_HEADER_BYTES : byteSkip), name);
  if (encoding === 'text') return parseText(bytes.subarray(Math.max(0, byteSkip)), product(size), name);
  bytes = bytes.subarray(byteSkip < 0 ? -needed : byteSkip);
  // Some writers end the file with a line break.
  const isWhole = bytes.length >= needed && /^\r?\n?$/.test(latin1(bytes.subarray(needed, needed + 3)));
  if (!isWhole) {
    throw new InputError(
      `${name} has ${bytes.length} bytes of values, but ${size.join(' x ')} of ${type} are ${needed}: mend the header, or copy it again.`,
    );
  }
  return decodeSamples(bytes.subarray(0, needed), type, header.littleEndian);
}
