/** Finds the volumes to encode: one file, a folder of them, or a variable of a data set in Meta-INR's layout. */
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { z } from 'zod';
import { checkConfig } from '../../../../formats/config.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readConfig } from '../../../../formats/node/config.ts';
import { explain } from '../../../../formats/node/file-errors.ts';
import { splitMember } from '../../../../formats/node/file-source.ts';
import { isFolder, misorderedPair, naturalSort } from '../../../../formats/node/folder.ts';
import { openVolume, type VolumeFile } from '../../../../formats/node/volume.ts';
import type { Reading } from './voxels.ts';

const VOLUME_FILE = /\.(raw|bin|dat|npy|nrrd|nhdr|tiff?|mrc)$/i;

export interface SeriesOptions extends Reading {
  /** A subfolder that dataset.json lists. Default: the only one, or `default`. */
  var?: string;
  /** Positions in the sorted list of files, from 0; the second is excluded. */
  tsRange?: [number, number];
}

export interface Member {
  path: string;
  /** The position in the sorted list of files, from 0. */
  step: number;
}

export interface Series extends Omit<VolumeFile, 'read'> {
  /** Absent for a single file. */
  name?: string;
  members: Member[];
  reading: Reading;
}

interface Listing {
  name?: string;
  paths: string[];
  dims?: number[];
}

type Say = (note: string) => void;

/** The name of a volume's model, without `.onnx`. */
export function stemOf({ path }: Member): string {
  return basename(splitMember(path).file).replace(/\.[a-z]\w*$/i, '');
}

async function pick(folder: string, choose: (names: string[]) => string[], say: Say): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw explain(error, 'read', folder);
  });
  const names = naturalSort(
    entries.flatMap((entry) => (entry.isDirectory() || entry.name[0] === '.' ? [] : entry.name)),
  );
  const chosen = choose(names);
  const taken = new Set(chosen);
  const strays = names.filter((name) => !taken.has(name));
  const shown = `${strays.slice(0, 3).join(', ')}${strays.length > 3 ? ', ...' : ''}`;
  if (strays.length > 0) say(`Ignored ${strays.length} other file(s) in ${folder}: ${shown}`);
  return chosen.map((name) => join(folder, name));
}

/** The files PREFIX-INDEX.raw, by index. If the data set was renamed and none has its prefix, any one prefix will do. */
function numbered(names: string[], wanted: string, folder: string): string[] {
  const files = names.flatMap((name) => {
    const [, prefix, index] = /^(.*)-(\d+)\.raw$/i.exec(name) ?? [];
    return index ? { name, prefix, index: Number(index) } : [];
  });
  const prefixes = new Set(files.map(({ prefix }) => prefix));
  const chosen = files
    .filter(({ prefix }) => prefix === wanted || prefixes.size === 1)
    .sort((a, b) => a.index - b.index);
  if (chosen.length === 0) throw new InputError(`${folder} has no files like ${wanted}-1.raw: name the volumes so.`);
  const twin = chosen.findIndex(({ index }, i) => index === chosen[i - 1]?.index);
  if (twin < 0) return chosen.map(({ name }) => name);
  throw new InputError(`${chosen[twin - 1].name} and ${chosen[twin].name} in ${folder} have one index: remove one.`);
}

async function listDataset(folder: string, wanted: string | undefined, say: Say): Promise<Listing> {
  const path = join(folder, 'dataset.json');
  const word = z.union([z.string(), z.number()]).transform(String);
  const rules = {
    name: word.describe("the data set's name"),
    dims: z.array(z.int().positive()).length(3).describe('three whole numbers, [X, Y, Z]'),
    vars: z.array(word).min(1).describe('a list of subfolders'),
    total_samples: z.int().nonnegative().describe('a whole number'),
  };
  const { values, warnings } = checkConfig(await readConfig(path), rules, path);
  const { name = basename(resolve(folder)), dims, vars = ['default'], total_samples: total } = values;
  for (const warning of warnings) say(`Warning: ${warning}`);
  if (!dims) throw new InputError(`${path} has no dims: add "dims": [X, Y, Z].`);
  const variable = wanted ?? (vars.length === 1 ? vars[0] : 'default');
  if (!vars.includes(variable)) {
    throw new InputError(`${path} has no variable "${variable}": choose one of ${vars.join(', ')} with --var.`);
  }
  const inner = join(folder, variable);
  const paths = await pick(inner, (names) => numbered(names, `${name}-${variable}`, inner), say);
  if (total !== undefined && total !== paths.length) {
    say(`Warning: ${path} gives total_samples ${total}, but ${inner} holds ${paths.length} volumes.`);
  }
  return { name: `${name}_${variable}`, paths, dims };
}

async function listFolder(folder: string, say: Say): Promise<Listing> {
  const choose = (names: string[]): string[] => {
    // Beside detached headers, the other files are their values.
    const headers = names.filter((name) => /\.nhdr$/i.test(name));
    return headers.length > 0 ? headers : names.filter((name) => VOLUME_FILE.test(name));
  };
  const paths = await pick(folder, choose, say);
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
  if (variable !== undefined) throw new InputError(`${source} has no dataset.json, so no "${variable}": drop --var.`);
  return (await isFolder(source)) ? listFolder(source, say) : { paths: [source] };
}

/** Checks the header or the length of every file, so that a bad one stops the run before it starts. */
export async function findSeries(source: string, options: SeriesOptions, say: Say): Promise<Series> {
  const { name, paths, dims } = await list(source, options.var, say);
  const [start, end] = options.tsRange ?? [0, paths.length];
  if (!([start, end].every(Number.isInteger) && start >= 0 && start < end && end <= paths.length)) {
    throw new InputError(
      `The range ${start},${end} does not fit the ${paths.length} volume(s) of ${source}: give 0 <= START < END <= ${paths.length}.`,
    );
  }
  const reading = { dims: options.dims ?? dims, type: options.type, bigEndian: options.bigEndian, fill: options.fill };
  const members = paths.map((path, step) => ({ path: resolve(path), step })).slice(start, end);
  const { grid, type, spacing } = await openVolume(paths[start], reading);
  const owners = new Map<string, string>();
  for (const member of members) {
    const path = paths[member.step];
    const other = await openVolume(path, reading);
    if (`${other.grid} ${other.type}` !== `${grid} ${type}`) {
      throw new InputError(
        `${path} is ${other.grid.join(' x ')} ${other.type}, but ${paths[start]} is ${grid.join(' x ')} ${type}: encode them apart.`,
      );
    }
    const twin = owners.get(stemOf(member));
    if (twin) throw new InputError(`${twin} and ${path} would give models of one name: move one of them away.`);
    owners.set(stemOf(member), path);
  }
  return { name, members, reading, grid, type, spacing };
}
