import { encode } from 'fast-png';
import { assertLength } from './array.ts';
import { crc32 } from './deflate.ts';
import type { StoredImage } from './image.ts';
import { concatenate, viewOf } from './source.ts';

export { decodePng } from './png-decoder.ts';

/** The signature and the IHDR chunk. */
const headerBytes = 33;

/** `content` with the length, type and checksum that make it a chunk. */
export function pngChunk(type: string, content: Uint8Array): Uint8Array {
  const chunk = new Uint8Array(content.length + 12);
  viewOf(chunk).setUint32(0, content.length);
  chunk.set(new TextEncoder().encode(type), 4);
  chunk.set(content, 8);
  viewOf(chunk).setUint32(content.length + 8, crc32(chunk.subarray(4, -4)));
  return chunk;
}

/** tEXt for ASCII, which every reader shows; iTXt, which is UTF-8, for anything else. */
export function textChunk(keyword: string, text: string): Uint8Array {
  if (!/^[ -~]{1,79}$/.test(keyword)) throw new RangeError(`A PNG keyword is 1 to 79 ASCII characters: "${keyword}".`);
  const [type, separator] = /^[ -~\n]*$/.test(text) ? ['tEXt', '\0'] : ['iTXt', '\0\0\0\0\0'];
  return pngChunk(type, new TextEncoder().encode(keyword + separator + text));
}

/** An 8- or 16-bit PNG of 1 to 4 channels, with `text` as its text chunks. */
export function encodePng(image: StoredImage, text: Record<string, string> = {}): Uint8Array {
  const { data, size, channels } = image;
  const [width, height = 1] = size;
  assertLength(data, [height, width, channels]);
  if (!(data instanceof Uint8Array || data instanceof Uint16Array) || channels > 4) {
    throw new TypeError(`PNG holds 1 to 4 channels of uint8 or uint16, not ${channels} of ${data.constructor.name}.`);
  }
  const plain = encode({ data, width, height, channels, depth: data instanceof Uint8Array ? 8 : 16 });
  const chunks = Object.entries(text).map(([keyword, value]) => textChunk(keyword, value));
  return concatenate([plain.subarray(0, headerBytes), ...chunks, plain.subarray(headerBytes)]);
}
