// One TIFF page: what its tags say, and its stored samples.

import type { NumericArray } from '../array.ts';
import { InputError } from '../errors.ts';
import { foreignFormat } from '../identify.ts';
import { checkImageSize } from '../limits.ts';
import { decodeSamples, type SampleType, sampleType, swapBytes, unpackBits, zerosOfType } from '../samples.ts';
import { type ByteSource, checkRange, damaged, truncated } from '../source.ts';
import { type Codec, type Codecs, codecs, otherCompressions } from './compression.ts';
import type { Directory, Tag } from './directory.ts';

export interface Page {
  directory: Directory;
  width: number;
  height: number;
  samples: number;
  bits: number;
  /** For packed depths such as 12 bits, the type that they are unpacked into. */
  type: SampleType;
  codec: Codec;
  predictor: number;
  /** Each sample has its own strips. */
  planar: boolean;
  tiled: boolean;
  blockWidth: number;
  blockHeight: number;
}

export function unsupported(name: string, what: string): InputError {
  return new InputError(
    `${name} is a TIFF with ${what}, which is not read. Save it as grey or RGB, uncompressed or with LZW or deflate.`,
  );
}

const COLOUR_FILTER_ARRAY = 32_803;
const sampleKinds: Record<number, string | undefined> = { 1: 'uint', 2: 'int', 3: 'float', 4: 'uint' };

export function describePage(directory: Directory, name: string, more: Codecs = {}): Page {
  const one = (tag: Tag, fallback: number): number => {
    const values = new Set(directory.values(tag));
    if (values.size > 1) throw unsupported(name, `channels that differ in ${tag}`);
    return [...values][0] ?? fallback;
  };
  if (directory.values('dngVersion').length || one('photometric', 1) === COLOUR_FILTER_ARRAY)
    throw foreignFormat(name, 'camera RAW');
  const [width, height, samples] = [one('width', 0), one('height', 0), one('samplesPerPixel', 1)];
  checkImageSize(name, width, height, samples);
  const compression = one('compression', 1);
  const codec = codecs[compression] ?? more[compression];
  if (!codec) throw unsupported(name, `${otherCompressions[compression] ?? `type ${compression}`} compression`);
  const [bits, format, predictor] = [one('bitsPerSample', 1), one('sampleFormat', 1), one('predictor', 1)];
  const isPacked = sampleKinds[format] === 'uint' && bits > 0 && bits < 16;
  const type = sampleType(sampleKinds[format], isPacked ? Math.ceil(bits / 8) * 8 : bits);
  if (!type) throw unsupported(name, format > 4 ? 'complex samples' : `${bits}-bit samples of format ${format}`);
  if (predictor > 3 || (predictor > 1 && bits % 8)) throw unsupported(name, `predictor ${predictor} on ${bits} bits`);
  if (one('fillOrder', 1) === 2) throw unsupported(name, 'reversed bit order');
  if (one('imageDepth', 1) > 1) throw unsupported(name, 'three-dimensional tiles');
  const tiled = one('tileWidth', 0) > 0;
  const blockWidth = tiled ? one('tileWidth', 0) : width;
  const blockHeight = tiled ? one('tileHeight', 0) : Math.min(one('rowsPerStrip', 0) || height, height);
  checkImageSize(name, blockWidth, blockHeight, samples);
  const planar = one('planarConfiguration', 1) === 2 && samples > 1;
  return { directory, width, height, samples, bits, type, codec, predictor, planar, tiled, blockWidth, blockHeight };
}

/** Each sample was stored as its difference from the one a pixel to the left, wrapping round. Little-endian. */
function undoDifferences(row: Uint8Array, size: number, pixelBytes: number): void {
  for (let start = pixelBytes; start < row.length; start += size) {
    for (let at = start, carry = 0; at < start + size; at++) {
      const sum = row[at] + row[at - pixelBytes] + carry;
      row[at] = sum;
      carry = sum >> 8;
    }
  }
}

/** Floats were split into planes of bytes, most significant first, and the bytes differenced. */
function undoFloatDifferences(row: Uint8Array, size: number, samples: number): void {
  undoDifferences(row, 1, samples);
  const planes = row.slice();
  const count = row.length / size;
  for (let byte = 0; byte < size; byte++) {
    for (let i = 0; i < count; i++) row[i * size + byte] = planes[(size - 1 - byte) * count + i];
  }
}

