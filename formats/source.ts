import { InputError } from './errors.ts';

/** Random access to a file, in memory or on disk, so that one reader serves the browser and a 20 GB stack. */
export interface ByteSource {
  /** The file's name, for messages. */
  name: string;
  size: number;
  /** Exactly `length` bytes, which the caller must not change. Reading past the end is an InputError. */
  read(offset: number, length: number): Uint8Array;
  /** The file of that name in the same folder, if there is one. An upload has no folder. */
  beside?(name: string): ByteSource | undefined;
}

export function truncated(name: string, detail: string): InputError {
  return new InputError(`${name} is truncated: ${detail}. Copy or save it again.`);
}

export function damaged(name: string, detail: string): InputError {
  return new InputError(`${name} is damaged: ${detail}. Copy or save it again.`);
}

export function missingPart(name: string, part: string): InputError {
  return new InputError(`${name} takes its values from ${part}, which is missing. Put that file beside it.`);
}

/** The last part of a path, whichever system spelled it. */
export function fileNameOf(path: string): string {
  return path.replace(/^.*[\\/]/s, '');
}

/** The file that a detached header names. */
export function openDataFile(header: ByteSource, name: string): ByteSource {
  const source = header.beside?.(name);
  if (!source) throw missingPart(header.name, name);
  return source;
}

export function checkRange(source: Pick<ByteSource, 'name' | 'size'>, offset: number, length: number): void {
  if (!(offset >= 0 && length >= 0)) throw damaged(source.name, 'it points outside itself');
  if (offset + length > source.size) {
    throw truncated(source.name, `it has ${source.size} bytes and needs ${offset + length}`);
  }
}

export function memorySource(bytes: Uint8Array, name: string): ByteSource {
  return {
    name,
    size: bytes.length,
    read(offset: number, length: number): Uint8Array {
      checkRange({ name, size: bytes.length }, offset, length);
      // Not subarray(): that would keep a Node Buffer's class, whose slice() does not copy.
      return new Uint8Array(bytes.buffer, bytes.byteOffset + offset, length);
    },
  };
}

/** The first `length` bytes, or all of a shorter file. */
export function headOf(source: ByteSource, length: number): Uint8Array {
  return source.read(0, Math.min(length, source.size));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** One character per byte. */
export function latin1(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4096) text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  return text;
}

/** The inverse of `latin1`. */
export function latin1Bytes(text: string): Uint8Array<ArrayBuffer> {
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

export function concatenate(parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
