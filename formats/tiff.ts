import { assertLength, bytesOf, hasAlpha, type Raster } from './array.ts';
import { InputError } from './errors.ts';
import { readAllFrames } from './frames.ts';
import { checkLimit } from './limits.ts';
import { sampleTypeOf } from './samples.ts';
import { concatenate, memorySource, viewOf } from './source.ts';
import { openTiff } from './tiff/decoder.ts';
import { type Tag, tags } from './tiff/directory.ts';

/** Every page of a TIFF or BigTIFF file. */
export async function decodeTiff(bytes: Uint8Array, name: string): Promise<Raster[]> {
  return readAllFrames(openTiff(memorySource(bytes, name)), name);
}

type Entry = [Tag, Uint16Array | Uint32Array];

function pixelBytes({ data, width, height, channels }: Raster): number {
  return width * height * channels * data.BYTES_PER_ELEMENT;
}

/** In the ascending order of tag number that the standard requires. */
function entriesOf(page: Raster, dataOffset: number): Entry[] {
  const { data, width, height, channels } = page;
  const perChannel = (value: number): Uint16Array => new Uint16Array(channels).fill(value);
  const isRgb = channels === 3 || (channels === 4 && hasAlpha(page));
  const extra = new Uint16Array(channels - (isRgb ? 3 : 1));
  if (hasAlpha(page)) extra[0] = page.alpha === 'premultiplied' ? 1 : 2;
  const entries: Entry[] = [
    ['width', Uint32Array.of(width)],
    ['height', Uint32Array.of(height)],
    ['bitsPerSample', perChannel(data.BYTES_PER_ELEMENT * 8)],
    ['compression', Uint16Array.of(1)],
    ['photometric', Uint16Array.of(isRgb ? 2 : 1)],
    ['stripOffsets', Uint32Array.of(dataOffset)],
    ['samplesPerPixel', Uint16Array.of(channels)],
    ['rowsPerStrip', Uint32Array.of(height)],
    ['stripByteCounts', Uint32Array.of(pixelBytes(page))],
    ['planarConfiguration', Uint16Array.of(1)],
    ['extraSamples', extra],
    ['sampleFormat', perChannel('uif'.indexOf(sampleTypeOf(data)[0]) + 1)],
  ];
  return entries.filter(([, values]) => values.length > 0);
}

/** Everything before the pixels, which follow page after page. Of each page's `data` only the type matters. */
function headerOf(pages: Raster[]): Uint8Array {
  if (pages.length === 0) throw new RangeError('A TIFF needs at least one page.');
  // Each directory is followed by the values too long for it.
  const lengths = pages.map((page) => {
    const entries = entriesOf(page, 0);
    const overflow = entries.reduce((total, [, { byteLength }]) => total + (byteLength > 4 ? byteLength : 0), 0);
    return Math.ceil((6 + 12 * entries.length + overflow) / 8) * 8;
  });
  const bytes = new Uint8Array(lengths.reduce((total, length) => total + length, 8));
  const size = pages.reduce((total, page) => total + pixelBytes(page), bytes.length);
  if (size >= 2 ** 32) throw new InputError(`The images need ${size} bytes and a TIFF holds 4 GB. Write .npy instead.`);

  const view = viewOf(bytes);
  bytes.set([0x49, 0x49, 42, 0]);
  let [link, offset, dataOffset] = [4, 8, bytes.length];
  for (const [number, page] of pages.entries()) {
    const entries = entriesOf(page, dataOffset);
    view.setUint32(link, offset, true);
    view.setUint16(offset, entries.length, true);
    link = offset + 2 + 12 * entries.length;
    let spare = link + 4;
    for (const [index, [tag, values]] of entries.entries()) {
      const at = offset + 2 + 12 * index;
      view.setUint16(at, tags[tag], true);
      view.setUint16(at + 2, values instanceof Uint16Array ? 3 : 4, true);
      view.setUint32(at + 4, values.length, true);
      bytes.set(bytesOf(values), values.byteLength > 4 ? spare : at + 8);
      if (values.byteLength > 4) {
        view.setUint32(at + 8, spare, true);
        spare += values.byteLength;
      }
    }
    offset += lengths[number];
    dataOffset += pixelBytes(page);
  }
  return bytes;
}

/** The start of a float32 TIFF of `count` equal pages, for writers that stream the values after it. */
export function tiffHeader(page: Omit<Raster, 'data'>, count: number): Uint8Array {
  checkLimit('The TIFF', count, 'pages', 'pages', 'Write .npy instead.');
  return headerOf(new Array(count).fill({ ...page, data: new Float32Array(0) }));
}

/** An uncompressed TIFF with one page for each raster. Values of every type are kept exactly. */
export function encodeTiff(pages: Raster[]): Uint8Array {
  for (const page of pages) assertLength(page.data, [page.height, page.width, page.channels]);
  return concatenate([headerOf(pages), ...pages.map(({ data }) => bytesOf(data))]);
}
