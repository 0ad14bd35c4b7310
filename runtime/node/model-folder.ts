/** Finds the model files of a folder. Node only. */

import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { InputError } from '../../formats/errors.ts';
import { explain } from '../../formats/node/file-errors.ts';
import { readBytes, writeAtomic } from '../../formats/node/files.ts';
import { naturalSort } from '../../formats/node/folder.ts';
import { decodeText } from '../../formats/text.ts';

/** A file that names, one a line, the files and folders beside it that are not models for users. */
const IGNORE_FILE = '.fieldcastignore';

export interface ModelEntry {
  /** Its path below the folder, with slashes and without `.onnx`. */
  name: string;
  path: string;
  isLink: boolean;
}

export function modelName(path: string): string {
  return basename(path).replace(/\.onnx$/i, '');
}

/** Keeps these files and folders of `folder` out of every search for models. */
export function ignoreModels(folder: string, names: string[]): Promise<void> {
  return writeAtomic(join(folder, IGNORE_FILE), names.map((name) => `${name}\n`).join(''));
}

async function readIgnored(path: string): Promise<string[]> {
  const text = await decodeText(await readBytes(path), path);
  const lines = text.normalize().split(/[\r\n]+/);
  return lines.map((line) => line.trim().replace(/[\\/]$/, ''));
}

/** Hidden and ignored files, linked folders and inner folders that cannot be read are passed over. */
export async function findModels(folder: string, depth: number): Promise<ModelEntry[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => {
    throw explain(error, 'read', folder);
  });
  const ignored = entries.some(({ name }) => name === IGNORE_FILE) ? await readIgnored(join(folder, IGNORE_FILE)) : [];
  const found: ModelEntry[] = [];
  for (const entry of entries.filter(({ name }) => !name.startsWith('.') && !ignored.includes(name.normalize()))) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) {
      const inner = depth > 1 ? await findModels(path, depth - 1).catch(() => []) : [];
      for (const model of inner) found.push({ ...model, name: `${entry.name}/${model.name}` });
    } else if (/\.onnx$/i.test(entry.name)) found.push({ name: modelName(path), path, isLink: entry.isSymbolicLink() });
  }
  return found;
}

/** The paths of the models directly in `folder`, in natural order. There must be some. */
export async function listModels(folder: string): Promise<string[]> {
  const paths = naturalSort((await findModels(folder, 1)).map(({ path }) => path));
  if (paths.length === 0) throw new InputError(`${folder} holds no .onnx files: give the folder that has the models.`);
  return paths;
}
