import { InputError } from '../formats/errors.ts';
import type { Field } from '../runtime/field.ts';
import { describeQuality } from './describe.ts';
import { printResult } from './output.ts';

export async function evaluateCanvas(
  model: Field,
  data: string[],
  flags: { output?: string; json?: boolean },
): Promise<void> {
  if (data.length !== 1) throw new InputError(`Give one image or volume for a canvas, not ${data.length} files.`);
  if (flags.output) throw new InputError(`A canvas has no worst cases to draw: drop -o ${flags.output}.`);
  const { loadTarget, measure } = await import('../trainer/canvas/target.ts');
  const quality = await measure(model, await loadTarget(data[0]));
  printResult(flags, quality, describeQuality(quality));
}
