/** The demo's files have names that users' own have too, so it keeps a list of the marks of those that it wrote. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../formats/errors.ts';
import { checkWritable, readEarlierOutput, writeAtomic } from '../../../formats/node/files.ts';
import { markOf } from '../../../formats/node/marks.ts';

const LIST = '.fieldcast-demo';
const NAMES = [
  'images.npy',
  'settings.csv',
  'target.npy',
  'inversion.png',
  'beam.onnx',
  'beam.report.png',
  'beam.loss.csv',
];

async function textOf(path: string): Promise<string | undefined> {
  return existsSync(path) ? Buffer.from(await readEarlierOutput(path)).toString() : undefined;
}

/** @param settings the table that the demo is about to write, by which a folder without a list is known as its own */
export async function checkOwnFiles(folder: string, settings: string): Promise<void> {
  const list = await textOf(join(folder, LIST));
  const isOwn = list === undefined && (await textOf(join(folder, 'settings.csv'))) === settings;
  // A checkpoint changes as training goes on, so it is known only by the list beside it.
  for (const name of list === undefined ? [...NAMES, 'beam.checkpoint'] : NAMES) {
    const path = join(folder, name);
    await checkWritable(path);
    if (isOwn || !existsSync(path) || list?.split('\n').includes(`${markOf(path)} ${name}`)) continue;
    throw new InputError(`${path} is not the demo's own, and would be lost: give another \`output\`.`);
  }
}

export function listOwnFiles(folder: string): Promise<void> {
  return writeAtomic(join(folder, LIST), NAMES.map((name) => `${markOf(join(folder, name))} ${name}\n`).join(''));
}
