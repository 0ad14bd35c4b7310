// PNG to samples. Written here because fast-png's decoder unpacks without a bound and leaves low bit depths packed.
import type { NumericArray } from './array.ts';
import { crc32, inflate } from './deflate.ts';
import type { Frames, Layout } from './frames.ts';
import type { StoredImage } from './image.ts';
import { checkImageSize } from './limits.ts';
import { unpackBits } from './samples.ts';
import { type ByteSource, concatenate, damaged, latin1, memorySource, viewOf } from './source.ts';

interface Header {
  width: number;
  height: number;
  bits: number;
  /** Samples stored per pixel; a palette index is one. */
  samples: number;
  interlaced: boolean;
  palette?: Uint8Array;
  /** Alpha by palette index, or the one colour that is transparent. */
  transparency?: Uint8Array;
  /** Where the first IDAT chunk starts. */
  dataOffset: number;
}

const indexed = 3;
const colourTypes: Record<number, { samples: number; depths: number[] }> = {
  0: { samples: 1, depths: [1, 2, 4, 8, 16] },
  2: { samples: 3, depths: [8, 16] },
  [indexed]: { samples: 1, depths: [1, 2, 4, 8] },
  4: { samples: 2, depths: [8, 16] },
  6: { samples: 4, depths: [8, 16] },
};

/** First column, first row, column step and row step of each interlacing pass. */
const adam7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];

export function* chunks(
  source: ByteSource,
  start: number,
): Generator<{ type: string; at: number; body(): Uint8Array }> {
  for (let next = start; ; ) {
    const at = next;
    const head = source.read(at, 8);
    const length = viewOf(head).getUint32(0);
    const type = latin1(head.subarray(4));
    if (!/^[a-z]{4}$/i.test(type)) throw damaged(source.name, `there is no PNG chunk at byte ${at}`);
    if (type === 'IEND') return;
    const body = (): Uint8Array => {
      const bytes = source.read(at + 4, length + 8);
      if (crc32(bytes.subarray(0, -4)) !== viewOf(bytes).getUint32(length + 4)) {
        throw damaged(source.name, `the checksum of its ${type} chunk is wrong`);
      }
      return bytes.subarray(4, -4);
    };
    yield { type, at, body };
    next += length + 12;
  }
}

function readHeader(source: ByteSource): Header {
  const { name } = source;
  if (latin1(source.read(0, 8)) !== '\x89PNG\r\n\x1a\n') throw damaged(name, 'it lacks the PNG signature');
  const found: Record<string, Uint8Array | undefined> = {};
  let dataOffset = 0;
  for (const { type, at, body } of chunks(source, 8)) {
    if (type === 'IDAT') {
      dataOffset = at;
      break;
    }
    if (['IHDR', 'PLTE', 'tRNS'].includes(type)) found[type] = body();
  }
  const { IHDR, PLTE, tRNS } = found;
  if (IHDR?.length !== 13 || !dataOffset) throw damaged(name, 'it lacks a PNG header or pixels');
  const [bits, colourType, compression, filter, interlace] = IHDR.subarray(8);
  if (!colourTypes[colourType]?.depths.includes(bits) || compression || filter || interlace > 1) {
    throw damaged(name, `its header is not valid (colour type ${colourType}, ${bits} bits)`);
  }
  if (colourType === indexed && !PLTE) throw damaged(name, 'it lacks its palette');
  const { samples } = colourTypes[colourType];
  const isKeyed = samples % 2 === 1 && tRNS?.length === 2 * samples;
  const header = {
    width: viewOf(IHDR).getUint32(0),
    height: viewOf(IHDR).getUint32(4),
    bits,
    samples,
    interlaced: interlace === 1,
    palette: colourType === indexed ? PLTE : undefined,
    transparency: colourType === indexed || isKeyed ? tRNS : undefined,
    dataOffset,
  };
  checkImageSize(name, header.width, header.height, layoutOf(header).channels);
  return header;
}

function layoutOf({ width, height, bits, samples, palette, transparency }: Header): Layout {
  const channels = (palette ? 3 : samples) + (transparency ? 1 : 0);
  return { width, height, channels, type: bits === 16 ? 'uint16' : 'uint8' };
}

export function paeth(left: number, up: number, corner: number): number {
  const toLeft = Math.abs(up - corner);
  const toUp = Math.abs(left - corner);
  const toCorner = Math.abs(left + up - 2 * corner);
  if (toLeft <= toUp && toLeft <= toCorner) return left;
  return toUp <= toCorner ? up : corner;
}

