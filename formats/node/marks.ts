import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const BLOCK_BYTES = 4096;
const MARK_LENGTH = 10;

/** A short name for a file's whole content. */
export function digestOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 12);
}

/**
 * Knows a file by its content: a digest of its length and of about `bytes` of it, spread evenly. It is empty for what
 * cannot be read. Models store marks, so the recipe must not change.
 */
export function markOf(path: string, bytes = 64 * BLOCK_BYTES): string {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const { size } = fstatSync(file);
    const hash = createHash('sha256').update(`${size} `);
    const block = new Uint8Array(BLOCK_BYTES);
    const stride = Math.max(BLOCK_BYTES, Math.ceil((size * BLOCK_BYTES) / bytes));
    for (let at = 0; at < size; at += stride) hash.update(block.subarray(0, readSync(file, block, 0, BLOCK_BYTES, at)));
    return hash.digest('hex').slice(0, MARK_LENGTH);
  } catch {
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
