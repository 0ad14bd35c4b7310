/** `fieldcast train volume`, once its flags are parsed. */
import { join } from 'node:path';
import { InputError } from '../../../formats/errors.ts';
import { trainVolumeBatch } from '../../../trainer/methods/volume/fit/batch.ts';
import type { Submission } from '../../../trainer/methods/volume/fit/slurm.ts';
import { runTask, type TaskName } from '../../../trainer/methods/volume/fit/train.ts';
import type { VolumeBatchOptions } from '../../../trainer/methods/volume/options.ts';
import type { VolumeRun } from '../../../trainer/methods/volume/output/report.ts';
import { columns, ExitError, printResult } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';

export interface VolumeFlags extends VolumeBatchOptions {
  task?: TaskName;
  json?: boolean;
  dataset?: string;
  root_data_dir?: string;
}

function tableOf(runs: VolumeRun[]): string[] {
  const rows = runs.map((run) => [
    ...[run.name, run.method, String(run.volumes.length), String(run.steps)],
    ...[`${run.psnr.toFixed(2)} dB`, `${run.ratio.toFixed(1)}:1`],
    ...[run.pretrainingSeconds, run.encodingSeconds].map((seconds) => `${seconds.toFixed(1)} s`),
  ]);
  return columns([
    ['data', 'method', 'volumes', 'steps each', 'mean PSNR', 'ratio', 'pretraining', 'encoding'],
    ...rows,
  ]);
}

function printRun(flags: VolumeFlags, run: VolumeRun): void {
  const models = run.volumes.length > 1 ? `${run.volumes.length} models to ${run.output}` : run.files[0];
  printResult(flags, run, [...tableOf([run]), `Wrote ${models}, with ${run.files.slice(-2).join(' and ')}.`]);
}

function describeSubmission({ jobs, work }: Submission): string {
  const listed = Object.entries(jobs).map(([name, id]) => `${name} as job ${id}`);
  return `Submitted ${listed.join(', ')}.\nScripts and logs are in ${work}; the table will be in gather.log.`;
}

async function oneTask(task: TaskName, flags: VolumeFlags): Promise<void> {
  const { output, threads } = flags;
  const run = await watched((watch) => runTask(output, task, { threads, ...watch }));
  if (!run) return printResult(flags, { output, task }, [`Task ${task} is done.`]);
  if (run.unfinished.length === 0) return printRun(flags, run);
  const firstStep = Math.min(...run.unfinished, ...run.volumes.map(({ step }) => step));
  const tasks = run.unfinished.map((step) => step - firstStep).join(', ');
  const remedy = 'Run each with --task, or repeat the command with --resume.';
  throw new ExitError(`The table lacks task(s) ${tasks}: see their logs. ${remedy}`, 1);
}

export async function runTrainVolume(dataset: string | undefined, flags: VolumeFlags): Promise<void> {
  const { output, task, batch, root_data_dir: root } = flags;
  if (task !== undefined) return oneTask(task, flags);
  const name = dataset ?? flags.dataset;
  const source = batch ? (name ?? root ?? '.') : name && root ? join(root, name) : name;
  if (!source) throw new InputError('Name the volume, or the folder of the series. See --help.');
  const { runs, submissions } = await watched((watch) => trainVolumeBatch(source, { ...flags, ...watch }));
  if (flags.slurm) return printResult(flags, { submissions }, submissions.map(describeSubmission));
  if (!batch && runs.length === 1) return printRun(flags, runs[0]);
  printResult(flags, { output, runs }, [...tableOf(runs), `Wrote the models and comparison.csv to ${output}.`]);
}
