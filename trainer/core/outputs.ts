/** The files of a training run: M.onnx, and beside it M.report.png, M.loss.csv and, until it ends, M.checkpoint. */
import { InputError } from '../../formats/errors.ts';
import { checkWritable, writeAtomic } from '../../formats/node/files.ts';
import type { ModelCard } from '../../runtime/model/card.ts';
import type { RunOptions } from './options.ts';
import { historyCsv, type Run } from './run.ts';

/** Where a trained model is written. */
export interface OutputOptions {
  /** The `.onnx` file to write. Without it, nothing is written. */
  output?: string;
}

/** What every method returns: the model, its card and the files that were written. */
export interface Trained {
  /** The model file's content. */
  bytes: Uint8Array;
  card: ModelCard;
  /** The paths that were written, the model first. */
  files: string[];
}

function beside(output: string, suffix: string): string {
  return output.replace(/\.onnx$/i, suffix);
}

export function checkpointBeside(output: string): string {
  return beside(output, '.checkpoint');
}

function filesOf(output: string): string[] {
  return [output, beside(output, '.report.png'), beside(output, '.loss.csv')];
}

/** Fails now if the model could not be written later, and gives the run its checkpoint. */
export async function prepareOutputs(options: RunOptions & OutputOptions): Promise<RunOptions> {
  const { output } = options;
  if (!output) return { ...options };
  if (!/\.onnx$/i.test(output)) throw new InputError(`The output ${output} is a model: end its name in .onnx.`);
  for (const file of filesOf(output)) await checkWritable(file);
  return { ...options, checkpoint: options.checkpoint ?? checkpointBeside(output) };
}

export async function writeOutputs(
  run: Run,
  { output }: OutputOptions,
  model: Uint8Array,
  draw: () => Promise<Uint8Array>,
): Promise<string[]> {
  const files = output ? filesOf(output) : [];
  if (output) {
    await writeAtomic(files[0], model);
    await writeAtomic(files[1], await draw());
    await writeAtomic(files[2], historyCsv(run.history));
  }
  await run.discardCheckpoint();
  return files;
}
