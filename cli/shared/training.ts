/** What every command that trains shares: its flags, and its last lines. */

import { type Command, Option } from 'commander';
import { devices } from '../../runtime/node/devices.ts';
import type { RunOptions } from '../../trainer/core/options.ts';
import type { Trained } from '../../trainer/core/outputs.ts';
import { describeCard } from './describe.ts';
import { integerFrom, jsonFlag, parsePositive } from './flags.ts';
import { printResult } from './output.ts';

export interface TrainingFlags
  extends Pick<RunOptions, 'time' | 'steps' | 'seed' | 'backend' | 'device' | 'threads' | 'learningRate' | 'resume'> {
  json?: boolean;
}

export function addTrainingFlags(command: Command, defaultTime = '120', defaultRate = "the method's own"): Command {
  return command
    .addOption(
      new Option('--time <seconds>', `the budget for the whole run (default: ${defaultTime})`)
        .argParser(parsePositive)
        .conflicts('steps'),
    )
    .option('--steps <count>', 'a budget in steps instead, which makes the run repeatable', integerFrom(1))
    .option('--learning-rate <rate>', `the optimiser's step size (default: ${defaultRate})`, parsePositive)
    .option('--seed <number>', 'for the weights and the batches', integerFrom(0), 0)
    .addOption(
      new Option('--backend <engine>', 'what runs the steps')
        .choices(['auto', 'onnx', 'compiled', 'tensorflow'])
        .default('auto'),
    )
    .option('--threads <count>', 'cores to use (default: all)', integerFrom(1, 256))
    .option('--resume', 'go on from the checkpoint of a stopped run')
    .addOption(jsonFlag());
}

export function trainingDeviceFlag(): Option {
  return new Option('--device <device>', 'where the steps run (default: auto)').choices(devices);
}

export function printTrained(flags: TrainingFlags, { card, files }: Trained): void {
  printResult(flags, { output: files[0], files, card }, [...describeCard(card), `Wrote ${files.join(', ')}.`]);
}
