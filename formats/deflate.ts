import { Gunzip, Inflate, Unzlib } from 'fflate';
import { messageOf } from './errors.ts';
import { damaged, truncated } from './source.ts';

/** Deflate cannot shrink data further than this, so a larger claim is false and needs no memory to disprove. */
const bestRatio = 1032;
/** Input is fed in pieces, which bounds what a bomb can unpack to before it is stopped. */
const pieceBytes = 16_384;

const decoders = { raw: Inflate, zlib: Unzlib, gzip: Gunzip };
type Wrapper = keyof typeof decoders;

/** What a deflate stream holds, unpacked only as far as the caller reads. `what` names it in a message. */
export function* unpackedPieces(
  packed: Uint8Array,
  name: string,
  wrapper: Wrapper,
  what = 'compressed data',
): Generator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const stream = new decoders[wrapper]((piece) => pieces.push(piece));
  for (let at = 0; at < packed.length; at += pieceBytes) {
    try {
      stream.push(packed.subarray(at, at + pieceBytes), at + pieceBytes >= packed.length);
    } catch (error) {
      throw damaged(name, `its ${what} cannot be unpacked (${messageOf(error)})`);
    }
    yield* pieces.splice(0);
  }
}

/** The first `size` bytes of a deflate stream. Nothing past them is unpacked, whatever the stream holds. */
export function inflate(packed: Uint8Array, size: number, name: string, wrapper: Wrapper): Uint8Array {
  const tooShort = (): Error => truncated(name, `its compressed data ends before the ${size} bytes it should give`);
  if (size > packed.length * bestRatio) throw tooShort();
  const out = new Uint8Array(size);
  if (size === 0) return out;
  let filled = 0;
  for (const piece of unpackedPieces(packed, name, wrapper)) {
    out.set(piece.subarray(0, size - filled), filled);
    filled += piece.length;
    if (filled >= size) return out;
  }
  throw tooShort();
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
