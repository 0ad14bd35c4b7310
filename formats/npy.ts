import {
  assertLength,
  bytesOf,
  fortranStrides,
  type NdArray,
  type NumericArray,
  product,
  stridedCopy,
} from './array.ts';
import { InputError } from './errors.ts';
import type { LazyArray } from './frames.ts';
import { checkUnpacked } from './limits.ts';
import { type NpyHeader, parseDtype, readNpyHeader } from './npy-header.ts';
import { decodeSamples, sampleTypeOf } from './samples.ts';
import { type ByteSource, checkRange, memorySource } from './source.ts';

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
  const type = dtype?.type;
  if (!dtype || !type) throw notReal(header, source.name);
  checkRange(source, offset, product(shape) * dtype.bytes);
  const read = (start: number, count: number): NumericArray => {
    checkUnpacked(source.name, count * dtype.bytes);
    return decodeSamples(source.read(offset + start * dtype.bytes, count * dtype.bytes), type, dtype.littleEndian);
  };
  if (!header.fortranOrder) return { shape, type, read };
  // In Fortran order each image is strewn over the whole file, so there is nothing to gain by seeking.
  const whole = stridedCopy(read(0, product(shape)), shape, fortranStrides(shape));
  return { shape, type, read: (start: number, count: number): NumericArray => whole.slice(start, start + count) };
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
  return Uint8Array.from(text, (char) => char.charCodeAt(0));
}

export function encodeNpy({ data, shape }: NdArray): Uint8Array {
  assertLength(data, shape);
  const size = data.BYTES_PER_ELEMENT;
  const head = npyHeader(shape, `${size === 1 ? '|' : '<'}${sampleTypeOf(data)[0]}${size}`);
  const bytes = new Uint8Array(head.length + data.byteLength);
  bytes.set(head);
  bytes.set(bytesOf(data), head.length);
  return bytes;
}
