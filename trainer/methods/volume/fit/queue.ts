/** What Slurm knows: which of a folder's jobs have not ended, and how long an array may be. */

import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../../../../formats/errors.ts';
import { codeOf } from '../../../../formats/node/file-errors.ts';
import { readEarlierOutput, removeOutput, writeAtomic } from '../../../../formats/node/files.ts';

/** In a run's `work/`: the ids of its jobs, with commas between. */
const JOBS = 'jobs.txt';
/** Slurm's own default. */
const USUAL_ARRAY_SIZE = 1001;

export async function slurm(command: string, args: string[], cwd?: string): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd })).stdout;
}

export function noteJobs(work: string, ids: string[]): Promise<void> {
  return writeAtomic(join(work, JOBS), ids.join());
}

/** Jobs read the plan only when they start, so a new plan would take the place of theirs. */
export async function checkNonePending({ work, output }: { work: string; output: string }): Promise<void> {
  const path = join(work, JOBS);
  if (!existsSync(path)) return;
  const ids = Buffer.from(await readEarlierOutput(path)).toString();
  const listed = await slurm('squeue', ['--noheader', '--format=%F', `--jobs=${ids}`]).catch((error) => {
    // The folder was copied off the cluster, or Slurm has forgotten the jobs.
    if (codeOf(error) === 'ENOENT' || /invalid job id/i.test(messageOf(error))) return '';
    throw new InputError(
      `Slurm does not say whether the jobs in ${output} have ended (${error.stderr?.trim()}). ` +
        `If they have, delete ${path}.`,
    );
  });
  const pending = [...new Set(listed.match(/\d+/g))];
  if (pending.length === 0) return removeOutput(path);
  throw new InputError(
    `${output} has Slurm jobs that have not ended: wait for them, use another \`output\`, ` +
      `or run scancel ${pending.join(' ')}`,
  );
}

/** An array's indices must stay below this. */
export async function arrayLimit(): Promise<number> {
  const configuration = await slurm('scontrol', ['show', 'config']).catch(() => '');
  const limits = [...configuration.matchAll(/(?:MaxArraySize|max_array_tasks)\s*=\s*([1-9]\d*)/g)];
  return limits.length > 0 ? Math.min(...limits.map(([, limit]) => Number(limit))) : USUAL_ARRAY_SIZE;
}
