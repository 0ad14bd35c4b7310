/** Finding the folders of a data set. */
import { statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { explain } from '../../formats/node/file-errors.ts';
import { naturalSort } from '../../formats/node/folder.ts';

export function isFolder(...parts: string[]): boolean {
  try {
    return statSync(join(...parts)).isDirectory();
  } catch {
    return false;
  }
}

/** The visible names in `folder` that match, in natural order. */
export async function namesIn(folder: string, pattern = /./): Promise<string[]> {
  const names = await readdir(folder).catch((error) => {
    throw explain(error, 'read', folder);
  });
  return naturalSort(names.filter((name) => !/^(\.|__MACOSX$)/.test(name) && pattern.test(name)));
}

export async function foldersIn(folder: string): Promise<string[]> {
  return (await namesIn(folder)).filter((name) => isFolder(folder, name));
}
