/** VTK's XML image data: one array of its points or cells, as text, base64 or appended bytes, perhaps with zlib. */

import { type NumericArray, product } from './array.ts';
import { inflate } from './deflate.ts';
import { InputError } from './errors.ts';
import { type LazyArray, readOnce } from './frames.ts';
import { geometryFromSteps, resampled } from './geometry.ts';
import { checkLimit, checkTextSize, checkUnpacked, limits } from './limits.ts';
import { chooseImages, type Member, pickMember } from './members.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from './samples.ts';
import { type ByteSource, concatenate, damaged, headOf, latin1, latin1Bytes, memorySource } from './source.ts';
import { parseSamples } from './stored.ts';
import { type XmlEvent, xmlEvents } from './xml.ts';

/** ParaView's resampling marks with it the points that lie outside the data. */
const VALID = 'vtkValidPointMask';

interface DataArray extends Member {
  tag: XmlEvent;
  type: SampleType;
  isOfCells: boolean;
  /** Whether the file marks it as the one to show. */
  isActive: boolean;
  text: string;
}

/** The XML, and where appended values start. Those are not text, so they are not read with it. */
function readXml(source: ByteSource): { xml: string; appended: number } {
  for (const length of [limits.textHeaderBytes, source.size]) {
    checkTextSize(source.name, length);
    const text = latin1(headOf(source, length));
    const mark = /<AppendedData[^<>]*>\s*_/.exec(text);
    const end = mark ? mark.index + mark[0].length : text.length;
    if (mark || end === source.size) return { xml: text.slice(0, end), appended: end };
  }
  throw damaged(source.name, 'its XML has no end');
}

/** Decodes only what is read. */
function base64Source(text: ByteSource, start: number): ByteSource {
  const read = (offset: number, length: number): Uint8Array => {
    const [from, to] = [Math.floor(offset / 3), Math.ceil((offset + length) / 3)];
    const parts: Uint8Array[] = [];
    for (let at = from; at < to; at += 2 ** 18) {
      const letters = latin1(text.read(start + 4 * at, 4 * Math.min(2 ** 18, to - at)));
      if (!/^[A-Za-z\d+/]*={0,2}$/.test(letters)) throw damaged(text.name, 'its base64 data has stray characters');
      parts.push(latin1Bytes(atob(letters)));
    }
    return memorySource(concatenate(parts), text.name).read(offset - 3 * from, length);
  };
  return { ...text, read };
}

function numbersOf(tag: XmlEvent | undefined, key: string): number[] {
  return tag?.attribute(key)?.match(/\S+/g)?.map(Number) ?? [];
}

function parse(xml: string, name: string): { tags: Map<string, XmlEvent>; arrays: DataArray[]; extent: number[] } {
  const tags = new Map<string, XmlEvent>();
  const arrays: DataArray[] = [];
  let extent: number[] = [];
  let section: XmlEvent | undefined;
  let opened: DataArray | undefined;
  for (const event of xmlEvents(xml)) {
    // Values come before any tags that an array has inside it.
    if (opened) opened.text = event.text;
    opened = undefined;
    if (event.kind === 'close') continue;
    if (event.tag === 'Piece' && tags.has('Piece')) throw new InputError(`${name} has several pieces. Save it as one.`);
    if (event.tag === 'Piece') extent = numbersOf(event, 'Extent');
    if (/^(Point|Cell|Field)Data$/.test(event.tag)) section = event;
    tags.set(event.tag, event);
    const [, kind, bits] = /^(\D+)(\d+)$/.exec(event.attribute('type')?.toLowerCase() ?? '') ?? [];
    const type = sampleType(kind, Number(bits));
    if (event.tag !== 'DataArray' || !type || !section || section.tag === 'FieldData') continue;
    const isOfCells = section.tag === 'CellData';
    const sides = [4, 2, 0].map((at) => Math.max(1, extent[at + 1] - extent[at] + Number(!isOfCells)));
    const shape = [...sides, numbersOf(event, 'NumberOfComponents')[0] ?? 1];
    if (!shape.every(Number.isInteger)) throw damaged(name, 'its extent is not six whole numbers');
    const path = event.attribute('Name') ?? '';
    opened = { path, shape, tag: event, type, isOfCells, isActive: section.attribute('Scalars') === path, text: '' };
    checkLimit(name, arrays.push(opened), 'members', 'or more arrays', 'Save the one to use alone.');
  }
  return { tags, arrays, extent };
}

