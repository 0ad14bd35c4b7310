import { Gunzip, Inflate, Unzlib } from 'fflate';
import { messageOf } from './errors.ts';
import { checkUnpacked } from './limits.ts';
import { type ByteSource, checkRange, concatenate, damaged, truncated } from './source.ts';

/** Deflate cannot shrink data further than this, so a larger claim is false and needs no memory to disprove. */
export const deflateRatio = 1032;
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
  if (size > packed.length * deflateRatio) throw tooShort();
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

/** All that a stream holds, which may be no more than `most` bytes. */
export function inflateAll(packed: Uint8Array, most: number, name: string, wrapper: Wrapper): Uint8Array {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for (const piece of unpackedPieces(packed, name, wrapper)) {
    pieces.push(piece);
    length += piece.length;
    if (length > most) throw damaged(name, `it unpacks to more than the ${most} bytes that its sizes allow`);
  }
  return concatenate(pieces);
}

/** What a gzip file holds, unpacked only as far as it is read. Its size is the most that it could hold. */
export function gunzipped(source: ByteSource): ByteSource {
  const { name } = source;
  const pieces = unpackedPieces(source.read(0, source.size), name, 'gzip');
  let held: Uint8Array = new Uint8Array();
  let filled = 0;
  const read = (offset: number, length: number): Uint8Array => {
    checkUnpacked(name, offset + length);
    while (filled < offset + length) {
      const { value: piece, done } = pieces.next();
      if (done) break;
      if (filled + piece.length > held.length)
        held = concatenate([held, new Uint8Array(held.length / 2 + piece.length)]);
      held.set(piece, filled);
      filled += piece.length;
    }
    checkRange({ name, size: filled }, offset, length);
    return held.subarray(offset, offset + length);
  };
  return { name, size: source.size * deflateRatio, read };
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
