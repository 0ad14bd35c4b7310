/** Several runs from one call, the methods side by side or the rows of a CSV list, and a table that compares them. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { encodeCsv } from '../../../../formats/csv.ts';
import { InputError } from '../../../../formats/errors.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { checkOptions } from '../../../../formats/options.ts';
import { type BatchEntry, readBatchList } from '../compat/batch-list.ts';
import type { VolumeInput } from '../data/series.ts';
import { batchSchema, type VolumeBatchOptions, type VolumeOptions } from '../options.ts';
import { rounded, summarise, type VolumeRun } from '../output/report.ts';
import { Workspace } from '../output/workspace.ts';
import type { Plan } from './plan.ts';
import { makePlan } from './planning.ts';
import { type Submission, submitPlan } from './slurm.ts';
import { partsOf, runPlan } from './train.ts';

/** Writes comparison.csv, of those entries that have results by now, whichever call ran them. */
async function compare(entries: BatchEntry[], output: string): Promise<VolumeRun[]> {
  const runs: VolumeRun[] = [];
  for (const { folder } of entries) {
    const workspace = new Workspace(join(output, folder));
    if (existsSync(workspace.work)) runs.push(await summarise(await workspace.readPlan(), workspace));
  }
  const started = runs.filter(({ volumes }) => volumes.length > 0);
  const header = ['data', 'method', 'volumes', 'steps', 'psnr', 'ratio', 'pretraining_s', 'encoding_s', 'folder'];
  const rows = started.map((run) => [
    ...[run.name, run.method, run.volumes.length, run.steps],
    ...[run.psnr, run.ratio, run.pretrainingSeconds, run.encodingSeconds].map(rounded),
    run.output,
  ]);
  await writeAtomic(join(output, 'comparison.csv'), encodeCsv(header, rows));
  return started;
}

async function listEntries(source: VolumeInput, options: VolumeBatchOptions): Promise<BatchEntry[]> {
  const { batch, method } = options;
  const { method: names = [undefined] } = checkOptions(batchSchema, { ...options, method: method && [method].flat() });
  const folderFor = (name = ''): string => (names.length > 1 ? name : '');
  if (!batch) return names.map((name) => ({ source, folder: folderFor(name), options: { method: name } }));
  if (typeof source === 'string') return readBatchList(batch, source);
  throw new InputError(`${batch} names data sets: give their folder in place of arrays.`);
}

/** `trainVolumes` or `submitVolumes`, for each method or each row. For a list, `source` holds the data sets. */
export const trainVolumeBatch = guarded(
  async (
    source: VolumeInput,
    options: VolumeBatchOptions,
  ): Promise<{ runs: VolumeRun[]; submissions: Submission[] }> => {
    const began = performance.now();
    const entries = await listEntries(source, options);
    const { output, batch, row, slurm, resultsDir, reporter } = options;
    const isComparison = entries[0].folder !== '';
    if (row && row > entries.length) throw new InputError(`${batch} has no row ${row}: give 1 to ${entries.length}.`);
    if (slurm && typeof source !== 'string')
      throw new InputError('Other nodes cannot see arrays: give files with `slurm`.');
    if (isComparison && new Workspace(output).isOneFile) {
      throw new InputError(`\`output\` ${output} is one model: for several runs, give a folder.`);
    }

    // Every run is planned before any starts, so that a slip in the last row does not wait for hours to show.
    const planned: [Plan, VolumeOptions][] = [];
    for (const entry of row ? [entries[row - 1]] : entries) {
      const folders = { output: join(output, entry.folder), resultsDir: resultsDir && join(resultsDir, entry.folder) };
      const own = { ...options, method: undefined, ...entry.options, ...folders };
      planned.push([await makePlan(entry.source, own), own]);
    }
    const runs: VolumeRun[] = [];
    const submissions: Submission[] = [];
    const reporterFor = partsOf(reporter, planned.length, () => (performance.now() - began) / 1000);
    for (const [index, [plan, own]] of planned.entries()) {
      const watched = planned.length > 1 ? { ...own, reporter: reporterFor(index) } : own;
      if (slurm) submissions.push(await submitPlan(plan, own));
      else runs.push(await runPlan(plan, watched, index === 0 ? began : performance.now()));
    }
    return { runs: isComparison && !slurm ? await compare(entries, output) : runs, submissions };
  },
);
