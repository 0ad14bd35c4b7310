// Stored numbers to typed arrays, for every format. Like every platform that Node runs on, we are little-endian.
import { type NumericArray, zerosLike } from './array.ts';

const arrays = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

export type SampleType = keyof typeof arrays | 'uint64' | 'int64' | 'float16';

/** The type of that kind and size, if we read it. */
export function sampleType(kind: string | undefined, bits: number): SampleType | undefined {
  const type = `${kind}${bits}`;
  return type in arrays || ['uint64', 'int64', 'float16'].includes(type) ? (type as SampleType) : undefined;
}

export function sampleTypeOf(data: NumericArray): SampleType {
  const type = (Object.keys(arrays) as (keyof typeof arrays)[]).find((key) => data instanceof arrays[key]);
  if (!type) throw new TypeError(`Expected a numeric typed array, got ${data.constructor.name}.`);
  return type;
}

export function bytesPerSample(type: SampleType): number {
  return Number(type.replace(/\D+/, '')) / 8;
}

/** Reverses each group of `size` bytes, in place. */
export function swapBytes(bytes: Uint8Array, size: number): void {
  for (let start = 0; start < bytes.length; start += size) {
    for (let low = start, high = start + size - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
}

function fromHalf(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return (sign * (exponent ? (1024 + fraction) * (1 << (exponent - 1)) : fraction)) / 0x1000000;
}

function convert<T, Out extends NumericArray>(from: ArrayLike<T>, to: Out, map: (value: T) => number): Out {
  for (let i = 0; i < from.length; i++) to[i] = map(from[i]);
  return to;
}

/** Always a copy, so it is aligned and owes nothing to the file's bytes. */
export function decodeSamples(bytes: Uint8Array, type: SampleType, littleEndian = true): NumericArray {
  const copy = new Uint8Array(bytes);
  const size = bytesPerSample(type);
  if (!littleEndian && size > 1) swapBytes(copy, size);
  const count = copy.length / size;
  if (type === 'float16') return convert(new Uint16Array(copy.buffer), new Float32Array(count), fromHalf);
  if (type === 'int64') return convert(new BigInt64Array(copy.buffer), new Float64Array(count), Number);
  if (type === 'uint64') return convert(new BigUint64Array(copy.buffer), new Float64Array(count), Number);
  return new arrays[type](copy.buffer);
}

/** Zeros in the kind of array that `decodeSamples` gives for `type`. */
export function zerosOfType(type: SampleType, length: number): NumericArray {
  return zerosLike(decodeSamples(new Uint8Array(), type), length);
}

/** Unsigned samples of any width up to 24 bits, packed from the high bit down, into `out`. */
export function unpackBits(packed: Uint8Array, bits: number, out: NumericArray): void {
  let held = 0;
  let heldBits = 0;
  for (let i = 0, at = 0; i < out.length; i++) {
    for (; heldBits < bits; heldBits += 8) held = (held << 8) | packed[at++];
    heldBits -= bits;
    out[i] = (held >>> heldBits) & ((1 << bits) - 1);
  }
}

/** The real value is `gain` times the stored one, plus `offset`. */
export interface Calibration {
  gain: number;
  offset: number;
}

export function changesValues({ gain, offset }: Calibration): boolean {
  return gain !== 1 || offset !== 0;
}

/** The value of white in an array of this type. */
export function fullScale(data: NumericArray): number {
  if (data instanceof Float32Array || data instanceof Float64Array) return 1;
  const isSigned = data instanceof Int8Array || data instanceof Int16Array || data instanceof Int32Array;
  return 2 ** (8 * data.BYTES_PER_ELEMENT - +isSigned) - 1;
}
