/** Finds the volumes to encode: arrays, one file, a folder of them, or a variable of a data set. */

import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type NdArray, product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readingFor } from '../../../../formats/frames.ts';
import { splitMember } from '../../../../formats/node/file-source.ts';
import { imageExtension, isFolder, misorderedPair } from '../../../../formats/node/folder.ts';
import { forEachFile } from '../../../../formats/node/images.ts';
import { describeVolume, isSlice, type VolumeFile } from '../../../../formats/node/volume.ts';
import { bytesPerSample } from '../../../../formats/samples.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { listDataset } from '../compat/dataset.ts';
import { type Listing, pickFiles, type Say } from './listing.ts';
import { openSource, type Reading, type Source } from './voxels.ts';

const VOLUME_FILE = /\.(raw|bin|dat|npy|nrrd|tiff?|mrc|vti|nii|nii\.gz|mha)$/i;

/** A file, a folder of them, a folder with a dataset.json, or arrays of the shape [z, y, x]. */
export type VolumeInput = string | NdArray | NdArray[];

export interface SeriesOptions extends Omit<Reading, 'onNote'> {
  /** Voxels of headerless files, x first. One number is for every axis, whereas `dims` takes missing axes as 1. */
  size?: number | number[];
  /** A subfolder that dataset.json lists. Default: the only one, or `default`. */
  var?: string;
  /** Positions in the sorted list of files, or times of one file, from 0; the second is excluded. */
  tsRange?: [number, number];
}

export interface SourceVolume extends Source {
  /** The position in the list of volumes, from 0. */
  step: number;
}

export interface Series extends Pick<VolumeFile, 'grid' | 'type' | 'geometry'> {
  /** Absent for a single file. */
  name?: string;
  members: SourceVolume[];
  reading: Reading;
}

/** The name of a volume's model, without `.onnx`. */
export function stemOf({ path, time, channel }: Source): string {
  const stem = basename(splitMember(path).file).replace(/(\.nii)?\.[a-z]\w*$/i, '');
  return `${stem}${channel === undefined ? '' : `-c${channel}`}${time === undefined ? '' : `-t${time}`}`;
}

/** For messages and tables. */
export function labelOf(source: Source): string {
  return source.time === undefined && source.channel === undefined ? basename(source.path) : stemOf(source);
}

export function sourceBytes({ grid, type }: Series): number {
  return product(grid) * bytesPerSample(type);
}

async function listFolder(folder: string, say: Say): Promise<Listing> {
  const choose = (names: string[]): string[] => {
    // Beside detached headers, the other files are their values.
    const headers = names.filter((name) => /\.(nhdr|mhd)$/i.test(name));
    const volumes = names.filter((name) => VOLUME_FILE.test(name));
    return [headers, volumes].find(({ length }) => length > 0) ?? names.filter((name) => imageExtension.test(name));
  };
  const paths = await pickFiles(folder, choose, say);
  if (paths.length === 0) {
    throw new InputError(`${folder} has no dataset.json, and no .raw, .npy, .nrrd or .tif files: name another folder.`);
  }
  const pair = misorderedPair(paths.map((path) => basename(path)));
  if (pair) say(`Warning: ${pair[0]} is taken to come before ${pair[1]}. Pad the numbers if that is wrong.`);
  return { name: basename(resolve(folder)), paths, folder };
}

async function list(source: string, variable: string | undefined, say: Say): Promise<Listing> {
  const folder = source.replace(/(?<=^|[\\/])dataset\.json$/, '.');
  if (existsSync(join(folder, 'dataset.json'))) return listDataset(folder, variable, say);
  if (variable !== undefined) throw new InputError(`${source} has no dataset.json, so no "${variable}": drop \`var\`.`);
  return (await isFolder(source)) ? listFolder(source, say) : { paths: [source] };
}

/** Each index of an axis that has several; otherwise no index. */
function indicesOf(count: number): (number | undefined)[] {
  return count > 1 ? [...new Array(count).keys()] : [undefined];
}

/** Checks the header or the length of every file, so that a bad one stops the run before it starts. */
export async function findSeries(input: VolumeInput, options: SeriesOptions, say: Say): Promise<Series> {
  const isPath = typeof input === 'string';
  // The stored plan keeps only the fingerprint of an array.
  const arrays = isPath ? [] : [input].flat().map((array) => ({ ...array, toJSON: () => fingerprint(array.data) }));
  const listing: Listing = isPath
    ? await list(input, options.var, say)
    : { name: Array.isArray(input) ? 'volumes' : undefined, paths: arrays.map((_, step) => `volume-${step}`) };
  const { paths, dims, folder } = listing;
  const { size, bigEndian, fill, tsRange } = options;
  const sides = size === undefined ? (options.dims ?? dims) : [size].flat();
  const isCube = size !== undefined && sides?.length === 1;
  const reading: Reading = {
    ...{ dims: isCube ? new Array(3).fill(sides[0]) : sides, type: options.type, bigEndian, fill },
    ...readingFor({ axes: (paths.length > 1 ? forEachFile(options) : options).axes, reporter: { message: say } }),
  };
  let files: Source[] = paths.map((path, step) => ({ path, array: arrays[step] }));
  const probed = files[tsRange?.[0] ?? 0] ?? files[0];
  const isStack =
    folder && paths.length > 1 && !/^t/i.test(options.axes ?? '') && isSlice(await openSource(probed, reading));
  if (isStack) {
    const remedy = 'If each is a time, give `axes` tyx.';
    say(`The ${paths.length} files of ${folder} are read as the slices of one volume. ${remedy}`);
    files = [{ path: resolve(folder), slices: paths.map((path) => basename(path)) }];
  }
  const first = await openSource(isStack ? files[0] : probed, reading);
  const { grid, type, geometry, times, channels } = first;
  const moments = files.flatMap((file) => indicesOf(times).map((time) => ({ ...file, time })));
  const [start, end] = tsRange ?? [0, moments.length];
  if (!([start, end].every(Number.isInteger) && start >= 0 && start < end && end <= moments.length)) {
    throw new InputError(
      `The range ${start},${end} does not fit the ${moments.length} volume(s) of ${isPath ? input : 'the list'}: ` +
        `give 0 <= START < END <= ${moments.length}.`,
    );
  }
  const owners = new Map<string, string>();
  const describe = (file: VolumeFile): string =>
    `${describeVolume(file)}${file.times > 1 ? ` at ${file.times} times` : ''}`;
  for (const file of files.slice(Math.floor(start / times), Math.ceil(end / times))) {
    const other = describe(await openSource(file, reading));
    if (other !== describe(first)) {
      throw new InputError(`${file.path} is ${other}, but ${probed.path} is ${describe(first)}: encode them apart.`);
    }
    const twin = owners.get(stemOf(file));
    if (twin) throw new InputError(`${twin} and ${file.path} would give models of one name: move one of them away.`);
    owners.set(stemOf(file), file.path);
  }
  if (channels > 1) say(`${probed.path} has ${channels} channels, and each gets a model of its own.`);
  const members = moments
    .slice(start, end)
    .flatMap((moment) => indicesOf(channels).map((channel) => ({ ...moment, channel })))
    .map(({ path, ...rest }, i) => ({ path: isPath ? resolve(path) : path, step: start * channels + i, ...rest }));
  const ownName = times > 1 ? stemOf(files[0]) : undefined;
  return { name: (isStack ? undefined : listing.name) ?? ownName, members, reading, grid, type, geometry };
}
