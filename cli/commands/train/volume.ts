import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError, messageOf } from '../../../formats/errors.ts';
import type { Submission } from '../../../trainer/methods/volume/fit/slurm.ts';
import type { TaskName } from '../../../trainer/methods/volume/fit/train.ts';
import type { VolumeBatchOptions } from '../../../trainer/methods/volume/options.ts';
import type { VolumeRun } from '../../../trainer/methods/volume/output/report.ts';
import { addSpellings } from '../../shared/command.ts';
import {
  axesFlag,
  collect,
  example,
  integerFrom,
  parseNames,
  parseNumber,
  parsePositive,
  parseSize,
} from '../../shared/flags.ts';
import { columns, ExitError, printResult } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';

interface VolumeFlags extends VolumeBatchOptions {
  task?: TaskName;
  json?: boolean;
  dataset?: string;
  root_data_dir?: string;
}

function tableOf(runs: VolumeRun[]): string[] {
  const rows = runs.map((run) => [
    ...[run.name, run.variant ?? run.method, String(run.volumes.length), String(run.steps)],
    ...[`${run.psnr.toFixed(2)} dB`, `${run.ratio.toFixed(1)}:1`],
    ...[run.pretrainingSeconds, run.encodingSeconds].map((seconds) => `${seconds.toFixed(1)} s`),
  ]);
  const table = columns([
    ['data', 'method', 'volumes', 'steps each', 'mean PSNR', 'ratio', 'pretraining', 'encoding'],
    ...rows,
  ]);
  return [...table, "The peak of each volume's PSNR is the range of its values."];
}

/** The last line of a run of networks. Programs that ask for JSON are spared its second or two. */
async function outlookOn(run: VolumeRun, { json, threads }: VolumeFlags): Promise<string[]> {
  if (json) return [];
  const { packedOutlook } = await import('../../../trainer/methods/volume/packed/outlook.ts');
  // The models are written by now, so a source that has gone since is no failure.
  const line = await packedOutlook(run, threads).catch(
    (error) => `--variant packed was not tried: ${messageOf(error)}`,
  );
  return line ? [line] : [];
}

async function printRun(flags: VolumeFlags, run: VolumeRun): Promise<void> {
  const models = run.volumes.length > 1 ? `${run.volumes.length} models to ${run.output}` : run.files[0];
  const wrote = `Wrote ${models}, with ${run.files.slice(-2).join(' and ')}.`;
  printResult(flags, run, [...tableOf([run]), wrote, ...(await outlookOn(run, flags))]);
}

function describeSubmission({ jobs, work }: Submission): string {
  const listed = Object.entries(jobs).map(([name, id]) => `${name} as job ${id}`);
  return `Submitted ${listed.join(', ')}.\nScripts and logs are in ${work}; the table will be in gather.log.`;
}

async function oneTask(task: TaskName, flags: VolumeFlags): Promise<void> {
  const { output, device, threads } = flags;
  const { runTask } = await import('../../../trainer/methods/volume/fit/train.ts');
  const run = await watched((watch) => runTask(output, task, { device, threads, ...watch }));
  if (!run) return printResult(flags, { output, task }, [`Task ${task} is done.`]);
  if (run.unfinished.length === 0) return printRun(flags, run);
  const firstStep = Math.min(...run.unfinished, ...run.volumes.map(({ step }) => step));
  const tasks = run.unfinished.map((step) => step - firstStep).join(', ');
  const remedy = 'Run each with --task, or repeat the command with --resume.';
  throw new ExitError(`The table lacks task(s) ${tasks}: see their logs. ${remedy}`, 1);
}

async function runTrainVolume(dataset: string | undefined, flags: VolumeFlags): Promise<void> {
  const { output, task, batch, root_data_dir: root } = flags;
  if (task !== undefined) return oneTask(task, flags);
  const name = dataset ?? flags.dataset;
  const source = batch ? (name ?? root ?? '.') : name && root ? join(root, name) : name;
  if (!source) throw new InputError('Name the volume, or the folder of the series. See --help.');
  const { trainVolumeBatch } = await import('../../../trainer/methods/volume/fit/batch.ts');
  const { runs, submissions } = await watched((watch) => trainVolumeBatch(source, { ...flags, ...watch }));
  if (flags.slurm) return printResult(flags, { submissions }, submissions.map(describeSubmission));
  if (!batch && runs.length === 1) return printRun(flags, runs[0]);
  const wrote = `Wrote the models and comparison.csv to ${output}.`;
  printResult(flags, { output, runs }, [...tableOf(runs), wrote, ...(await outlookOn(runs[0], flags))]);
}

function parseRange(text: string): number[] {
  const ends = /^\s*[([]?\s*(\d+)\s*[,:\s]\s*(\d+)\s*[)\]]?\s*$/.exec(text);
  if (!ends) throw new InvalidArgumentError('Give START,END, such as 80,100. They count from 0, and END is excluded.');
  return ends.slice(1).map(Number);
}

