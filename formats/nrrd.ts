/** NRRD, as specified at teem.sourceforge.net/nrrd/format.html. */

import { type NumericArray, product } from './array.ts';
import { inflateAll } from './deflate.ts';
import { InputError, quote } from './errors.ts';
import { type LazyArray, readOnce } from './frames.ts';
import { geometryFromSpacing, geometryFromSteps, isAnatomical } from './geometry.ts';
import type { Geometry } from './image.ts';
import { checkUnpacked, limits } from './limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, damaged, headOf, latin1, openDataFile } from './source.ts';
import { parseSamples } from './stored.ts';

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

interface NrrdHeader {
  /** x first. */
  size: number[];
  type: SampleType;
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

/** The fields, by name in lower case without spaces. Lines of `key:=value` are the user's own, and are skipped. */
function fieldsOf(source: ByteSource): { fields: Map<string, string>; length: number } {
  const head = headOf(source, limits.textHeaderBytes);
  const blank = /\n[ \t]*\r?\n/.exec(latin1(head));
  const length = blank ? blank.index + blank[0].length : head.length;
  const fields = new Map<string, string>();
  for (const line of new TextDecoder().decode(head.subarray(0, length)).split('\n')) {
    const [, key, value] = /^([a-z ]+):(?!=)(.*)/i.exec(line) ?? [];
    if (key) fields.set(key.toLowerCase().replaceAll(' ', ''), value.trim());
  }
  return { fields, length };
}

const channelKinds = /color|vector|matrix|complex|normal|quat|gradient/i;

const spaces: Record<string, string | undefined> = {
  ras: 'right-anterior-superior',
  las: 'left-anterior-superior',
  lps: 'left-posterior-superior',
};

/** A letter for each stored axis, fastest first, and the geometry of those that are x, y and z. */
function readAxes(
  fields: Map<string, string>,
  size: number[],
  name: string,
): { letters: string[]; geometry?: Geometry } {
  const vectors = (key: string): (number[] | undefined)[] | undefined =>
    fields
      .get(key)
      ?.match(/\([^)]*\)|none/g)
      ?.map((vector) => (vector === 'none' ? undefined : vector.slice(1, -1).split(',').map(Number)));
  const words = (key: string): string[] => fields.get(key)?.match(/"[^"]*"|\S+/g) ?? [];
  const [directions, kinds] = [vectors('spacedirections'), words('kinds')];
  const spare = [...'xyzt'];
  let surplus = size.length - 3;
  const letters = size.map((length, axis) => {
    const kind = kinds[axis] ?? '';
    const isSpatial = directions?.some(Boolean)
      ? directions[axis]
      : !/^(time|list|point)$/i.test(kind) && !channelKinds.test(kind);
    if (length === 1 && (!isSpatial || (!directions && surplus-- > 0))) return '-';
    if (isSpatial) return spare.shift() ?? 'x';
    return channelKinds.test(kind) ? 'c' : 't';
  });
  if (/(\w).*\1/.test(letters.join(''))) {
    throw new InputError(`${name} has the sizes ${size.join(' x ')}: save each 3D volume as its own file.`);
  }
  const spatial = [...letters.keys()].filter((axis) => 'xyz'.includes(letters[axis]));
  const named = fields.get('space')?.toLowerCase().replace('-time', '').replace('3d', '3D');
  const space = spaces[named?.slice(0, 3) ?? ''] ?? (isAnatomical(named) ? named : undefined);
  if (directions?.some(Boolean)) {
    const steps = spatial.map((axis) => directions[axis]?.slice(0, 3) ?? []);
    const origin = vectors('spaceorigin')?.[0]?.slice(0, 3);
    return { letters, geometry: geometryFromSteps(steps, { origin, space, unit: words('spaceunits')[0] }) };
  }
  const numbers = (key: string): number[] => spatial.map((axis) => Number(words(key)[axis]) || 0);
  // The ends of an axis are its outer samples or, by default, the far edges of their cells.
  const isCell = spatial.map((axis) =>
    Number(words(fields.has('centers') ? 'centers' : 'centerings')[axis] !== 'node'),
  );
  const lows = numbers('axismins');
  const spacing = numbers('spacings').map((step, i) => {
    const high = Number(words('axismaxs')[spatial[i]]);
    return step || (high - lows[i]) / (size[spatial[i]] - 1 + isCell[i]) || 0;
  });
  const origin = fields.has('axismins') ? lows.map((low, i) => low + (isCell[i] * spacing[i]) / 2) : undefined;
  return { letters, geometry: geometryFromSpacing(spacing, { origin, unit: words('units')[spatial[0]] }) };
}

function readHeader(name: string, fields: Map<string, string>, length: number): NrrdHeader {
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
  if (fields.has('datafile')) field('datafile', /^(?!list\b|.*%\d*d.*\s)/, 'join the values into one file');
  return {
    size,
    type,
    encoding,
    dataFile: fields.get('datafile'),
    littleEndian: !hasOrder || field('endian', /^(little|big)$/, 'give little or big') === 'little',
    offset: fields.has('datafile') ? 0 : length,
    lineSkip: Number(field('lineskip', /^\d+$/, 'give a whole number', '0')),
    byteSkip: Number(field('byteskip', /^(\d+|-1)$/, 'give a whole number or -1', '0')),
  };
}

/** @param source the file of the values: the header's own, or its `dataFile` */
function readValues(header: NrrdHeader, source: ByteSource): NumericArray {
  const { size, type, encoding, offset, lineSkip, byteSkip } = header;
  const { name } = source;
  const needed = product(size) * bytesPerSample(type);
  checkUnpacked(name, needed + byteSkip);
  let bytes = source.read(offset, source.size - offset);
  for (let line = 0; line < lineSkip; line++) {
    if (!bytes.includes(10)) throw damaged(name, `it has fewer than the ${lineSkip} lines to skip`);
    bytes = bytes.subarray(bytes.indexOf(10) + 1);
  }
  if (encoding === 'gzip')
    bytes = inflateAll(bytes, needed + (byteSkip < 0 ? limits.textHeaderBytes : byteSkip), name, 'gzip');
  if (encoding === 'text') return parseSamples(bytes.subarray(Math.max(0, byteSkip)), product(size), type, name);
  bytes = bytes.subarray(byteSkip < 0 ? -needed : byteSkip);
  // Some writers end the file with a line break.
  const isWhole = bytes.length >= needed && /^\r?\n?$/.test(latin1(bytes.subarray(needed, needed + 3)));
  if (!isWhole) {
    throw new InputError(
      `${name} has ${bytes.length} bytes of values, but ${size.join(' x ')} of ${type} are ${needed}: ` +
        `mend the header, or copy it again.`,
    );
  }
  return decodeSamples(bytes.subarray(0, needed), type, header.littleEndian);
}

export function openNrrd(source: ByteSource): LazyArray {
  const { fields, length } = fieldsOf(source);
  const header = readHeader(source.name, fields, length);
  const { letters, geometry } = readAxes(fields, header.size, source.name);
  const values = header.dataFile ? openDataFile(source, header.dataFile) : source;
  const added = [...'xy'].filter((letter) => !letters.includes(letter));
  return {
    shape: [...header.size, ...added.map(() => 1)].reverse(),
    axes: [...letters, ...added].reverse().join(''),
    type: header.type,
    geometry,
    read: readOnce(() => readValues(header, values)),
  };
}
