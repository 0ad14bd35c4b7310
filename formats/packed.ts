/** An array as short text, for a place in JSON: its little-endian bytes, deflated, in base64. */

import { deflateSync, inflateSync } from 'fflate';
import { bytesOf, type NumericArray } from './array.ts';
import { InputError } from './errors.ts';
import { checkUnpacked } from './limits.ts';
import { latin1, latin1Bytes } from './source.ts';

export function pack(data: NumericArray): string {
  return btoa(latin1(deflateSync(bytesOf(data))));
}

/** @param length in bytes */
export function unpack(text: string, length: number): Uint8Array<ArrayBuffer> {
  checkUnpacked('The model', length);
  try {
    const bytes = inflateSync(latin1Bytes(atob(text)), { out: new Uint8Array(length + 1) });
    if (bytes.length === length) return bytes.slice();
  } catch {
    // The same message serves for text that does not unpack, and for a wrong length.
  }
  throw new InputError('The model has damaged metadata. Export or copy it again.');
}
