import { assertLength, bytesOf, fortranStrides, type NdArray, product, stridedCopy } from './array.ts';
import { InputError } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { type NpyHeader, parseDtype, readNpyHeader } from './npy-header.ts';
import { sampleTypeOf } from './samples.ts';
import { type ByteSource, concatenate, latin1Bytes, memorySource } from './source.ts';
import { storedArray } from './stored.ts';

function notReal({ descr }: NpyHeader, name: string): InputError {
  if (Array.isArray(descr)) {
    return new InputError(`${name} is a structured array, which is read only as a table. Save one of its fields.`);
  }
  const remedy = String(descr).includes('c') ? 'its abs() or its real part' : 'it with astype(float)';
  return new InputError(`${name} holds values of type ${descr}, not real numbers of up to 64 bits. Save ${remedy}.`);
}

/** Reads the header now and values on demand. */
export function openNpy(source: ByteSource): LazyArray {
  const header = readNpyHeader(source);
  const { descr, shape, offset } = header;
  const dtype = Array.isArray(descr) ? undefined : parseDtype(descr, source.name);
  if (!dtype?.type) throw notReal(header, source.name);
  const stored = storedArray(source, offset, shape, dtype.type, dtype.littleEndian);
  if (!header.fortranOrder) return stored;
  // In Fortran order each image is strewn over the whole file, so there is nothing to gain by seeking.
  const whole = stridedCopy(stored.read(0, product(shape)), shape, fortranStrides(shape));
  return { ...stored, read: (start, count) => whole.slice(start, start + count) };
}

/** Any real-valued .npy file, in C order whatever order it was stored in. */
export function decodeNpy(bytes: Uint8Array, name: string): NdArray {
  const { shape, read } = openNpy(memorySource(bytes, name));
  return { data: read(0, product(shape)), shape };
}

/** What goes before the values, which a writer may stream. They are float32 unless `descr` says otherwise. */
export function npyHeader(shape: number[], descr = '<f4'): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const dictionary = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${tuple}), }`;
  // The data starts on a multiple of 64 bytes, after 10 bytes of preamble and a newline.
  const length = Math.ceil((dictionary.length + 11) / 64) * 64 - 10;
  const text = `\x93NUMPY\x01\0${String.fromCharCode(length & 255, length >> 8)}${dictionary.padEnd(length - 1)}\n`;
  return latin1Bytes(text);
}

export function encodeNpy({ data, shape }: NdArray): Uint8Array {
  assertLength(data, shape);
  const size = data.BYTES_PER_ELEMENT;
  const descr = `${size === 1 ? '|' : '<'}${sampleTypeOf(data)[0]}${size}`;
  return concatenate([npyHeader(shape, descr), bytesOf(data)]);
}
