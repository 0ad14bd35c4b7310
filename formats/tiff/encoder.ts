/** Writes uncompressed TIFF: a header, the pixels of all pages in one run, then the pages' directories. */

import { assertLength, bytesOf } from '../array.ts';
import type { Layout } from '../frames.ts';
import { type Geometry, hasAlpha, type StoredImage } from '../image.ts';
import { checkLimit } from '../limits.ts';
import { bytesPerSample, sampleTypeOf } from '../samples.ts';
import { concatenate } from '../source.ts';
import { describeForImageJ } from './description.ts';
import { DOUBLE, RATIONAL, rationalTags, type Tag, tags } from './directory.ts';
import { type Geo, geoEntries } from './geo.ts';
import { geoOfGeometry, isOnMap } from './georeference.ts';

type Values = Uint8Array | Uint16Array | Uint32Array | BigUint64Array | Float64Array;
type Entry = [Tag, Values];
/** A page, and where it lies. Tags that were carried from a source come before the geometry. */
type Placed<Page> = Page & { geo?: Geo; geometry?: Geometry };

/** Room for the header of a BigTIFF. */
const headerBytes = 16;
/** TIFF's field types (text, short, long, long8), by their size in bytes. */
const fieldTypes: Record<number, number> = { 1: 2, 2: 3, 4: 4, 8: 16 };
/** More than any page's directory needs, beside its description. */
const directoryBytes = 8192;

function byteCount({ width, height, channels, type }: Layout): number {
  return width * height * channels * bytesPerSample(type);
}

function pointer(value: number, isBig: boolean): Uint32Array | BigUint64Array {
  return isBig ? BigUint64Array.of(BigInt(value)) : Uint32Array.of(value);
}

/** In the ascending order of tag number that the standard requires. */
function entriesOf(
  page: Placed<Layout>,
  dataOffset: number,
  description: string,
  isBig: boolean,
  resolutions: Uint32Array[] = [],
): Entry[] {
  const { width, height, channels, type, geometry } = page;
  const geo = page.geo ?? (geometry && isOnMap(geometry) ? geoOfGeometry(geometry) : undefined);
  const perChannel = (value: number): Uint16Array => new Uint16Array(channels).fill(value);
  const isRgb = channels === 3 || (channels === 4 && hasAlpha(page));
  const extra = new Uint16Array(channels - (isRgb ? 3 : 1));
  if (hasAlpha(page)) extra[0] = page.alpha === 'premultiplied' ? 1 : 2;
  const entries: Entry[] = [
    ['width', Uint32Array.of(width)],
    ['height', Uint32Array.of(height)],
    ['bitsPerSample', perChannel(bytesPerSample(type) * 8)],
    ['compression', Uint16Array.of(1)],
    ['photometric', Uint16Array.of(isRgb ? 2 : 1)],
    ['description', new TextEncoder().encode(description && `${description}\0`)],
    ['stripOffsets', pointer(dataOffset, isBig)],
    ['samplesPerPixel', Uint16Array.of(channels)],
    ['rowsPerStrip', Uint32Array.of(height)],
    ['stripByteCounts', pointer(byteCount(page), isBig)],
    ...resolutions.map((fraction, axis): Entry => [rationalTags[axis], fraction]),
    ['planarConfiguration', Uint16Array.of(1)],
    ['resolutionUnit', resolutions.length ? Uint16Array.of(1) : new Uint16Array()],
    ['extraSamples', extra],
    ['sampleFormat', perChannel('uif'.indexOf(type[0]) + 1)],
    ...(geo ? geoEntries(geo) : []),
  ];
  return entries.filter(([, values]) => values.length > 0);
}

