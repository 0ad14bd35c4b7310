/** The files of a folder that hold a series, and a note on those that do not. */

import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { firstFew } from '../../../../formats/errors.ts';
import { explain } from '../../../../formats/node/file-errors.ts';
import { checkNotForeign, naturalSort } from '../../../../formats/node/folder.ts';

export interface Listing {
  name?: string;
  paths: string[];
  dims?: number[];
  /** Set if the files are those of a plain folder, and so may be slices. */
  folder?: string;
}

export type Say = (note: string) => void;

export async function pickFiles(folder: string, choose: (names: string[]) => string[], say: Say): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw explain(error, 'read', folder);
  });
  const names = naturalSort(
    entries.flatMap((entry) => (entry.isDirectory() || entry.name[0] === '.' ? [] : entry.name)),
  );
  const files = entries.filter((entry) => entry.isFile()).map(({ name }) => name);
  const chosen = choose(names);
  if (chosen.length === 0) checkNotForeign(folder, files);
  const taken = new Set(chosen);
  const strays = names.filter((name) => !taken.has(name));
  if (strays.length > 0) say(`Ignored ${strays.length} other file(s) in ${folder}: ${firstFew(strays, 3)}`);
  return chosen.map((name) => join(folder, name));
}
