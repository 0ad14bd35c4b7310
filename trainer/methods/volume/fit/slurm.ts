/** A run as Slurm jobs: pretraining, then an array with one task for each volume, then the table. */

import { join, resolve } from 'node:path';
import { InputError, messageOf } from '../../../../formats/errors.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { packageFile } from '../../../../runtime/node/package.ts';
import type { SlurmOptions } from '../options.ts';
import { summarise } from '../output/report.ts';
import { Workspace } from '../output/workspace.ts';
import type { Plan } from './plan.ts';
import { makePlan } from './planning.ts';
import { arrayLimit, noteJobs, slurm } from './queue.ts';

type JobName = 'pretrain' | 'adapt' | 'gather';

/** The jobs that were submitted to Slurm for one run. */
export interface Submission {
  output: string;
  /**
   * Slurm's ids. A job with nothing left to do is not submitted. A series too long for one array has further ones,
   * named after their first task.
   */
  jobs: Partial<Record<JobName | `adapt-${number}`, string>>;
  /** Holds the scripts and their logs. */
  work: string;
}

function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function scriptOf(job: JobName, output: string, { threads = 1, device }: SlurmOptions): string {
  const command = [process.execPath, packageFile('dist/cli/main.js'), 'train', 'volume', '-o', output];
  if (device) command.push('--device', device);
  const task = job === 'adapt' ? `"$((\${1:-0} + SLURM_ARRAY_TASK_ID))"` : job;
  return `#!/bin/sh
#SBATCH --job-name=fieldcast-${job}
#SBATCH --cpus-per-task=${job === 'gather' ? 1 : threads}
#SBATCH --output=${job === 'adapt' ? 'adapt-%a' : job}.log
exec ${command.map(shellWord).join(' ')} --threads "\${SLURM_CPUS_PER_TASK:-1}" --task ${task}
`;
}

/** Ascending numbers in sbatch's form: 0-3,7. */
export function arraySpec(indices: number[]): string {
  const listed = new Set(indices);
  const starts = indices.filter((index) => !listed.has(index - 1));
  const ends = indices.filter((index) => !listed.has(index + 1));
  return starts.map((start, i) => (start === ends[i] ? start : `${start}-${ends[i]}`)).join();
}

async function sbatch(job: JobName, args: string[], cwd: string, submitted: Submission['jobs']): Promise<string> {
  try {
    return (await slurm('sbatch', ['--parsable', ...args], cwd)).trim().split(';')[0];
  } catch (error) {
    const { code, stderr } = error as { code?: unknown; stderr?: string };
    if (code === 'ENOENT') throw new InputError('There is no sbatch here: run this on a login node, or drop `slurm`.');
    const ids = Object.values(submitted);
    const undo = ids.length > 0 ? ` Cancel what was submitted before it with: scancel ${ids.join(' ')}` : '';
    throw new InputError(`Slurm refused ${job}.sh (${stderr?.trim() || messageOf(error)}). See \`sbatch\`.${undo}`);
  }
}

export async function submitPlan(plan: Plan, options: SlurmOptions): Promise<Submission> {
  const workspace = new Workspace(resolve(options.output));
  await workspace.begin(plan, options.resume);
  const jobs: Submission['jobs'] = {};
  const submit = async (job: JobName, args: string[], offset?: number): Promise<string> => {
    await writeAtomic(join(workspace.work, `${job}.sh`), scriptOf(job, workspace.output, options));
    const script = [`${job}.sh`, ...(offset === undefined ? [] : [String(offset)])];
    const id = await sbatch(job, [...(options.sbatch ?? []), ...args, ...script], workspace.work, jobs);
    jobs[offset ? (`adapt-${offset}` as const) : job] = id;
    await noteJobs(workspace.work, Object.values(jobs).map(String));
    return id;
  };
  const unfinished = (await summarise(plan, workspace)).unfinished.map((step) => step - plan.members[0].step);

  if (plan.pretraining && !(await workspace.finished('start'))) await submit('pretrain', []);
  // If pretraining fails the array is cancelled, not left waiting, and the table's log says what is missing.
  const afterStart = jobs.pretrain ? [`--dependency=afterok:${jobs.pretrain}`, '--kill-on-invalid-dep=yes'] : [];
  const limit = await arrayLimit();
  const arrays: string[] = [];
  for (const offset of new Set(unfinished.map((task) => task - (task % limit)))) {
    const indices = unfinished.map((task) => task - offset).filter((index) => index >= 0 && index < limit);
    const log = offset > 0 ? [`--output=adapt-${offset}+%a.log`] : [];
    arrays.push(await submit('adapt', [`--array=${arraySpec(indices)}`, ...log, ...afterStart], offset));
  }
  await submit('gather', arrays.length > 0 ? [`--dependency=afterany:${arrays.join(':')}`] : []);
  return { output: options.output, jobs, work: workspace.work };
}

/** `trainVolumes` on a cluster whose nodes see the same files. It returns once the jobs are queued. */
export const submitVolumes = guarded(async (source: string, options: SlurmOptions): Promise<Submission> => {
  return submitPlan(await makePlan(source, { ...options, slurm: true }), options);
});
