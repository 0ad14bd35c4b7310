import { InputError } from '../formats/errors.ts';
import { writeAtomic } from '../formats/node/files.ts';
import type { Field } from '../runtime/field.ts';
import { evaluateVolume } from '../trainer/volume/evaluate.ts';
import { describeQuality } from './describe.ts';
import { printResult } from './output.ts';

export async function onVolume(
  model: Field,
  data: string[],
  flags: { output?: string; json?: boolean },
): Promise<void> {
  if (data.length !== 1) throw new InputError(`Give one volume to compare with, not ${data.length} files.`);
  const { draw, ...quality } = await evaluateVolume(model, data[0]);
  if (flags.output) await writeAtomic(flags.output, await draw());
  printResult(flags, quality, [
    ...describeQuality({ ...quality, measuredOn: data[0] }),
    ...(flags.output ? [`Wrote ${flags.output}.`] : []),
  ]);
}
