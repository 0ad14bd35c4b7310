// NumPy's arrays and scalars and PyTorch's tensors, rebuilt from the calls that their pickles describe.

import { fortranStrides, type NdArray, type NumericArray, product, stridedCopy } from '../array.ts';
import { parseDtype } from '../npy-header.ts';
import { decodeSamples } from '../samples.ts';
import { damaged, latin1Bytes, memorySource } from '../source.ts';
import { Call, type Item, PERSISTENT_ID } from './machine.ts';
import { openLegacy, type Spending } from './torch-files.ts';

/** A NumPy array or a PyTorch tensor, in C order. */
export class PickledArray implements NdArray {
  readonly data: NumericArray;
  readonly shape: number[];
  constructor(data: NumericArray, shape: number[]) {
    this.data = data;
    this.shape = shape;
  }
}

export interface Reading extends Spending {
  name: string;
  /** The values that a reference to data outside the pickle stands for. */
  storage?(id: Item): NumericArray | undefined;
  /** Whether to leave out a dictionary's entry. The outermost dictionary has the depth 0. */
  skips?(key: string, depth: number): boolean;
}

/** Protocol 2 has no bytes, and spells them as text to be encoded. */
export function bytesIn(item: Item, reading: Reading): Uint8Array | undefined {
  if (item instanceof Uint8Array) return item;
  const isSpelled = item instanceof Call && /^(_codecs\.encode|(__builtin__|builtins)\.bytes)$/.test(item.path);
  const text = isSpelled ? (item.args[0] ?? '') : item;
  if (typeof text !== 'string') return undefined;
  reading.spendBytes(text.length);
  return latin1Bytes(text);
}

function sizesIn(item: Item, { name }: Reading): number[] {
  const isSize = (size: Item): size is number => typeof size === 'number' && Number.isSafeInteger(size) && size >= 0;
  if (Array.isArray(item) && item.length <= 64 && item.every(isSize)) return item;
  throw damaged(name, 'an array has no shape');
}

function gather(
  stored: NumericArray,
  shape: number[],
  strides: number[],
  offset: number,
  reading: Reading,
): PickledArray {
  const count = product(shape);
  const last = shape.reduce((at, size, axis) => at + (size - 1) * strides[axis], offset);
  if (count !== 0 && !(last < stored.length)) throw damaged(reading.name, 'an array is larger than its data');
  reading.spendBytes(count * stored.BYTES_PER_ELEMENT);
  return new PickledArray(stridedCopy(stored, shape, strides, offset), shape);
}

/** Undefined for text, objects, dates and complex numbers, which are left as records. */
function numpyArray(
  dtype: Item,
  buffer: Item,
  sizes: Item,
  isFortran: boolean,
  reading: Reading,
): PickledArray | undefined {
  if (!(dtype instanceof Call) || typeof dtype.args[0] !== 'string' || !/^[fiub]\d$/.test(dtype.args[0])) return;
  const order = Array.isArray(dtype.state) && dtype.state[1] === '>' ? '>' : '<';
  const { type, bytes: width, littleEndian } = parseDtype(order + dtype.args[0], reading.name);
  const [bytes, shape] = [bytesIn(buffer, reading), sizesIn(sizes, reading)];
  if (!type || bytes?.length !== product(shape) * width)
    throw damaged(reading.name, 'an array does not fill its shape');
  reading.spendBytes(bytes.length);
  const stored = decodeSamples(bytes, type, littleEndian);
  return isFortran ? gather(stored, shape, fortranStrides(shape), 0, reading) : new PickledArray(stored, shape);
}

/** In a plain pickle, a storage is a whole file of PyTorch's old format. */
function torchStorage(storage: Item, reading: Reading): NumericArray | undefined {
  if (!(storage instanceof Call)) return;
  if (storage.path === PERSISTENT_ID) return reading.storage?.(storage.args[0]);
  const bytes = storage.path.endsWith('._load_from_bytes') && bytesIn(storage.args[0], reading);
  if (!bytes) return;
  const saved = openLegacy(memorySource(bytes, reading.name), reading);
  return saved.item instanceof Call ? saved.storage(saved.item.args[0]) : undefined;
}

/** The array or number that `call` would have made, if it is one of NumPy's or PyTorch's. */
export function rebuildArray({ path, args, state }: Call, reading: Reading): PickledArray | number | undefined {
  const maker = /^(?:numpy\._?core\.(?:multiarray|numeric)|torch\._utils)\.(\w+)$/.exec(path)?.[1];
  if (maker === 'scalar') return numpyArray(args[0], args[1], [], false, reading)?.data[0];
  if (maker === '_reconstruct' && Array.isArray(state)) {
    const [, shape, dtype, isFortran, buffer] = state;
    return numpyArray(dtype, buffer, shape, isFortran === true, reading);
  }
  // Recent NumPy writes the order K, and a fifth argument, for an array whose axes were permuted.
  if (maker === '_frombuffer' && args[3] === 'K') {
    const [stored, order] = [numpyArray(args[1], args[0], args[2], false, reading), sizesIn(args[4], reading)];
    const shape = order.map((axis) => stored?.shape[axis] ?? 0);
    const strides = order.map((axis) => product(stored?.shape.slice(axis + 1) ?? []));
    return stored && gather(stored.data, shape, strides, 0, reading);
  }
  if (maker === '_frombuffer') return numpyArray(args[1], args[0], args[2], args[3] === 'F', reading);
  if (maker === '_rebuild_parameter' && args[0] instanceof Call && args[0].path.endsWith('_v2')) {
    return rebuildArray(args[0], reading);
  }
  if (maker !== '_rebuild_tensor_v2' && maker !== '_rebuild_tensor') return undefined;
  const stored = torchStorage(args[0], reading);
  const [[offset], shape, strides] = [[args[1]], args[2], args[3]].map((sizes) => sizesIn(sizes, reading));
  return stored && gather(stored, shape, strides, offset, reading);
}
