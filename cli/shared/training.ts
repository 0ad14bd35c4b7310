/** What every command that trains shares: its flags, its progress display, and Ctrl-C. */
import { type Command, Option } from 'commander';
import type { Trained } from '../../trainer/core/outputs.ts';
import type { RunOptions } from '../../trainer/core/run.ts';
import { describeCard } from './describe.ts';
import { integerFrom, jsonFlag, parsePositive } from './flags.ts';
import { ExitError, printResult } from './output.ts';
import { ProgressDisplay } from './progress.ts';
import { onStop } from './signals.ts';

export interface TrainingFlags extends Pick<RunOptions, 'time' | 'steps' | 'seed' | 'backend' | 'threads' | 'resume'> {
  json?: boolean;
}

export function addTrainingFlags(command: Command, defaultTime = '120'): Command {
  return command
    .addOption(
      new Option('--time <seconds>', `the budget for the whole run (default: ${defaultTime})`)
        .argParser(parsePositive)
        .conflicts('steps'),
    )
    .option('--steps <count>', 'a budget in steps instead, which makes the run repeatable', integerFrom(1))
    .option('--seed <number>', 'for the weights and the batches', integerFrom(0), 0)
    .addOption(
      new Option('--backend <engine>', 'what runs the steps').choices(['auto', 'onnx', 'tensorflow']).default('auto'),
    )
    .option('--threads <count>', 'cores for the onnx engine (default: all)', integerFrom(1, 256))
    .option('--resume', 'go on from the checkpoint of a stopped run')
    .addOption(jsonFlag());
}

/** Runs `train` with a progress display. The first Ctrl-C or SIGTERM saves a checkpoint; a second Ctrl-C ends at once. */
export async function training<T>(train: (options: Pick<RunOptions, 'reporter' | 'signal'>) => Promise<T>): Promise<T> {
  const reporter = new ProgressDisplay();
  const stop = new AbortController();
  const forget = onStop((signal) => stop.abort(signal));
  try {
    return await train({ reporter, signal: stop.signal });
  } catch (error) {
    if (!(error instanceof Error && error.name === 'InterruptedError')) throw error;
    throw new ExitError(error.message, stop.signal.reason === 'SIGTERM' ? 143 : 130);
  } finally {
    forget();
    reporter.clear();
  }
}

export function printTrained(flags: TrainingFlags, { card, files }: Trained): void {
  printResult(flags, { output: files[0], files, card }, [...describeCard(card), `Wrote ${files.join(', ')}.`]);
}
