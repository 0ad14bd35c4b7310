/** Windows bitmaps without compression: palettes of 1 to 8 bits, and colours of 16, 24 or 32. */
import { InputError } from './errors.ts';
import type { Frames } from './frames.ts';
import type { StoredImage } from './image.ts';
import { checkImageSize } from './limits.ts';
import { unpackBits } from './samples.ts';
import { type ByteSource, checkRange, damaged, viewOf } from './source.ts';

const PLAIN = 0;
const BIT_FIELDS = 3;

export function openBmp(source: ByteSource): Frames {
  const { name } = source;
  const word = (at: number): number => viewOf(source.read(at, 4)).getInt32(0, true);
  const half = (at: number): number => viewOf(source.read(at, 2)).getUint16(0, true);
  const [offset, headerBytes] = [word(10), word(14)];
  const isOld = headerBytes === 12;
  const [width, rows, bits, method] = isOld
    ? [half(18), half(20), half(24), PLAIN]
    : [word(18), word(22), half(28), word(30)];
  if (![1, 4, 8, 16, 24, 32].includes(bits) || (method !== PLAIN && method !== BIT_FIELDS)) {
    throw new InputError(
      `${name} is a BMP of ${bits} bits with compression ${method}, which is not read. Save it as PNG.`,
    );
  }
  const height = Math.abs(rows);
  checkImageSize(name, width, height, 3);
  const rowBytes = 4 * Math.ceil((width * bits) / 32);
  checkRange(source, offset, rowBytes * height);
  const entryBytes = isOld ? 3 : 4;
  const entries = bits > 8 ? 0 : Math.min((isOld ? 0 : word(46)) || 2 ** bits, 2 ** bits);
  // Blue, green, red.
  const palette = source.read(14 + headerBytes, entries * entryBytes);
  const isGrey =
    bits <= 8 && palette.every((value, i) => i % entryBytes > 2 || value === palette[i - (i % entryBytes)]);
  const channels = isGrey ? 1 : 3;
  const usual = bits === 16 ? [0x7c00, 0x3e0, 0x1f] : [0xff0000, 0xff00, 0xff];
  const masks = method === BIT_FIELDS ? [54, 58, 62].map(word) : usual;

  async function read(): Promise<StoredImage> {
    const data = new Uint8Array(width * height * channels);
    const indices = new Uint8Array(width);
    for (let y = 0, to = 0; y < height; y++) {
      // The bottom row comes first, unless the height is negative.
      const row = source.read(offset + (rows < 0 ? y : height - 1 - y) * rowBytes, rowBytes);
      if (bits <= 8) unpackBits(row, bits, indices);
      if (bits <= 8 && indices.some((index) => index >= entries))
        throw damaged(name, 'it uses a colour that its palette lacks');
      for (let x = 0; x < width; x++) {
        let pixel = 0;
        for (let byte = 0; byte < bits >> 3; byte++) pixel |= row[x * (bits >> 3) + byte] << (8 * byte);
        for (let c = 0; c < channels; c++) {
          data[to++] =
            bits <= 8
              ? palette[indices[x] * entryBytes + 2 - c]
              : Math.round((255 * ((pixel & masks[c]) >>> 0)) / (masks[c] >>> 0));
        }
      }
    }
    return { data, size: [width, height], channels };
  }
  return { count: 1, origin: 'picture', layout: () => ({ width, height, channels, type: 'uint8' }), read };
}
