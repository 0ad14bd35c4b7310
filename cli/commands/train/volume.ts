import { type Command, InvalidArgumentError, Option } from 'commander';
import { example, integerFrom, parseNumber, parsePositive } from '../../shared/flags.ts';
import { addTrainingFlags } from '../../shared/training.ts';
import type { VolumeFlags } from './volume-run.ts';

const METHODS = ['meta', 'pretrained', 'scratch'];

function parseRange(text: string): number[] {
  const ends = /^\s*[([]?\s*(\d+)\s*[,:\s]\s*(\d+)\s*[)\]]?\s*$/.exec(text);
  if (!ends) throw new InvalidArgumentError('Give START,END, such as 80,100. They count from 0, and END is excluded.');
  return ends.slice(1).map(Number);
}

function parseDims(text: string): number[] {
  if (!/^[1-9]\d*([x,][1-9]\d*){0,2}$/i.test(text)) throw new InvalidArgumentError('Give XxYxZ, such as 640x240x80.');
  return text.split(/[x,]/i).map(Number);
}

function parseMethods(text: string): string[] {
  const chosen = text === 'all' ? METHODS : [...new Set(text.split(','))];
  if (chosen.every((method) => METHODS.includes(method))) return chosen;
  throw new InvalidArgumentError(`Give ${METHODS.join(', ')}, several of them with commas, or all.`);
}

function parseTask(text: string): string | number {
  if (/^(pretrain|gather|\d+)$/.test(text)) return /\d/.test(text) ? Number(text) : text;
  throw new InvalidArgumentError("Give pretrain, gather, or a volume's number in the job array.");
}

function parseSwitch(text: string): boolean {
  if (!/^(true|false|1|0)$/i.test(text)) throw new InvalidArgumentError('Give true or false.');
  return /^(true|1)$/i.test(text);
}

/** Meta-INR's own spellings, and the flags that they stand for. */
const spellings = {
  ts_range: 'ts-range',
  fast_lr: 'fast-lr',
  adapt_lr: 'adapt-lr',
  batch_size: 'batch-size',
  train_iterations: 'passes',
  results_dir: 'results-dir',
};

function addOriginalSpellings(command: Command): void {
  for (const [original, ours] of Object.entries(spellings)) {
    command.addOption(new Option(`--${original} <value>`).hideHelp());
    command.on(`option:${original}`, (value) =>
      (command as unknown as NodeJS.EventEmitter).emit(`option:${ours}`, value),
    );
  }
  for (const flag of ['--dataset <name>', '--root_data_dir <folder>', '--model_dir <folder>']) {
    command.addOption(new Option(flag).hideHelp());
  }
  command.addOption(new Option('--train <true|false>').argParser(parseSwitch).hideHelp());
}

export function addTrainVolume(train: Command): void {
  const command = train
    .command('volume')
    .description('compress a volume, or each volume of a series, into one small model')
    .argument('[dataset]', 'a .raw, .npy, .nrrd or .tif file, a folder of them, or a folder with a dataset.json')
    .option('-o, --output <folder>', 'where the models go; for one volume, also a .onnx file')
    .option(
      '--ratio <ratio>',
      'make each file this many times smaller than its volume (default: about 50)',
      parsePositive,
    )
    .option('--psnr <dB>', 'train until this quality is met', parsePositive)
    .option('--max-error <error>', "guarantee this bound on every voxel, in the data's units", parsePositive)
    .option('--method <names>', 'meta, pretrained or scratch; several, or all, to compare them', parseMethods)
    .option('--var <name>', 'the variable of a data set')
    .option('--ts-range <START,END>', 'volumes of a series, counted from 0; END is excluded', parseRange)
    .option('--dims <XxYxZ>', 'of headerless files; x runs fastest', parseDims)
    .option('--type <type>', 'of headerless files: uint8, int16, float64, ... (default: float32)')
    .option('--big-endian', 'the byte order of headerless files')
    .option('--fill <value>', 'marks voxels without data, as NaN and values beyond 1e30 do', parseNumber)
    .addOption(new Option('--preset <name>', "Meta-INR's own settings").choices(['paper']))
    .option('--from <model>', 'start every volume from this model, without pretraining')
    .option('--no-train', 'use the start that an earlier run left in the output folder')
    .option('--width <count>', 'of the sine layers, in place of --ratio', integerFrom(1))
    .option('--depth <count>', 'sine layers (default: 4)', integerFrom(1))
    .option('--bits <bits>', 'of the hidden weights: 8, 16 or 32 (default: 8)', integerFrom(1))
    .option('--batch-size <count>', 'voxels in one step (default: 2048)', integerFrom(1))
    .option('--lr <rate>', 'the learning rate of pretraining', parsePositive)
    .option('--fast-lr <rate>', "that of meta-pretraining's inner steps", parsePositive)
    .option('--adapt-lr <rate>', 'that of each volume', parsePositive)
    .option('--outer-steps <count>', 'the length of pretraining', integerFrom(1))
    .option('--adapt-steps <count>', 'steps for each volume, in place of --time', integerFrom(1))
    .option('--passes <count>', 'passes over each volume, in place of --time', integerFrom(1))
    .option('--results-dir <folder>', 'also decode the models to .raw files here')
    .option('--batch <list>', 'run the rows of a CSV list; the argument is then the folder of the data sets')
    .option('--row <number>', 'only this row of the list, from 1', integerFrom(1))
    .option('--slurm', 'submit the run as Slurm jobs')
    .option(
      '--sbatch <option>',
      'for sbatch, such as --sbatch=--partition=short; may repeat',
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option('--task <task>', 'run one task of the run in the output folder: pretrain, a number, or gather', parseTask);
  addOriginalSpellings(command);
  addTrainingFlags(command, '30 for each volume')
    .addHelpText(
      'after',
      example(
        'train volume head.nhdr -o head.onnx --max-error 40',
        'train volume half-cylinder -o models --var 640 --ts-range 80,100 --ratio 60 --time 600',
        'train volume half-cylinder -o models --var 640 --slurm --threads 4 --sbatch=--partition=short',
      ),
    )
    .action(async (dataset: string | undefined, flags: VolumeFlags) => {
      const { runTrainVolume } = await import('./volume-run.ts');
      await runTrainVolume(dataset, flags);
    });
}