/** Undoes one row's filter in place. `step` is the bytes in a pixel. */
function unfilter(filter: number, row: Uint8Array, above: Uint8Array, step: number): void {
  const { length } = row;
  if (filter === 1) for (let i = step; i < length; i++) row[i] += row[i - step];
  if (filter === 2) for (let i = 0; i < length; i++) row[i] += above[i];
  if (filter === 3) for (let i = 0; i < length; i++) row[i] += ((i < step ? 0 : row[i - step]) + above[i]) >> 1;
  if (filter === 4) {
    for (let i = 0; i < length; i++) row[i] += i < step ? above[i] : paeth(row[i - step], above[i], above[i - step]);
  }
}

/** The stored samples, (height, width, samples). */
function readSamples(source: ByteSource, header: Header): NumericArray {
  const { width, height, bits, samples } = header;
  const passes = (header.interlaced ? adam7 : [[0, 0, 1, 1]])
    .map(([left, top, dx, dy]) => {
      const columns = Math.ceil((width - left) / dx);
      const rows = Math.ceil((height - top) / dy);
      return { left, top, dx, dy, columns, rows, rowBytes: Math.ceil((columns * samples * bits) / 8) };
    })
    .filter(({ columns, rows }) => columns > 0 && rows > 0);
  const parts: Uint8Array[] = [];
  for (const { type, body } of chunks(source, header.dataOffset)) if (type === 'IDAT') parts.push(body());
  const size = passes.reduce((total, { rows, rowBytes }) => total + rows * (rowBytes + 1), 0);
  const bytes = inflate(concatenate(parts), size, source.name, 'zlib');

  const Values = bits === 16 ? Uint16Array : Uint8Array;
  const out = new Values(width * height * samples);
  let at = 0;
  for (const { left, top, dx, dy, columns, rows, rowBytes } of passes) {
    const line = new Values(columns * samples);
    let above: Uint8Array = new Uint8Array(rowBytes);
    for (let y = 0; y < rows; y++, at += rowBytes + 1) {
      if (bytes[at] > 4) throw damaged(source.name, `a row has the unknown filter ${bytes[at]}`);
      const row = bytes.subarray(at + 1, at + 1 + rowBytes);
      unfilter(bytes[at], row, above, Math.ceil((samples * bits) / 8));
      above = row;
      if (bits === 8) line.set(row);
      else unpackBits(row, bits, line);
      const start = ((top + y * dy) * width + left) * samples;
      if (dx === 1) out.set(line, start);
      else
        for (let x = 0; x < columns; x++)
          out.set(line.subarray(x * samples, (x + 1) * samples), start + x * dx * samples);
    }
  }
  return out;
}

/** Looks up the palette, turns a transparent colour into alpha, and stretches 1, 2 and 4 bits to 0..255. */
function toColours(stored: NumericArray, header: Header, name: string): NumericArray {
  const { width, height, bits, samples, palette, transparency } = header;
  if (!palette && !transparency && bits >= 8) return stored;
  const { channels } = layoutOf(header);
  const out = new (bits === 16 ? Uint16Array : Uint8Array)(width * height * channels);
  const full = bits === 16 ? 65_535 : 255;
  const stretch = full / (2 ** bits - 1);
  for (let pixel = 0, to = 0; to < out.length; pixel++, to += channels) {
    if (palette) {
      const index = stored[pixel];
      if (index * 3 + 2 >= palette.length) throw damaged(name, `it uses colour ${index}, which its palette lacks`);
      for (let c = 0; c < 3; c++) out[to + c] = palette[index * 3 + c];
      if (transparency) out[to + 3] = transparency[index] ?? full;
      continue;
    }
    for (let c = 0; c < samples; c++) {
      const value = stored[pixel * samples + c];
      out[to + c] = value * stretch;
      if (transparency && value !== transparency[2 * c] * 256 + transparency[2 * c + 1]) out[to + samples] = full;
    }
  }
  return out;
}

function readPixels(source: ByteSource, header: Header): StoredImage {
  const { width, height, channels } = layoutOf(header);
  return { data: toColours(readSamples(source, header), header, source.name), size: [width, height], channels };
}

export function openPng(source: ByteSource): Frames {
  const header = readHeader(source);
  return {
    count: 1,
    origin: 'picture',
    layout: (): Layout => layoutOf(header),
    read: async (): Promise<StoredImage> => readPixels(source, header),
  };
}

/** Any PNG, at its full depth. Gamma and colour profiles are not applied: the values are measurements. */
export function decodePng(bytes: Uint8Array, name: string): StoredImage {
  const source = memorySource(bytes, name);
  return readPixels(source, readHeader(source));
}