export function openVti(source: ByteSource, member?: string): LazyArray {
  const { name } = source;
  const { xml, appended } = readXml(source);
  const { tags, arrays, extent } = parse(xml, name);
  const file = tags.get('VTKFile');
  const compressor = file?.attribute('compressor');
  if (compressor && compressor !== 'vtkZLibDataCompressor') {
    throw new InputError(
      `${name} is compressed with ${compressor.slice(0, 40)}, which is not read. Save it with zlib.`,
    );
  }
  const littleEndian = file?.attribute('byte_order') !== 'BigEndian';
  const countType = file?.attribute('header_type') === 'UInt64' ? 'uint64' : 'uint32';
  const countBytes = bytesPerSample(countType);

  function readValues({ tag, type, shape, text }: DataArray): NumericArray {
    const needed = product(shape) * bytesPerSample(type);
    checkUnpacked(name, needed);
    const format = tag.attribute('format');
    if (format === 'ascii') return parseSamples(new TextEncoder().encode(text), product(shape), type, name);
    const isInline = format !== 'appended';
    const stored = isInline ? memorySource(new TextEncoder().encode(text.replace(/\s+/g, '')), name) : source;
    const start = isInline ? 0 : appended + numbersOf(tag, 'offset')[0];
    if (!Number.isInteger(start)) throw damaged(name, 'an array has no offset');
    const isBase64 = isInline || tags.get('AppendedData')?.attribute('encoding') === 'base64';
    const from = (at: number): ByteSource['read'] =>
      isBase64 ? base64Source(stored, at).read : (offset, length) => stored.read(at + offset, length);
    const counts = (count: number): NumericArray =>
      decodeSamples(from(start)(0, count * countBytes), countType, littleEndian);
    // Base64 starts afresh after the counts: always if the values are compressed, and otherwise with some writers.
    const after = (count: number): ByteSource['read'] =>
      from(start + (isBase64 ? 4 * Math.ceil((count * countBytes) / 3) : count * countBytes));
    if (!compressor) {
      if (counts(1)[0] !== needed)
        throw damaged(name, `an array has ${counts(1)[0]} bytes, and its extent needs ${needed}`);
      const isPadded = isBase64 && latin1(stored.read(start, 4 * Math.ceil(countBytes / 3))).endsWith('=');
      return decodeSamples(isPadded ? after(1)(0, needed) : from(start)(countBytes, needed), type, littleEndian);
    }
    const [blocks, blockBytes] = counts(2);
    if (blocks !== Math.ceil(needed / blockBytes)) throw damaged(name, 'its compressed blocks do not fill its extent');
    const packed = after(3 + blocks);
    let at = 0;
    const parts = Array.from(counts(3 + blocks).subarray(3), (length, block) => {
      at += length;
      return inflate(packed(at - length, length), Math.min(blockBytes, needed - block * blockBytes), name, 'zlib');
    });
    return decodeSamples(concatenate(parts), type, littleEndian);
  }

  const own = arrays.filter(({ path }) => !/^vtk[A-Z]/.test(path));
  const active = own.filter(({ isActive }) => isActive);
  const array = pickMember(member ? arrays : active.length ? active : own, name, member, chooseImages);
  const valid = arrays.find(({ path, isOfCells }) => path === VALID && isOfCells === array.isOfCells);
  const read = readOnce(() => {
    const values = readValues(array);
    if (!valid) return values;
    const mask = readValues(valid);
    return Float32Array.from(values, (value, i) => (mask[Math.floor(i / array.shape[3])] ? value : Number.NaN));
  });

  const [origin, spacing, matrix] = ['Origin', 'Spacing', 'Direction'].map((key) =>
    numbersOf(tags.get('ImageData'), key),
  );
  const steps = [0, 1, 2].map((axis) =>
    [0, 1, 2].map((i) => (matrix[3 * i + axis] ?? Number(i === axis)) * (spacing[axis] ?? 1)),
  );
  const whole = geometryFromSteps(steps, { origin });
  const first = [0, 2, 4].map((at) => extent[at] + (array.isOfCells && extent[at + 1] > extent[at] ? 0.5 : 0));
  const geometry = whole && resampled(whole, first, [1, 1, 1]);
  return { shape: array.shape, type: valid ? 'float32' : array.type, axes: 'zyxc', geometry, read };
}
