import { readdir } from 'node:fs/promises';
import { explain } from '../../../../formats/node/file-errors.ts';
import { naturalSort } from '../../../../formats/node/folder.ts';

export async function namesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error) => Promise.reject(explain(error, 'read', folder)));
  return naturalSort(names.filter((name) => !/^(\.|__MACOSX$)/.test(name)));
}

/** For a message. */
export function firstFew(names: string[]): string {
  return (names.length > 6 ? [...names.slice(0, 6), '...'] : names).join(', ') || 'nothing';
}
