// The zip container of .npz and .xlsx, read through its directory so that a stored member needs no memory.
import { crc32, inflate } from './deflate.ts';
import { InputError } from './errors.ts';
import { checkLimit, checkUnpacked } from './limits.ts';
import { type ByteSource, checkRange, damaged, latin1, memorySource, truncated, viewOf } from './source.ts';

export interface ZipMember {
  path: string;
  /** Unpacked. */
  size: number;
  /** The first `length` bytes, or all of a shorter member, without unpacking the rest. */
  head(length: number): Uint8Array;
  open(): ByteSource;
}

interface Entry {
  path: string;
  flags: number;
  method: number;
  crc: number;
  size: number;
  packedSize: number;
  offset: number;
}

/** Marks a field whose value is in a zip64 record. */
const overflow = 0xffffffff;
/** A stored member up to this size is read whole, so that its checksum can be verified. */
const verifiedBytes = 2 ** 26;

function readDirectory(source: ByteSource): Uint8Array {
  // The end record is 22 bytes and a comment of up to 65,535; a zip64 locator of 20 may come before it.
  const tailBytes = Math.min(source.size, 65_577);
  const tail = source.read(source.size - tailBytes, tailBytes);
  const end = latin1(tail).lastIndexOf('PK\x05\x06', tailBytes - 22);
  if (end < 0 || tailBytes < 22) throw truncated(source.name, 'the directory at the end of the archive is missing');
  const view = viewOf(tail);
  let [size, offset] = [view.getUint32(end + 12, true), view.getUint32(end + 16, true)];
  if (end >= 20 && view.getUint32(end - 20, true) === 0x07064b50) {
    const record = viewOf(source.read(Number(view.getBigUint64(end - 12, true)), 56));
    [size, offset] = [Number(record.getBigUint64(40, true)), Number(record.getBigUint64(48, true))];
  }
  checkLimit(source.name, size, 'headerBytes', 'bytes of directory', 'Save fewer, larger arrays.');
  return source.read(offset, size);
}

/** The 64-bit values among an entry's extra fields. */
function zip64Values(extra: Uint8Array): number[] {
  const view = viewOf(extra);
  for (let at = 0; at + 4 <= extra.length; at += 4 + view.getUint16(at + 2, true)) {
    if (view.getUint16(at, true) !== 1) continue;
    const length = Math.min(view.getUint16(at + 2, true), extra.length - at - 4) >> 3;
    return Array.from({ length }, (_, i) => Number(view.getBigUint64(at + 4 + 8 * i, true)));
  }
  return [];
}

function* entries(directory: Uint8Array, name: string): Generator<Entry> {
  const view = viewOf(directory);
  for (let at = 0; at < directory.length; ) {
    if (at + 46 > directory.length || view.getUint32(at, true) !== 0x02014b50) {
      throw damaged(name, 'the directory of the archive cannot be read');
    }
    const [flags, method, pathBytes, extraBytes, commentBytes] = [8, 10, 28, 30, 32].map((field) =>
      view.getUint16(at + field, true),
    );
    const extraAt = at + 46 + pathBytes;
    const wide = zip64Values(directory.subarray(extraAt, extraAt + extraBytes));
    const [size, packedSize, offset] = [24, 20, 42]
      .map((field) => view.getUint32(at + field, true))
      .map((value) => (value === overflow ? (wide.shift() ?? value) : value));
    const path = new TextDecoder().decode(directory.subarray(at + 46, extraAt));
    yield { path, flags, method, crc: view.getUint32(at + 16, true), size, packedSize, offset };
    at = extraAt + extraBytes + commentBytes;
  }
}

function memberOf(source: ByteSource, { path, flags, method, crc, size, packedSize, offset }: Entry): ZipMember {
  const name = `${source.name}:${path.replace(/\.npy$/, '')}`;
  const dataOffset = (): number => {
    if (flags & 1) throw new InputError(`${source.name} is encrypted. Save it without a password.`);
    if (method !== 0 && method !== 8) {
      throw new InputError(`${name} uses zip method ${method}. Save it uncompressed or with deflate.`);
    }
    const header = viewOf(source.read(offset, 30));
    const start = offset + 30 + header.getUint16(26, true) + header.getUint16(28, true);
    checkRange(source, start, method === 0 ? size : packedSize);
    return start;
  };
  const head = (wanted: number): Uint8Array => {
    const [start, length] = [dataOffset(), Math.min(wanted, size)];
    checkUnpacked(name, length);
    if (method === 0) return source.read(start, length);
    // Deflate spends at most 15 bits on a byte, and a little on its tables.
    return inflate(source.read(start, Math.min(packedSize, 2 * length + 65_536)), length, name, 'raw');
  };
  const open = (): ByteSource => {
    if (method === 0 && size > verifiedBytes) {
      const start = dataOffset();
      const read = (at: number, length: number): Uint8Array => {
        checkRange({ name, size }, at, length);
        return source.read(start + at, length);
      };
      return { name, size, read };
    }
    const bytes = head(size);
    if (crc32(bytes) !== crc) throw damaged(name, 'its checksum is wrong');
    return memorySource(bytes, name);
  };
  return { path, size, head, open };
}

export function openZip(source: ByteSource): ZipMember[] {
  return Array.from(entries(readDirectory(source), source.name), (entry) => memberOf(source, entry));
}
