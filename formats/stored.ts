/** The two plainest ways to store an array's values: in a row, or as text. */

import { product } from './array.ts';
import { quote } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { checkTextSize, checkUnpacked } from './limits.ts';
import { bytesPerSample, decodeSamples, type SampleType } from './samples.ts';
import { type ByteSource, checkRange, damaged, latin1 } from './source.ts';

/** Values that lie in a row from `offset`, read on demand. */
export function storedArray(
  source: ByteSource,
  offset: number,
  shape: number[],
  type: SampleType,
  littleEndian: boolean,
): LazyArray {
  const size = bytesPerSample(type);
  if (![offset, ...shape].every((value) => Number.isInteger(value) && value >= 0))
    throw damaged(source.name, 'its sizes are not whole numbers');
  checkRange(source, offset, product(shape) * size);
  const read: LazyArray['read'] = (start, count) => {
    checkUnpacked(source.name, count * size);
    return decodeSamples(source.read(offset + start * size, count * size), type, littleEndian);
  };
  return { shape, type, read };
}

export function parseSamples(bytes: Uint8Array, count: number, name: string): Float64Array {
  checkTextSize(name, bytes.length);
  const words = latin1(bytes).match(/[^\s,]+/g) ?? [];
  if (words.length !== count) throw damaged(name, `it has ${words.length} values, and its sizes need ${count}`);
  return Float64Array.from(words, (word) => {
    const value = Number(word.replace(/inf(inity)?$/i, 'Infinity'));
    if (Number.isNaN(value) && !/^[-+]?nan$/i.test(word)) throw damaged(name, `${quote(word)} is not a number`);
    return value;
  });
}
