/** Writes a PNG row by row, so that memory does not grow with its size. */
import { pipeline } from 'node:stream';
import { constants, createDeflate } from 'node:zlib';
import type { Layout } from '../frames.ts';
import { pngChunk, textChunk } from '../png.ts';
import { paeth } from '../png-decoder.ts';
import { viewOf } from '../source.ts';

type Shape = Pick<Layout, 'width' | 'height' | 'channels'>;

const signature = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
/** By the number of channels, less one. */
const colourTypes = [0, 4, 2, 6];
const paethFilter = 4;

function filterRow(row: Uint8Array, above: Uint8Array, step: number): Uint8Array {
  const line = new Uint8Array(1 + row.length);
  line[0] = paethFilter;
  for (let i = 0; i < step; i++) line[1 + i] = row[i] - above[i];
  for (let i = step; i < row.length; i++) line[1 + i] = row[i] - paeth(row[i - step], above[i], above[i - step]);
  return line;
}

async function* filteredRows(shape: Shape, pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { width, height, channels } = shape;
  let [row, above] = [new Uint8Array(width * channels), new Uint8Array(width * channels)];
  let [filled, rows] = [0, 0];
  for await (const piece of pieces) {
    const lines: Uint8Array[] = [];
    for (let at = 0; at < piece.length; ) {
      const part = piece.subarray(at, at + row.length - filled);
      row.set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < row.length) continue;
      lines.push(filterRow(row, above, channels));
      [row, above, filled] = [above, row, 0];
    }
    rows += lines.length;
    yield Buffer.concat(lines);
  }
  if (rows !== height || filled > 0) throw new RangeError(`The values do not fill ${width} x ${height} x ${channels}.`);
}

/** The bytes of an 8-bit PNG, from its values in order and in pieces of any length. */
export async function* streamPng(
  shape: Shape,
  pieces: AsyncIterable<Uint8Array>,
  text: Record<string, string> = {},
): AsyncGenerator<Uint8Array> {
  const header = new Uint8Array(13);
  viewOf(header).setUint32(0, shape.width);
  viewOf(header).setUint32(4, shape.height);
  header.set([8, colourTypes[shape.channels - 1]], 8);
  yield signature;
  yield pngChunk('IHDR', header);
  for (const [keyword, value] of Object.entries(text)) yield textChunk(keyword, value);
  // On filtered rows, run-length matching packs about as well as a full search, in a fraction of the time.
  const deflate = createDeflate({ strategy: constants.Z_RLE, chunkSize: 2 ** 18 });
  // A failure destroys `deflate`, and so reaches the loop below.
  pipeline(filteredRows(shape, pieces), deflate, () => {});
  for await (const packed of deflate) yield pngChunk('IDAT', packed);
  yield pngChunk('IEND', new Uint8Array());
}
