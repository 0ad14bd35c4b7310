/** Finds the array that is meant in an HDF5 file. */
import { posix } from 'node:path';
import h5wasm, { type Dataset, ExternalLink, type File } from 'h5wasm-core/node';
import { product } from '../../array.ts';
import { InputError } from '../../errors.ts';
import type { LazyArray, OpenOptions } from '../../frames.ts';
import { type Choose, imageCandidates, type Member, noSuchMember } from '../../members.ts';
import { missingPart } from '../../source.ts';
import { attributesOf, isPlaceholder, withConventions } from './conventions.ts';
import { entityAt, explained, lazyArray, openHdf5File, typeOf } from './library.ts';
import { checkSources, externalLink } from './links.ts';

/** A Dectris master file links to its frames in numbered parts. */
const PART = /\/data_(\d{6})$/;

export interface Hdf5Array extends LazyArray {
  /** `file.h5:/path`. */
  name: string;
  close(): void;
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

/** Everything under a group, and under the groups of other files that it links to. */
function pathsUnder(file: File, group: string, followsLinks = true): string[] {
  return new h5wasm.Group(file.file_id, group).paths().flatMap((relative) => {
    const path = posix.join(group, relative);
    const isLinked =
      followsLinks && entityAt(file, path) instanceof h5wasm.Group && file.get_external_link(path).filename;
    return isLinked ? pathsUnder(file, path, false) : path;
  });
}

/** The numeric datasets, each once, although NeXus links one dataset into several groups. */
function listDatasets(file: File, paths: string[]): Member[] {
  const members = new Map<string, Member>();
  for (const path of paths) {
    const dataset = entityAt(file, path);
    if (!(dataset instanceof h5wasm.Dataset) || !dataset.shape?.length || !typeOf(dataset.metadata)) continue;
    const matlab = attributesOf(dataset)('MATLAB_class');
    if (isPlaceholder(dataset) || matlab === 'char' || path.startsWith('/#')) continue;
    const identity = identityOf(file, path);
    const shape = matlab ? dataset.shape.toReversed() : dataset.shape;
    if (!members.has(identity) || isSignal(file, path)) members.set(identity, { path, shape });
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

/** One dataset, or the parts of one stack. */
function findDatasets(file: File, name: string, wanted: string, paths: string[], choose: Choose): string[] {
  const named = entityAt(file, wanted);
  if (named instanceof h5wasm.Dataset || (!(named instanceof h5wasm.Group) && externalLink(file, wanted)))
    return [wanted];
  if (!(named instanceof h5wasm.Group)) throw noSuchMember(name, wanted, listDatasets(file, paths));
  const under = wanted === '/' ? paths : pathsUnder(file, wanted);
  const members = listDatasets(file, under);
  const candidates = imageCandidates(members);
  const signals = candidates.filter(({ path }) => isSignal(file, path));
  // What cannot be seen may be the data, so nothing else is taken for it, unless the file says that it is.
  const broken = under.find((path) => entityAt(file, path) instanceof ExternalLink);
  if (broken && !signals.some(({ shape }) => shape.length > 2)) checkSources(file, broken, `${name}:${broken}`);
  const parts = candidates
    .filter(({ path }) => PART.test(path))
    .map(({ path }) => path)
    .sort();
  const hasWhole = candidates.some(({ path }) => path === parts[0]?.replace(PART, '/data'));
  // A signal comes before all else. Without one, numbered parts count once: as their whole, or as the first of them.
  const passedOver = candidates.filter((member) =>
    signals.some(({ path }) => !PART.test(path))
      ? !signals.includes(member)
      : parts.indexOf(member.path) >= Number(!hasWhole),
  );
  const eligible = members.filter((member) => !passedOver.includes(member));
  const { path } = choose(eligible, name);
  if (!PART.test(path)) return [path];
  const siblings = under.filter((other) => PART.test(other) && posix.dirname(other) === posix.dirname(path)).sort();
  const numbers = siblings.map((part) => Number(PART.exec(part)?.[1]));
  const gap = numbers.findIndex((number, i) => number !== numbers[0] + i);
  if (gap >= 0) throw missingPart(name, `the part before ${siblings[gap]}`);
  return siblings;
}

/** One after another along their first axis. A read may not span two. */
function joined(parts: LazyArray[], name: string): LazyArray {
  const [first] = parts;
  if (parts.some(({ shape, type }) => `${shape.slice(1)} ${type}` !== `${first.shape.slice(1)} ${first.type}`)) {
    throw new InputError(`${name} is the first of several parts that differ in size or type. Name one of them.`);
  }
  const read: LazyArray['read'] = (start, count) => {
    let at = start;
    for (const part of parts) {
      if (at + count <= product(part.shape) && at >= 0) return part.read(at, count);
      at -= product(part.shape);
    }
    throw new InputError(`${name} is the first of several parts, so its first axis must count the images.`);
  };
  return { ...first, shape: [parts.reduce((sum, { shape }) => sum + shape[0], 0), ...first.shape.slice(1)], read };
}

/** The dataset at `member`; or, if that is a group or absent, the one that `choose` picks from under it. */
export function openHdf5(path: string, { member = '', onNote }: OpenOptions, choose: Choose): Hdf5Array {
  const file = openHdf5File(path);
  let isOpen = true;
  const close = (): void => {
    if (isOpen) file.close();
    isOpen = false;
  };
  try {
    return explained(path, () => {
      const paths = pathsUnder(file, '/');
      const found = findDatasets(file, path, posix.resolve('/', member), paths, choose);
      for (const part of found) checkSources(file, part, `${path}:${part}`);
      const name = `${path}:${found[0]}`;
      const datasets: Dataset[] = found.map((part) => new h5wasm.Dataset(file.file_id, part));
      const parts = datasets.map((dataset) => lazyArray(dataset, name));
      const whole = joined(parts, name);
      return { ...withConventions(whole, file, datasets[0], paths, (note) => onNote?.(note, name)), name, close };
    });
  } catch (error) {
    close();
    throw error;
  }
}
