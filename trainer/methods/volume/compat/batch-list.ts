/** Meta-INR's CSV list of runs. */
import { join } from 'node:path';
import { InputError, quote } from '../../../../formats/errors.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { splitDelimited } from '../../../../formats/table/delimited.ts';
import { decodeText } from '../../../../formats/text.ts';
import type { VolumeInput } from '../data/series.ts';
import { methods, type VolumeMethod, type VolumeOptions } from '../options.ts';

const COLUMNS = ['target', 'dataset', 'var', 'ts_range_st', 'ts_range_end'];
const TARGETS: Record<string, VolumeMethod> = { metainr: 'meta', baseline: 'pretrained' };

export interface BatchEntry {
  source: VolumeInput;
  /** Its own folder, within the output. */
  folder: string;
  options: Partial<VolumeOptions>;
}

function parseRow([target, dataset, variable, start, end]: string[], root: string, where: string): BatchEntry {
  const name = target.toLowerCase();
  const passes = Number(/^inr(\d+)$/.exec(name)?.[1]) || undefined;
  const method = passes ? 'scratch' : methods.find((known) => known === name || known === TARGETS[name]);
  if (!method) throw new InputError(`${where}: the target is ${quote(target)}: give MetaINR, baseline, or INR100.`);
  for (const folder of [dataset, variable]) {
    if (!/^(?!\.\.?$)[^\\/]+$/.test(folder)) throw new InputError(`${where}: ${quote(folder)} is no folder's name.`);
  }
  for (const bound of [start, end]) {
    if (!/^\d+(\.0*)?$/.test(bound)) throw new InputError(`${where}: ${quote(bound)} is no step: give a whole number.`);
  }
  const tsRange: [number, number] = [Number(start), Number(end)];
  // The passes in a target's name are its budget, whatever the command gives the other rows.
  const budget = passes && { passes, time: undefined, steps: undefined, adaptSteps: undefined };
  return {
    source: join(root, dataset),
    folder: join(`${dataset}_${variable}`, `${name}_${tsRange.join('_')}`),
    options: { method, var: variable, tsRange, ...budget },
  };
}

/** @param root the folder that holds the data sets */
export async function readBatchList(path: string, root: string): Promise<BatchEntry[]> {
  const { rows } = splitDelimited(await decodeText(await readBytes(path), path), path);
  const lowered = rows.map(({ cells }) => cells.map((cell) => cell.toLowerCase()));
  const at = lowered.findIndex((cells) => COLUMNS.every((column) => cells.includes(column)));
  const listed = rows.slice(at + 1).filter(({ isComment }) => !isComment);
  if (listed.length === 0) throw new InputError(`${path} lists no runs: give a row of ${COLUMNS} for each.`);
  // The original's lists have no header.
  const header = lowered[at] ?? COLUMNS;
  return listed.map(({ cells, line }) => {
    const ordered = COLUMNS.map((column) => cells[header.indexOf(column)] ?? '');
    return parseRow(ordered, root, `${path}, line ${line}`);
  });
}
