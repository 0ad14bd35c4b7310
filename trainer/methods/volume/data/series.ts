/** Finds the volumes to encode: arrays, one file, a folder of them, or a variable of a data set. */

import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type NdArray, product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { splitMember } from '../../../../formats/node/file-source.ts';
import { isFolder, misorderedPair } from '../../../../formats/node/folder.ts';
import type { VolumeFile } from '../../../../formats/node/volume.ts';
import { bytesPerSample } from '../../../../formats/samples.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { listDataset } from '../compat/dataset.ts';
import { type Listing, pickFiles, type Say } from './listing.ts';
import { openSource, type Reading, type Source } from './voxels.ts';

const VOLUME_FILE = /\.(raw|bin|dat|npy|nrrd|nhdr|tiff?|mrc)$/i;

/** A file, a folder of them, a folder with a dataset.json, or arrays of the shape [z, y, x]. */
export type VolumeInput = string | NdArray | NdArray[];

export interface SeriesOptions extends Reading {
  /** Voxels of headerless files, x first. One number is for every axis, whereas `dims` takes missing axes as 1. */
  size?: number | number[];
  /** A subfolder that dataset.json lists. Default: the only one, or `default`. */
  var?: string;
  /** Positions in the sorted list of files, from 0; the second is excluded. */
  tsRange?: [number, number];
}

export interface SourceVolume extends Source {
  /** The position in the sorted list of files, from 0. */
  step: number;
}

export interface Series extends Omit<VolumeFile, 'read'> {
  /** Absent for a single file. */
  name?: string;
  members: SourceVolume[];
  reading: Reading;
}

/** The name of a volume's model, without `.onnx`. */
export function stemOf({ path }: SourceVolume): string {
  return basename(splitMember(path).file).replace(/\.[a-z]\w*$/i, '');
}

export function sourceBytes({ grid, type }: Series): number {
  return product(grid) * bytesPerSample(type);
}

async function listFolder(folder: string, say: Say): Promise<Listing> {
  const choose = (names: string[]): string[] => {
    // Beside detached headers, the other files are their values.
    const headers = names.filter((name) => /\.nhdr$/i.test(name));
    return headers.length > 0 ? headers : names.filter((name) => VOLUME_FILE.test(name));
  };
  const paths = await pickFiles(folder, choose, say);
  if (paths.length === 0) {
    throw new InputError(`${folder} has no dataset.json, and no .raw, .npy, .nrrd or .tif files: name another folder.`);
  }
  const pair = misorderedPair(paths.map((path) => basename(path)));
  if (pair) say(`Warning: ${pair[0]} is taken to come before ${pair[1]}. Pad the numbers if that is wrong.`);
  return { name: basename(resolve(folder)), paths };
}

async function list(source: string, variable: string | undefined, say: Say): Promise<Listing> {
  const folder = source.replace(/(?<=^|[\\/])dataset\.json$/, '.');
  if (existsSync(join(folder, 'dataset.json'))) return listDataset(folder, variable, say);
  if (variable !== undefined) throw new InputError(`${source} has no dataset.json, so no "${variable}": drop \`var\`.`);
  return (await isFolder(source)) ? listFolder(source, say) : { paths: [source] };
}

/** Checks the header or the length of every file, so that a bad one stops the run before it starts. */
export async function findSeries(input: VolumeInput, options: SeriesOptions, say: Say): Promise<Series> {
  const isPath = typeof input === 'string';
  // The stored plan keeps only the fingerprint of an array.
  const arrays = isPath ? [] : [input].flat().map((array) => ({ ...array, toJSON: () => fingerprint(array.data) }));
  const { name, paths, dims }: Listing = isPath
    ? await list(input, options.var, say)
    : { name: Array.isArray(input) ? 'volumes' : undefined, paths: arrays.map((_, step) => `volume-${step}`) };
  const [start, end] = options.tsRange ?? [0, paths.length];
  if (!([start, end].every(Number.isInteger) && start >= 0 && start < end && end <= paths.length)) {
    throw new InputError(
      `The range ${start},${end} does not fit the ${paths.length} volume(s) of ${isPath ? input : 'the list'}: give 0 <= START < END <= ${paths.length}.`,
    );
  }
  const { size, bigEndian, fill } = options;
  const sides = size === undefined ? (options.dims ?? dims) : [size].flat();
  const isCube = size !== undefined && sides?.length === 1;
  const reading = { dims: isCube ? new Array(3).fill(sides[0]) : sides, type: options.type, bigEndian, fill };
  const members = paths.map((path, step) => ({ path, step, array: arrays[step] })).slice(start, end);
  const { grid, type, spacing } = await openSource(members[0], reading);
  const owners = new Map<string, string>();
  for (const member of members) {
    const { path } = member;
    const other = await openSource(member, reading);
    if (`${other.grid} ${other.type}` !== `${grid} ${type}`) {
      throw new InputError(
        `${path} is ${other.grid.join(' x ')} ${other.type}, but ${paths[start]} is ${grid.join(' x ')} ${type}: encode them apart.`,
      );
    }
    const twin = owners.get(stemOf(member));
    if (twin) throw new InputError(`${twin} and ${path} would give models of one name: move one of them away.`);
    owners.set(stemOf(member), path);
    if (isPath) member.path = resolve(path);
  }
  return { name, members, reading, grid, type, spacing };
}
