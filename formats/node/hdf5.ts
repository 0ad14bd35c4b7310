// HDF5 and NeXus through h5wasm, which reads the file on disk a slice at a time.
import { existsSync } from 'node:fs';
import { dirname, posix, resolve } from 'node:path';
import h5wasm, { type Dataset, type Entity, ExternalLink, type File, type Metadata } from 'h5wasm/node';
import { type NumericArray, product } from '../array.ts';
import { InputError, messageOf } from '../errors.ts';
import type { LazyArray } from '../frames.ts';
import { checkLimit } from '../limits.ts';
import { imageCandidates, type Member, noSuchMember } from '../members.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from '../samples.ts';
import { damaged, truncated } from '../source.ts';

const hdf5 = await h5wasm.ready;
// Otherwise the library prints its errors and goes on, leaving whatever was in memory as the result.
hdf5.activate_throwing_error_handler();

/** Deflate, shuffle, Fletcher32, SZIP, N-bit and scale-offset. The rest are plug-ins, which h5wasm lacks. */
const builtInFilters = [1, 2, 3, 4, 5, 6];
/** The most that is read ahead when a chunk spans several images. */
const slabBytes = 2 ** 26;

export interface Hdf5Array extends LazyArray {
  /** `file.h5:/path`. */
  name: string;
  close(): void;
}

