/** 64-bit integers are read into a Float64Array, float16 into a Float32Array and booleans into a Uint8Array. */
export type NumericArray =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

/** An array in C order: the last axis is the fastest. */
export interface NdArray {
  data: NumericArray;
  shape: number[];
}

/** A float32 array in C order. */
export interface FloatArray extends NdArray {
  data: Float32Array;
}

export function product(sizes: number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

/** Zeros of the same type as `model`. */
export function zerosLike(model: NumericArray, length: number): NumericArray {
  return new (model.constructor as new (length: number) => NumericArray)(length);
}

export function bytesOf(data: ArrayBufferView): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** Guards the encoders against a caller's slip, which would otherwise give a damaged file. */
export function assertLength(data: NumericArray, shape: number[]): void {
  if (data.length !== product(shape)) {
    throw new RangeError(`${data.length} values do not fill the shape (${shape.join(', ')}).`);
  }
}

/** The steps between neighbours along each axis when the first axis is the fastest. */
export function fortranStrides(shape: number[]): number[] {
  return shape.map((_, axis) => product(shape.slice(0, axis)));
}

/** The view of `data` that starts at `offset` and moves by `strides`, copied in C order. */
export function stridedCopy(data: NumericArray, shape: number[], strides: number[], offset = 0): NumericArray {
  const out = zerosLike(data, product(shape));
  const index = shape.map(() => 0);
  for (let to = 0, from = offset; to < out.length; to++) {
    out[to] = data[from];
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      from += strides[axis];
      if (++index[axis] < shape[axis]) break;
      from -= strides[axis] * shape[axis];
      index[axis] = 0;
    }
  }
  return out;
}

/** Whether two arrays of one length hold the same values. NaN equals NaN. */
export function areEqual(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  for (let i = 0; i < a.length; i++) if (!Object.is(a[i], b[i])) return false;
  return true;
}
