import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import {
  access,
  constants,
  type FileHandle,
  lstat,
  mkdir,
  open,
  readdir,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { bytesOf } from '../array.ts';
import { checkUnpacked } from '../limits.ts';
import type { Table } from '../table/columns.ts';
import { cannot, codeOf, explain } from './file-errors.ts';
import { asEarlierOutput, changing, noteInput, noteOutput } from './overwrite.ts';

type Content = Uint8Array | string | AsyncIterable<Uint8Array>;

/** A whole file. A missing file, a folder or a lack of permission is an InputError. */
export async function readBytes(path: string): Promise<Uint8Array> {
  let file: FileHandle | undefined;
  noteInput(path);
  try {
    file = await open(path, 'r');
    checkUnpacked(path, (await file.stat()).size);
    return bytesOf(await file.readFile());
  } catch (error) {
    throw explain(error, 'read', path);
  } finally {
    await file?.close();
  }
}

/** A file that the work may go on to replace: its own notes, or the model that it starts from. */
export function readEarlierOutput(path: string): Promise<Uint8Array> {
  return asEarlierOutput(() => readBytes(path));
}

/** A table of settings. The path may end in `:sheet` for a workbook, or `:array` for an .npz or HDF5 file. */
export async function readTable(path: string): Promise<Table> {
  return (await import('./tables.ts')).readTableFile(path);
}

interface Destination {
  /** Absolute, with symbolic links followed, so that a link stays a link. */
  target: string;
  /** The permissions of the file being replaced. */
  mode?: number;
  /** A device or a pipe, which a rename would destroy. */
  isStream?: boolean;
}

async function findDestination(path: string): Promise<Destination> {
  if (/[\\/]$/.test(path)) throw cannot('write', path, 'EISDIR');
  const status = await stat(resolve(path)).catch((error) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!status) return { target: resolve(path) };
  if (status.isDirectory()) throw cannot('write', path, 'EISDIR');
  await access(path, constants.W_OK);
  return status.isFile()
    ? { target: await realpath(path), mode: status.mode & 0o777 }
    : { target: path, isStream: true };
}

/** Hidden, so that one left by a killed process is not taken for data. */
function temporaryName(folder: string, target: string): string {
  return join(folder, `.${basename(target).slice(0, 40)}.${randomBytes(6).toString('hex')}.tmp`);
}

/** The folders above `target` that do not exist yet, deepest first. */
async function missingFolders(target: string): Promise<string[]> {
  const folder = dirname(target);
  const exists = await stat(folder).then(Boolean, () => false);
  return exists || folder === target ? [] : [folder, ...(await missingFolders(folder))];
}

/** The temporary files being written, which `process.exit()` would otherwise leave behind. */
const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** Waits between attempts, in ms: a virus scanner or a backup lets go within a second or two. */
const PATIENCE = [10, 30, 100, 300, 600, 1000];

/** On Windows and its shares, a file cannot be replaced or removed while any program reads it. */
async function onceReleased(change: () => Promise<void>): Promise<void> {
  for (const wait of PATIENCE) {
    try {
      return await change();
    } catch (error) {
      if (!['EPERM', 'EACCES', 'EBUSY'].includes(codeOf(error) ?? '')) throw error;
      await setTimeout(wait);
    }
  }
  await change().catch((error) => {
    // Windows has one code for a file that is open and one that is protected, and protection was checked before.
    throw process.platform === 'win32' && codeOf(error) === 'EPERM' ? Object.assign(error, { code: 'EBUSY' }) : error;
  });
}

async function replace({ target, mode }: Destination, content: Content): Promise<void> {
  const created = await missingFolders(target);
  const temporary = temporaryName(dirname(target), target);
  if (unfinished.size === 0) process.on('exit', removeUnfinished);
  unfinished.add(temporary);
  try {
    for (const folder of created.toReversed()) {
      await mkdir(folder).catch((error) => {
        if (codeOf(error) !== 'EEXIST') throw error;
      });
    }
    const file = await open(temporary, 'wx', mode);
    try {
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await onceReleased(() => rename(temporary, target));
  } catch (error) {
    // A failure to tidy up must not hide the failure that caused it.
    await rm(temporary, { force: true }).catch(() => {});
    for (const folder of created) await rmdir(folder).catch(() => {});
    throw error;
  } finally {
    unfinished.delete(temporary);
    if (unfinished.size === 0) process.off('exit', removeUnfinished);
  }
}

/**
 * Writes a file whole or not at all, creating its folders. After any failure, or a kill at any moment, an earlier
 * file of that name is untouched.
 */
export async function writeAtomic(path: string, content: Content): Promise<void> {
  try {
    const destination = await findDestination(path);
    await changing(path, () => (destination.isStream ? writeFile(path, content) : replace(destination, content)));
  } catch (error) {
    throw explain(error, 'write', path);
  }
}

/** Removes an earlier output, or a folder of them, that would pass for a part of the new one. */
export async function removeOutput(path: string): Promise<void> {
  const isFolder = (await lstat(path).catch(() => undefined))?.isDirectory();
  for (const name of isFolder ? await readdir(path) : []) await removeOutput(join(path, name));
  await changing(path, () => onceReleased(() => rm(path, { recursive: true, force: true })));
}

/** Fails now if `writeAtomic(path)` would fail at the end of a long run. It leaves nothing behind. */
export async function checkWritable(path: string): Promise<void> {
  try {
    const { target, isStream } = await findDestination(path);
    if (isStream) return;
    noteOutput(path);
    // Only writing tells the truth: permission bits miss full disks and network shares.
    const probe = temporaryName(dirname((await missingFolders(target)).at(-1) ?? target), target);
    try {
      await writeFile(probe, '\n', { flag: 'wx' });
    } finally {
      await rm(probe, { force: true }).catch(() => {});
    }
  } catch (error) {
    throw explain(error, 'write', path);
  }
}