function guarded<T>(name: string, action: () => T): T {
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

function typeOf({ type, enum_type, signed, size }: Metadata): SampleType | undefined {
  const { H5T_INTEGER, H5T_FLOAT } = hdf5.H5T_class_t;
  // Booleans are stored as enumerations.
  if ((enum_type?.type ?? type) === H5T_INTEGER.value) return sampleType(signed ? 'int' : 'uint', size * 8);
  return type === H5T_FLOAT.value ? sampleType('float', size * 8) : undefined;
}

/** What is at a path, through links of any kind. */
function entityAt(file: File, path: string): Entity | null {
  try {
    return file.get(path);
  } catch {
    return null;
  }
}

/** The same for every link to one dataset: its address or, since those repeat between files, where a link points. */
function identityOf(file: File, path: string): string {
  const target = file.get_link(path);
  if (target) return identityOf(file, posix.resolve(posix.dirname(path), target));
  const { filename, obj_path } = file.get_external_link(path);
  return filename
    ? `${filename}:${obj_path}`
    : new h5wasm.Dataset(file.file_id, path).create_reference().ref_data.join();
}

/** The numeric datasets under a group, each once, although NeXus links one dataset into several groups. */
function listDatasets(file: File, group: string): Member[] {
  const members = new Map<string, Member>();
  for (const relative of new h5wasm.Group(file.file_id, group).paths()) {
    const path = posix.join(group, relative);
    const dataset = entityAt(file, path);
    if (!(dataset instanceof h5wasm.Dataset) || !dataset.shape?.length || !typeOf(dataset.metadata)) continue;
    const identity = identityOf(file, path);
    if (!members.has(identity) || isSignal(file, path)) members.set(identity, { path, shape: dataset.shape });
  }
  return [...members.values()];
}

/** NeXus marks the data that matters with a `signal` attribute: on its group or, in older files, on itself. */
function isSignal(file: File, path: string): boolean {
  const dataset = new h5wasm.Dataset(file.file_id, path);
  return (
    String(dataset.parent.attrs.signal?.value) === path.split('/').at(-1) || String(dataset.attrs.signal?.value) === '1'
  );
}

function missingPart(name: string, part: string): InputError {
  return new InputError(`${name} takes its values from ${part}, which is missing. Put that file beside it.`);
}

function checkReadable(dataset: Dataset, file: string, name: string): void {
  const plugin = dataset.filters.find(({ id }) => !builtInFilters.includes(id));
  if (plugin) {
    const label = plugin.name.split(/[;:]/)[0] || `filter ${plugin.id}`;
    throw new InputError(`${name} is compressed with ${label}, which is not read. Save it with gzip or uncompressed.`);
  }
  // HDF5 would give zeros in place of a missing part.
  for (const { file_name: part } of dataset.metadata.virtual_sources ?? []) {
    if (part === '.' || part.includes('%b') || existsSync(resolve(dirname(file), part)) || existsSync(part)) continue;
    throw missingPart(name, part);
  }
}

/** Entries `first` to `first + count` of the first axis. Dataset.slice would refuse float16. */
function readSlab(dataset: Dataset, type: SampleType, shape: number[], first: number, count: number): NumericArray {
  const extent = [count, ...shape.slice(1)];
  const bytes = product(extent) * bytesPerSample(type);
  const pointer = hdf5._malloc(bytes);
  if (!pointer) throw new Error(`no memory for ${bytes} bytes`);
  try {
    const offset = shape.map((_, axis) => BigInt(axis ? 0 : first));
    const strides = shape.map(() => 1n);
    hdf5.get_dataset_data(dataset.file_id, dataset.path, extent.map(BigInt), offset, strides, BigInt(pointer));
    return decodeSamples(hdf5.HEAPU8.subarray(pointer, pointer + bytes), type);
  } finally {
    hdf5._free(pointer);
  }
}

function lazyArray(dataset: Dataset, name: string): LazyArray {
  const { shape, chunks } = dataset.metadata;
  const type = typeOf(dataset.metadata);
  if (!type || !shape?.length) throw new InputError(`${name} is not an array of real numbers. Name another dataset.`);
  const entry = product(shape.slice(1));
  const size = bytesPerSample(type);
  checkLimit(name, product(chunks ?? []) * size, 'unpackedBytes', 'bytes in one chunk', 'Save it in smaller chunks.');
  // A chunk is unpacked whole, so keep the other images in it: h5py's automatic chunks span dozens.
  const ahead = Math.max(1, Math.min(chunks?.[0] ?? 1, Math.floor(slabBytes / (entry * size))));
  let slab: { start: number; data: NumericArray } | undefined;
  const read = (start: number, count: number): NumericArray => {
    if (!slab || start < slab.start || start + count > slab.start + slab.data.length) {
      const first = Math.floor(start / entry / ahead) * ahead;
      const last = Math.min(shape[0], Math.max(first + ahead, Math.ceil((start + count) / entry)));
      slab = { start: first * entry, data: guarded(name, () => readSlab(dataset, type, shape, first, last - first)) };
    }
    return slab.data.slice(start - slab.start, start - slab.start + count);
  };
  return { shape, type, read };
}

type Choose = (members: Member[], name: string) => Member;

function findDataset(file: File, name: string, wanted: string, choose: Choose): Dataset {
  const named = entityAt(file, wanted);
  if (named instanceof h5wasm.Dataset) return named;
  if (named instanceof ExternalLink) throw missingPart(`${name}:${wanted}`, named.filename);
  if (!(named instanceof h5wasm.Group)) throw noSuchMember(name, wanted, listDatasets(file, '/'));
  const members = listDatasets(file, wanted);
  const [signals, others] = [true, false].map((marked) =>
    imageCandidates(members).filter(({ path }) => isSignal(file, path) === marked),
  );
  const plausible = signals.length ? members.filter((member) => !others.includes(member)) : members;
  return new h5wasm.Dataset(file.file_id, choose(plausible, name).path);
}

/** The dataset at `member`; or, if that is a group or absent, the one that `choose` picks from under it. */
export function openHdf5(path: string, member: string | undefined, choose: Choose): Hdf5Array {
  const file = guarded(path, () => new h5wasm.File(resolve(path), 'r'));
  let isOpen = true;
  const close = (): void => {
    if (isOpen) file.close();
    isOpen = false;
  };
  try {
    return guarded(path, () => {
      const dataset = findDataset(file, path, posix.resolve('/', member ?? ''), choose);
      const name = `${path}:${dataset.path}`;
      checkReadable(dataset, path, name);
      return { ...lazyArray(dataset, name), name, close };
    });
  } catch (error) {
    close();
    throw error;
  }
}
