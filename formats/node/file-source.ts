import { closeSync, existsSync, fstatSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkUnpacked } from '../limits.ts';
import { type ByteSource, checkRange, memorySource, truncated } from '../source.ts';
import { cannot, explain } from './file-errors.ts';
import { noteInput } from './overwrite.ts';

export interface FileSource extends ByteSource {
  close(): void;
}

/** A file on disk, read piece by piece. */
export function openFile(path: string): FileSource {
  noteInput(path);
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    throw explain(error, 'read', path);
  }
  let isOpen = true;
  const others: FileSource[] = [];
  const close = (): void => {
    for (const other of others) other.close();
    if (isOpen) closeSync(descriptor);
    isOpen = false;
  };
  const status = fstatSync(descriptor);
  if (!status.isFile()) {
    try {
      if (status.isDirectory()) throw cannot('read', path, 'EISDIR');
      // A pipe cannot seek.
      return { ...memorySource(readFileSync(descriptor), path), close };
    } finally {
      close();
    }
  }
  const read = (offset: number, length: number): Uint8Array => {
    // The system hands a closed descriptor's number to the next file opened.
    if (!isOpen) throw new Error(`${path} was read after it was closed.`);
    checkRange({ name: path, size: status.size }, offset, length);
    checkUnpacked(path, length);
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length; ) {
      const count = readSync(descriptor, bytes, filled, length - filled, offset + filled);
      if (count === 0) throw truncated(path, 'it became shorter while it was being read');
      filled += count;
    }
    return bytes;
  };
  const beside = (name: string): ByteSource | undefined => {
    const other = resolve(dirname(path), name);
    return existsSync(other) ? others[others.push(openFile(other)) - 1] : undefined;
  };
  return { name: path, size: status.size, read, beside, close };
}

/** Opens a file for one call of `use`, which must not go on reading after it returns. */
export function withFile<T>(path: string, use: (source: ByteSource) => T): T {
  const source = openFile(path);
  try {
    return use(source);
  } finally {
    source.close();
  }
}

/** Splits `scan.h5:/entry/data` or `run.npz:images`. A path that exists is taken whole, colons and all. */
export function splitMember(path: string): { file: string; member?: string } {
  if (existsSync(path)) return { file: path };
  for (let at = path.indexOf(':', 2); at >= 0; at = path.indexOf(':', at + 1)) {
    const file = path.slice(0, at);
    if (existsSync(file) && statSync(file).isFile()) return { file, member: path.slice(at + 1) };
  }
  return { file: path };
}
