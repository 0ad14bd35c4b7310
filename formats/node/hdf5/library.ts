/**
 * HDF5 through h5wasm, which reads the file on disk a slice at a time. It is installed under another name because
 * h5wasm-plugins asks for an older h5wasm as its peer, which npm would refuse, though the two work together.
 */
import { createRequire } from 'node:module';
import { dirname, join, resolve, sep } from 'node:path';
import h5wasm, { type Dataset, type Entity, type File, type Metadata } from 'h5wasm-core/node';
import { type NumericArray, product } from '../../array.ts';
import { InputError, messageOf } from '../../errors.ts';
import type { LazyArray } from '../../frames.ts';
import { checkLimit, checkUnpacked } from '../../limits.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from '../../samples.ts';
import { damaged, truncated } from '../../source.ts';

/** The library finds linked files by cutting a path at its last slash, and knows no backslashes. */
export function withSlashes(path: string, separator = sep): string {
  return path.replaceAll(separator, '/');
}

const hdf5 = await h5wasm.ready;
// Otherwise the library prints its errors and goes on, leaving whatever was in memory as the result.
hdf5.activate_throwing_error_handler();
// It loads a plug-in only when a dataset needs one.
const plugins = join(dirname(createRequire(import.meta.url).resolve('h5wasm-plugins')), 'plugins');
hdf5.insert_plugin_search_path(withSlashes(plugins), 0);

/** Deflate, shuffle, Fletcher32, SZIP, N-bit and scale-offset; then bzip2, LZF, Blosc, LZ4, bitshuffle, Zstandard. */
const filters = [1, 2, 3, 4, 5, 6, 307, 32_000, 32_001, 32_004, 32_008, 32_015];
/** The most that is read ahead when a chunk spans several images. */
const slabBytes = 2 ** 26;

/** Runs a call of the library, and turns its failure into a message for the user. */
export function explained<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) throw error;
    const trace = messageOf(error);
    if (/truncated file/.test(trace)) throw truncated(name, 'it is shorter than its HDF5 header says');
    if (/already open for write/.test(trace)) {
      throw new InputError(
        `${name} is still being written, or was never closed. Close it there, or run h5clear -s on it.`,
      );
    }
    // The library's trace ends with the innermost cause.
    const cause = [...trace.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? trace.split('\n')[0];
    throw damaged(name, `HDF5 reports "${cause.slice(0, 200)}"`);
  }
}

export function openHdf5File(path: string): File {
  return explained(path, () => new h5wasm.File(withSlashes(resolve(path)), 'r'));
}

export function typeOf({ type, enum_type, signed, size }: Metadata): SampleType | undefined {
  const { H5T_INTEGER, H5T_FLOAT } = hdf5.H5T_class_t;
  // Booleans are stored as enumerations.
  if ((enum_type?.type ?? type) === H5T_INTEGER.value) return sampleType(signed ? 'int' : 'uint', size * 8);
  return type === H5T_FLOAT.value ? sampleType('float', size * 8) : undefined;
}

/** What is at a path, through links of any kind. */
export function entityAt(file: File, path: string): Entity | null {
  try {
    return file.get(path);
  } catch {
    return null;
  }
}

export function checkFilters(dataset: Dataset, name: string): void {
  const unknown = dataset.filters.find(({ id }) => !filters.includes(id));
  if (!unknown) return;
  const label = unknown.name.split(/[;:]/)[0] || `filter ${unknown.id}`;
  throw new InputError(`${name} is compressed with ${label}, which is not read. Save it with gzip or uncompressed.`);
}

/** Dataset.slice would refuse float16. */
function readSlab(dataset: Dataset, type: SampleType, offset: number[], extent: number[]): NumericArray {
  const bytes = product(extent) * bytesPerSample(type);
  const pointer = hdf5._malloc(bytes);
  if (!pointer) throw new Error(`no memory for ${bytes} bytes`);
  try {
    const strides = extent.map(() => 1n);
    hdf5.get_dataset_data(
      dataset.file_id,
      dataset.path,
      extent.map(BigInt),
      offset.map(BigInt),
      strides,
      BigInt(pointer),
    );
    return decodeSamples(hdf5.HEAPU8.subarray(pointer, pointer + bytes), type);
  } finally {
    hdf5._free(pointer);
  }
}

/** Each read must be of whole entries along some axis, as that of an image or of the whole array is. */
export function lazyArray(dataset: Dataset, name: string): LazyArray {
  const { shape, chunks } = dataset.metadata;
  const type = typeOf(dataset.metadata);
  if (!type || !shape?.length) throw new InputError(`${name} is not an array of real numbers. Name another dataset.`);
  const size = bytesPerSample(type);
  checkLimit(name, product(chunks ?? []) * size, 'unpackedBytes', 'bytes in one chunk', 'Save it in smaller chunks.');
  const entries = shape.map((_, axis) => product(shape.slice(axis + 1)));
  let slab: { start: number; data: NumericArray } | undefined;
  const read = (start: number, count: number): NumericArray => {
    if (!slab || start < slab.start || start + count > slab.start + slab.data.length) {
      checkUnpacked(name, count * size);
      const innermost = entries.findLastIndex((entry) => entry >= count);
      const axis = Math.max(0, innermost);
      const entry = entries[axis];
      // A chunk is unpacked whole, so keep the other images in it: h5py's automatic chunks span dozens.
      const ahead = Math.max(
        Math.ceil(count / entry),
        Math.min(chunks?.[axis] ?? 1, Math.floor(slabBytes / (entry * size))),
      );
      const offset = shape.map((length, i) => (i > axis ? 0 : Math.floor(start / entries[i]) % length));
      offset[axis] -= offset[axis] % ahead;
      const extent = shape.map((length, i) => (i < axis ? 1 : i > axis ? length : Math.min(ahead, length - offset[i])));
      const first = offset.reduce((sum, index, i) => sum + index * entries[i], 0);
      slab = { start: first, data: explained(name, () => readSlab(dataset, type, offset, extent)) };
    }
    return slab.data.slice(start - slab.start, start - slab.start + count);
  };
  return { shape, type, read };
}
