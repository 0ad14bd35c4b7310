import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../errors.ts';
import { foreignFormat, identify } from '../identify.ts';
import { explain } from './file-errors.ts';
import { withFile } from './file-source.ts';
import { noteInput } from './overwrite.ts';

export const imageExtension = /\.(png|tiff?|jpe?g|webp|gif|bmp|p[gpn]m|np[yz]|mrcs?|mat|nc|emd|h5|hdf5?|nxs|cxi)$/i;
const arrayExtension = /\.(np[yz]|mat|nc|emd|h5|hdf5?|nxs|cxi)$/i;

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Runs of digits compare by value, so 2 comes before 10. The same on every machine, unlike a locale's order. */
export function naturalSort(names: string[]): string[] {
  const key = (name: string): string =>
    name
      .replace(imageExtension, '')
      .normalize('NFC')
      .toLowerCase()
      .replace(/\d+/g, (digits) => digits.padStart(32, '0'));
  return names
    .map((name) => ({ name, key: key(name) }))
    .sort((a, b) => compareText(a.key, b.key) || compareText(a.name, b.name))
    .map(({ name }) => name);
}

/** Two neighbours that natural order puts against the signs or decimals in their names, as 0.5 before 0.25. */
export function misorderedPair(names: string[]): [string, string] | undefined {
  // A hyphen after a letter or a digit is a separator, not a sign.
  const number = /(?:(?<![\p{L}\d])-)?\d+(?:\.\d+)?/gu;
  const valuesOf = (name: string): number[] => (name.match(number) ?? []).map(Number);
  for (let i = 1; i < names.length; i++) {
    const [a, b] = [names[i - 1], names[i]];
    if (a.replace(number, '') !== b.replace(number, '')) continue;
    const later = valuesOf(b);
    const differences = valuesOf(a).map((value, k) => value - later[k]);
    if ((differences.find(Boolean) ?? 0) > 0) return [a, b];
  }
  return undefined;
}

/** For a folder without images: says so if it is, or holds, a format that is known but not read. */
export function checkNotForeign(folder: string, files: string[]): void {
  if (files.some((name) => /^(\.zarray|\.zgroup|zarr\.json)$/.test(name))) throw foreignFormat(folder, 'Zarr');
  for (const name of files.slice(0, 16)) withFile(join(folder, name), identify);
}

/** The names of a folder's images, in natural order. */
export async function listImages(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw explain(error, 'read', folder);
  });
  const visible = entries.filter(({ name }) => !/^(\.|~\$|__MACOSX$)/.test(name));
  const names: string[] = [];
  for (const entry of visible.filter(({ name }) => imageExtension.test(name))) {
    // A broken link stays in the list, to be reported when it is opened.
    const status = entry.isSymbolicLink() ? await stat(join(folder, entry.name)).catch(() => undefined) : entry;
    if (!status?.isDirectory()) names.push(entry.name);
  }
  if (names.length === 0) {
    const files = entries.filter((entry) => entry.isFile()).map(({ name }) => name);
    checkNotForeign(folder, files);
    const inner = visible.find((entry) => entry.isDirectory());
    const remedy = inner
      ? `If they are in a folder inside it, give that: ${join(folder, inner.name)}`
      : 'Check the path';
    throw new InputError(`${folder} holds no PNG, TIFF, JPEG, WebP, BMP, PGM, .npy, MRC or HDF5 files. ${remedy}.`);
  }
  // An array beside many pictures holds their settings, as does one that is named for them.
  const pictures = names.filter((name) => !arrayExtension.test(name));
  const images = pictures.length * 2 > names.length ? pictures : names;
  const unlabelled = images.filter((name) => !/^(param(eter)?s|settings|labels|metadata)\.(np[yz]|mat)$/i.test(name));
  const listed = naturalSort(unlabelled.length ? unlabelled : images);
  // Some are read only late in the work, or never.
  for (const name of listed) noteInput(join(folder, name));
  return listed;
}