/** A directory that starts at `offset`, and the values too long for it. The next directory follows those. */
function directoryOf(entries: Entry[], offset: number, isLast: boolean, isBig: boolean): Uint8Array {
  const slot = isBig ? 8 : 4;
  const count = isBig ? pointer(entries.length, true) : Uint16Array.of(entries.length);
  const padded = (bytes: Uint8Array, unit: number): Uint8Array =>
    concatenate([bytes, new Uint8Array((unit - (bytes.length % unit)) % unit)]);
  const [table, overflow]: Uint8Array[][] = [[bytesOf(count)], []];
  let end = offset + count.byteLength + entries.length * (4 + 2 * slot) + slot;
  for (const [tag, values] of entries) {
    const bytes = padded(bytesOf(values), slot);
    const isRational = rationalTags.includes(tag);
    const fieldType = isRational
      ? RATIONAL
      : values instanceof Float64Array
        ? DOUBLE
        : fieldTypes[values.BYTES_PER_ELEMENT];
    table.push(bytesOf(Uint16Array.of(tags[tag], fieldType)), bytesOf(pointer(isRational ? 1 : values.length, isBig)));
    table.push(bytes.length > slot ? bytesOf(pointer(end, isBig)) : bytes);
    if (bytes.length <= slot) continue;
    overflow.push(bytes);
    end += bytes.length;
  }
  return concatenate([...table, bytesOf(pointer(isLast ? 0 : end, isBig)), ...overflow]);
}

/** What goes before and after the pixels. A file that may pass 4 GB is a BigTIFF. */
function wrapping(
  pages: Placed<Layout>[],
  given: string,
  slices = 1,
): { head: Uint8Array; pixelBytes: number; tail: Uint8Array } {
  if (pages.length === 0) throw new RangeError('A TIFF needs at least one page.');
  const [{ geometry, channels, type }] = pages;
  const isSized = geometry && !isOnMap(geometry) && (geometry.unit || new Set(geometry.spacing).size > 1);
  const suitsImageJ = channels === 1 || (channels === 3 && type === 'uint8');
  const forImageJ =
    isSized && suitsImageJ && !given ? describeForImageJ(geometry, slices, pages.length / slices) : undefined;
  const description = forImageJ?.text ?? given;
  const pixelBytes = pages.reduce((total, page) => total + byteCount(page), 0);
  const isBig = pixelBytes + directoryBytes * pages.length + 3 * description.length >= 2 ** 32;
  // Directories start at even offsets.
  const parts: Uint8Array[] = [new Uint8Array(pixelBytes % 2)];
  let [dataOffset, offset] = [headerBytes, headerBytes + pixelBytes + parts[0].length];
  const head = new Uint8Array(headerBytes);
  head.set([0x49, 0x49, ...(isBig ? [43, 0, 8, 0, 0, 0] : [42, 0]), ...bytesOf(pointer(offset, isBig))]);
  for (const [index, page] of pages.entries()) {
    const entries = entriesOf(page, dataOffset, index === 0 ? description : '', isBig, forImageJ?.resolutions);
    const directory = directoryOf(entries, offset, index === pages.length - 1, isBig);
    parts.push(directory);
    dataOffset += byteCount(page);
    offset += directory.length;
  }
  return { head, pixelBytes, tail: concatenate(parts) };
}

/** A TIFF with one page for each image. Values of every type are kept exactly. */
export function encodeTiff(pages: Placed<StoredImage>[], description = ''): Uint8Array {
  const layouts = pages.map(({ data, size: [width, height = 1], ...kind }) => {
    assertLength(data, [height, width, kind.channels]);
    return { ...kind, width, height, type: sampleTypeOf(data) };
  });
  const { head, tail } = wrapping(layouts, description);
  return concatenate([head, ...pages.map(({ data }) => bytesOf(data)), tail]);
}

/** For writers that stream the values of `count` like pages between the two. */
export function tiffWrapping(
  layout: Placed<Layout>,
  count: number,
  description = '',
  slices = 1,
): ReturnType<typeof wrapping> {
  checkLimit('The TIFF', count, 'pages', 'pages', 'Write .npy instead.');
  return wrapping(new Array(count).fill(layout), description, slices);
}

/** A TIFF of `count` like pages, from their bytes in order and in pieces of any length. None is kept in memory. */
export async function* streamTiff(
  layout: Placed<Layout>,
  count: number,
  pieces: AsyncIterable<Uint8Array>,
  description = '',
): AsyncGenerator<Uint8Array> {
  const { head, pixelBytes, tail } = tiffWrapping(layout, count, description);
  yield head;
  let written = 0;
  for await (const piece of pieces) {
    written += piece.length;
    yield piece;
  }
  if (written !== pixelBytes) throw new RangeError(`The pages need ${pixelBytes} bytes, but were given ${written}.`);
  yield tail;
}
