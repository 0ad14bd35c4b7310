/** `fieldcast train volume`, once its flags are parsed. */
import { dirname, join, resolve } from 'node:path';
import { InputError } from '../../../formats/errors.ts';
import { renderFolder } from '../../../runtime/node/render-folder.ts';
import { compare, type Job, listedJobs, methodJobs } from '../../../trainer/methods/volume/fit/batch.ts';
import type { Plan } from '../../../trainer/methods/volume/fit/plan.ts';
import { makePlan } from '../../../trainer/methods/volume/fit/planning.ts';
import { type Submission, submitPlan } from '../../../trainer/methods/volume/fit/slurm.ts';
import { runPlan, runTask } from '../../../trainer/methods/volume/fit/train.ts';
import type { VolumeMethod, VolumeOptions } from '../../../trainer/methods/volume/options.ts';
import type { VolumeRun } from '../../../trainer/methods/volume/output/report.ts';
import { Workspace } from '../../../trainer/methods/volume/output/workspace.ts';
import { columns, ExitError, printResult, say } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';

export interface VolumeFlags extends Omit<VolumeOptions, 'output' | 'method'> {
  output?: string;
  method?: VolumeMethod[];
  resultsDir?: string;
  batch?: string;
  row?: number;
  slurm?: boolean;
  sbatch?: string[];
  task?: 'pretrain' | 'gather' | number;
  json?: boolean;
  dataset?: string;
  root_data_dir?: string;
  model_dir?: string;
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
  const workspace = new Workspace(run.output);
  const models = workspace.isOneFile ? run.output : `${run.volumes.length} model(s) to ${run.output}`;
  const beside = ['volumes.csv', 'report.png'].map((name) => workspace.path(name)).join(' and ');
  printResult(flags, run, [...tableOf([run]), `Wrote ${models}, with ${beside}.`]);
}

async function oneTask(output: string, task: NonNullable<VolumeFlags['task']>, flags: VolumeFlags): Promise<void> {
  const run = await watched((options) => runTask(output, task, { threads: flags.threads, ...options }));
  if (!run) return printResult(flags, { output, task }, [`Task ${task} is done.`]);
  if (run.unfinished.length === 0) return printRun(flags, run);
  const { members } = await new Workspace(output).readPlan();
  const tasks = run.unfinished.map((step) => step - members[0].step);
  throw new ExitError(
    `The table lacks task(s) ${tasks.join(', ')}: see their logs. Run each with --task, or repeat the command with --resume.`,
    1,
  );
}

function sourceOf(dataset: string | undefined, flags: VolumeFlags): string {
  const { root_data_dir: root, batch } = flags;
  const name = dataset ?? flags.dataset;
  if (batch) return name ?? root ?? '.';
  if (name === undefined) throw new InputError('Name the volume, or the folder of the series. See --help.');
  return root ? join(root, name) : name;
}

async function jobsOf(source: string, flags: VolumeFlags): Promise<{ all: Job[]; chosen: Job[] }> {
  const { batch, row, method } = flags;
  if (row && !batch) throw new InputError(`--row ${row} picks from a list: give one with --batch.`);
  if (batch && (method || flags.var || flags.tsRange)) {
    throw new InputError(`${batch} gives each row its method, variable and range: drop those flags.`);
  }
  const usual = [{ source, folder: '', options: {} }];
  const all = batch ? await listedJobs(batch, source) : method ? methodJobs(source, method) : usual;
  if (row && row > all.length) throw new InputError(`${batch} has no row ${row}: give 1 to ${all.length}.`);
  return { all, chosen: row ? [all[row - 1]] : all };
}

function printSubmissions(flags: VolumeFlags, submissions: Submission[]): void {
  const lines = submissions.flatMap(({ jobs, work }) => [
    `Submitted ${Object.entries(jobs)
      .map(([stage, id]) => `${stage} as job ${id}`)
      .join(', ')}.`,
    `Scripts and logs are in ${work}; the table will be in gather.log.`,
  ]);
  printResult(flags, { submissions }, lines);
}

export async function runTrainVolume(dataset: string | undefined, flags: VolumeFlags): Promise<void> {
  const { task, slurm, resultsDir } = flags;
  const output = flags.output ?? flags.model_dir;
  if (!output) throw new InputError('Give the folder for the models with -o. See --help.');
  if (task !== undefined) return oneTask(output, task, flags);
  if (flags.sbatch && !slurm) throw new InputError('--sbatch is for a cluster: add --slurm.');
  const { all, chosen } = await jobsOf(sourceOf(dataset, flags), flags);
  const isComparison = all[0].folder !== '';
  if (new Workspace(output).isOneFile && (isComparison || resultsDir)) {
    throw new InputError(`-o ${output} is one model: with these flags, give a folder.`);
  }
  if (slurm && resultsDir) throw new InputError('--slurm returns before there are models: use "render" afterwards.');

  // Every job is planned before any is run, so that a slip in the last row does not wait for hours to show.
  let began = performance.now();
  const planned: { plan: Plan; options: VolumeOptions; folder: string }[] = [];
  for (const { source, folder, options: own } of chosen) {
    const options = { ...flags, method: undefined, ...own, output: join(output, folder) };
    const plan = await makePlan(source, { ...options, reporter: { message: say } });
    if (resultsDir && resolve(resultsDir, folder) === dirname(plan.members[0].path)) {
      throw new InputError(
        `--results-dir ${resultsDir} holds the sources, which decoding would replace: name another.`,
      );
    }
    planned.push({ plan, options, folder });
  }
  const submissions: Submission[] = [];
  for (const { plan, options, folder } of planned) {
    if (slurm) {
      submissions.push(await submitPlan(plan, options));
      continue;
    }
    const run = await watched((display) => runPlan(plan, { ...options, ...display }, began));
    if (resultsDir) await renderFolder(options.output, join(resultsDir, folder), { threads: flags.threads });
    if (!isComparison) return printRun(flags, run);
    began = performance.now();
  }
  if (slurm) return printSubmissions(flags, submissions);
  const runs = await compare(all, output);
  printResult(flags, { output, runs }, [...tableOf(runs), `Wrote the models and comparison.csv to ${output}.`]);
}
