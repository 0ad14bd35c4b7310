import { Inflate, Unzlib } from 'fflate';
import { messageOf } from './errors.ts';
import { damaged, truncated } from './source.ts';

/** Deflate cannot shrink data further than this, so a larger claim is false and needs no memory to disprove. */
const bestRatio = 1032;
/** Input is fed in pieces, which bounds what a bomb can unpack to before it is stopped. */
const pieceBytes = 16_384;

/** The first `size` bytes of a deflate stream. Nothing past them is unpacked, whatever the stream holds. */
export function inflate(packed: Uint8Array, size: number, name: string, wrapper: 'zlib' | 'raw'): Uint8Array {
  const tooShort = (): Error => truncated(name, `its compressed data ends before the ${size} bytes it should give`);
  if (size > packed.length * bestRatio) throw tooShort();
  const out = new Uint8Array(size);
  let filled = 0;
  const stream = new (wrapper === 'zlib' ? Unzlib : Inflate)((piece) => {
    out.set(piece.subarray(0, size - filled), filled);
    filled = Math.min(size, filled + piece.length);
  });
  try {
    for (let at = 0; at < packed.length && filled < size; at += pieceBytes) {
      stream.push(packed.subarray(at, at + pieceBytes), at + pieceBytes >= packed.length);
    }
  } catch (error) {
    throw damaged(name, `its compressed data cannot be unpacked (${messageOf(error)})`);
  }
  if (filled < size) throw tooShort();
  return out;
}

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** The checksum of PNG chunks and zip members. */
export function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = crcTable[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}
