import { encode } from 'fast-png';
import { assertLength, type Raster } from './array.ts';
import { crc32 } from './deflate.ts';
import { concatenate, viewOf } from './source.ts';

export { decodePng } from './png-decoder.ts';

/** The signature and the IHDR chunk. */
const headerBytes = 33;

/** tEXt for ASCII, which every reader shows; iTXt, which is UTF-8, for anything else. */
function textChunk(keyword: string, text: string): Uint8Array {
  if (!/^[ -~]{1,79}$/.test(keyword)) throw new RangeError(`A PNG keyword is 1 to 79 ASCII characters: "${keyword}".`);
  const body = new TextEncoder().encode(
    /^[ -~\n]*$/.test(text) ? `tEXt${keyword}\0${text}` : `iTXt${keyword}\0\0\0\0\0${text}`,
  );
  const chunk = new Uint8Array(body.length + 8);
  chunk.set(body, 4);
  viewOf(chunk).setUint32(0, body.length - 4);
  viewOf(chunk).setUint32(body.length + 4, crc32(body));
  return chunk;
}

/** An 8- or 16-bit PNG of 1 to 4 channels, with `text` as its text chunks. */
export function encodePng(raster: Raster, text: Record<string, string> = {}): Uint8Array {
  const { data, width, height, channels } = raster;
  assertLength(data, [height, width, channels]);
  if (!(data instanceof Uint8Array || data instanceof Uint16Array) || channels > 4) {
    throw new TypeError(`PNG holds 1 to 4 channels of uint8 or uint16, not ${channels} of ${data.constructor.name}.`);
  }
  const plain = encode({ data, width, height, channels, depth: data instanceof Uint8Array ? 8 : 16 });
  const chunks = Object.entries(text).map(([keyword, value]) => textChunk(keyword, value));
  return concatenate([plain.subarray(0, headerBytes), ...chunks, plain.subarray(headerBytes)]);
}