/** An unpacked strip or tile to its samples, (rows, blockWidth, samples). */
function blockSamples(bytes: Uint8Array, page: Page, rows: number, samples: number): NumericArray {
  const { bits, predictor, type } = page;
  const rowBytes = bytes.length / rows;
  const row = (y: number): Uint8Array => bytes.subarray(y * rowBytes, (y + 1) * rowBytes);
  if (bits % 8) {
    const length = page.blockWidth * samples;
    const out = new (bits < 8 ? Uint8Array : Uint16Array)(rows * length);
    for (let y = 0; y < rows; y++) unpackBits(row(y), bits, out.subarray(y * length, (y + 1) * length));
    return out;
  }
  const size = bits / 8;
  if (!page.directory.littleEndian && predictor !== 3) swapBytes(bytes, size);
  if (predictor === 2) for (let y = 0; y < rows; y++) undoDifferences(row(y), size, size * samples);
  if (predictor === 3) for (let y = 0; y < rows; y++) undoFloatDifferences(row(y), size, samples);
  return decodeSamples(bytes, type);
}

interface Block {
  offset: number;
  packedBytes: number;
  bytes: number;
  left: number;
  top: number;
  rows: number;
  plane: number;
}

/** Where each strip or tile lies in the file and in the image, checked against the file's size. */
export function locateBlocks(source: ByteSource, page: Page): Block[] {
  const { directory, width, height, blockWidth, blockHeight, planar, tiled, codec } = page;
  const offsets = directory.values(tiled ? 'tileOffsets' : 'stripOffsets');
  const sizes = directory.values(tiled ? 'tileByteCounts' : 'stripByteCounts');
  const [across, down] = [Math.ceil(width / blockWidth), Math.ceil(height / blockHeight)];
  const count = across * down * (planar ? page.samples : 1);
  if (offsets.length < count) throw damaged(source.name, `it lists ${offsets.length} of its ${count} strips or tiles`);
  const rowBytes = Math.ceil((blockWidth * (planar ? 1 : page.samples) * page.bits) / 8);
  return Array.from({ length: count }, (_, index) => {
    const top = (Math.floor(index / across) % down) * blockHeight;
    const rows = Math.min(blockHeight, height - top);
    const bytes = rows * rowBytes;
    // Some cameras leave out the byte counts of uncompressed data.
    const packedBytes = sizes[index] ?? (codec.bestRatio === 1 ? bytes : 0);
    checkRange(source, offsets[index], packedBytes);
    // GDAL leaves out the blocks that hold no data.
    const isLeftOut = offsets[index] === 0 && sizes[index] === 0;
    if (!isLeftOut && bytes > packedBytes * codec.bestRatio) {
      throw truncated(source.name, `a strip of ${packedBytes} bytes cannot hold the ${bytes} that it should`);
    }
    const [left, plane] = [(index % across) * blockWidth, Math.floor(index / (across * down))];
    return { offset: offsets[index], packedBytes, bytes, left, top, rows, plane };
  });
}

/** The page's samples as stored, (height, width, samples). `shift` is added to every offset. */
export async function readSamples(
  source: ByteSource,
  page: Page,
  shift: number,
  fillValue = (): number => 0,
): Promise<NumericArray> {
  const { width, height, samples, blockWidth, planar, bits, directory } = page;
  const shape = { width: blockWidth, height: page.blockHeight, samples: planar ? 1 : samples, bits, directory };
  const blocks = locateBlocks(source, page);
  const out = zerosOfType(page.type, width * height * samples);
  if (blocks.some(({ packedBytes }) => packedBytes === 0)) out.fill(fillValue());
  for (const { offset, packedBytes, bytes, left, top, rows, plane } of blocks) {
    if (packedBytes === 0) continue;
    const unpacked = await page.codec.unpack(source.read(offset + shift, packedBytes), bytes, source.name, shape);
    const block = blockSamples(unpacked, page, rows, planar ? 1 : samples);
    const columns = Math.min(blockWidth, width - left);
    for (let y = 0; y < rows; y++) {
      const [from, to] = [y * blockWidth, ((top + y) * width + left) * samples];
      if (planar) for (let x = 0; x < columns; x++) out[to + x * samples + plane] = block[from + x];
      else out.set(block.subarray(from * samples, (from + columns) * samples), to);
    }
  }
  return out;
}
