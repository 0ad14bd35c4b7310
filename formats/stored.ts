/** The two plainest ways to store an array's values: in a row, or as text. */

import type { NumericArray } from './array.ts';
import { product } from './array.ts';
import { quote } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { checkTextSize, checkUnpacked } from './limits.ts';
import { bytesPerSample, decodeSamples, type SampleType, zerosOfType } from './samples.ts';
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

/** Numbers in text, as `decodeSamples` would give the same ones from bytes. */
export function parseSamples(bytes: Uint8Array, count: number, type: SampleType, name: string): NumericArray {
  checkTextSize(name, bytes.length);
  const words = latin1(bytes).match(/[^\s,]+/g) ?? [];
  if (words.length !== count) throw damaged(name, `it has ${words.length} values, and its sizes need ${count}`);
  const values = zerosOfType(type, count);
  const isWhole = !type.startsWith('float');
  for (const [i, word] of words.entries()) {
    const value = Number(word.replace(/inf(inity)?$/i, 'Infinity'));
    if (Number.isNaN(value) && !/^[-+]?nan$/i.test(word)) throw damaged(name, `${quote(word)} is not a number`);
    values[i] = value;
    if (isWhole && values[i] !== value) throw damaged(name, `${quote(word)} is not a value of ${type}`);
  }
  return values;
}