function parseMethods(text: string): string[] {
  return text === 'all' ? ['meta', 'pretrained', 'scratch'] : [...new Set(parseNames(text))];
}

function parseTask(text: string): string | number {
  return /^\d+$/.test(text) ? Number(text) : text;
}

function parseSwitch(text: string): boolean {
  if (!/^(true|false|1|0)$/i.test(text)) throw new InvalidArgumentError('Give true or false.');
  return /^(true|1)$/i.test(text);
}

export function addTrainVolume(train: Command): void {
  const command = train
    .command('volume')
    .description('compress a volume, or each volume of a series, into one small model')
    .argument('[dataset]', 'a file of one volume or several, a folder of volumes or slices, or one with a dataset.json')
    .requiredOption('-o, --output <folder>', 'where the models go; for one volume, also a .onnx file')
    .option('--variant <name>', 'network (default) runs in any onnxruntime; packed is smaller, for fieldcast alone')
    .option('--ratio <ratio>', 'how many times smaller each file is to be (default: about 50)', parsePositive)
    .option('--psnr <dB>', 'train until this quality is met', parsePositive)
    .option('--max-error <error>', "guarantee this bound on every voxel, in the data's units", parsePositive)
    .option('--method <names>', 'meta, pretrained or scratch; several, or all, to compare them', parseMethods)
    .option('--var <name>', 'the variable of a data set')
    .option('--ts-range <START,END>', 'volumes of a series, counted from 0; END is excluded', parseRange)
    .option('--size <XxYxZ>', 'of headerless files, x fastest; one number for a cube', parseSize)
    .option('--type <type>', 'of headerless files: uint8, int16, float64, ... (default: float32)')
    .addOption(axesFlag())
    .option('--big-endian', 'the byte order of headerless files')
    .option('--fill <value>', 'marks voxels without data, as NaN and values beyond 1e30 do', parseNumber)
    .addOption(new Option('--preset <name>', "Meta-INR's own settings").choices(['paper']))
    .option('--from <model>', 'start every volume from this model, without pretraining')
    .option('--no-train', 'use the start that an earlier run left in the output folder')
    .option('--width <count>', 'of the sine layers, in place of --ratio', integerFrom(1))
    .option('--depth <count>', 'sine layers (default: 4)', integerFrom(1))
    .option('--bits <bits>', 'of the hidden weights: 8, 16 or 32 (default: 8)', integerFrom(1))
    .option('--batch-size <count>', 'voxels in one step (default: 2048)', integerFrom(1))
    .option('--lr <rate>', "the learning rate of pretraining; --learning-rate is each volume's", parsePositive)
    .option('--fast-lr <rate>', "that of meta-pretraining's inner steps", parsePositive)
    .option('--outer-steps <count>', 'the length of pretraining', integerFrom(1))
    .option('--adapt-steps <count>', 'steps for each volume, in place of --time', integerFrom(1))
    .option('--passes <count>', 'passes over each volume, in place of --time', integerFrom(1))
    .option('--results-dir <folder>', 'also decode the models to .raw files here')
    .option('--batch <list>', 'run the rows of a CSV list; the argument is then the folder of the data sets')
    .option('--row <number>', 'only this row of the list, from 1', integerFrom(1))
    .option('--slurm', 'submit the run as Slurm jobs')
    .option('--sbatch <option>', 'for sbatch, such as --sbatch=--partition=short; may repeat', collect)
    .option('--task <task>', 'run one task of the run in the output folder: pretrain, a number, or gather', parseTask);
  // These are more than spellings: one number in --dims is a line and not a cube, and the rest are Meta-INR's.
  command
    .addOption(new Option('--dims <XxYxZ>').argParser(parseSize).hideHelp())
    .addOption(new Option('--train <true|false>').argParser(parseSwitch).hideHelp())
    .addOption(new Option('--dataset <name>').hideHelp())
    .addOption(new Option('--root_data_dir <folder>').hideHelp());
  addTrainingFlags(command, '30 for each volume', '0.01').addOption(trainingDeviceFlag());
  addSpellings(command, { 'adapt-lr': 'learning-rate', 'train-iterations': 'passes', 'model-dir': 'output' });
  command
    .addHelpText(
      'after',
      example(
        'train volume head.nhdr -o head.onnx --max-error 40',
        'train volume head.nhdr -o head.onnx --variant packed --ratio 20',
        'train volume half-cylinder -o models --var 640 --ts-range 80,100 --ratio 60 --time 600',
        'train volume half-cylinder -o models --var 640 --slurm --threads 4 --sbatch=--partition=short',
      ),
    )
    .action(runTrainVolume);
}
