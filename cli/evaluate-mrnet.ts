import { writeAtomic } from '../formats/node/files.ts';
import type { Field } from '../runtime/field.ts';
import { evaluateMrNet } from '../trainer/mrnet/evaluate.ts';
import { describeQuality } from './describe.ts';
import { printResult } from './output.ts';

export async function onSignal(
  model: Field,
  data: string[],
  flags: { output?: string; json?: boolean },
): Promise<void> {
  const { draw, ...score } = await evaluateMrNet(model, data);
  if (flags.output) await writeAtomic(flags.output, await draw());
  printResult(flags, score, [
    ...describeQuality({ ...score, measuredOn: data[0] }),
    ...(score.ssim === undefined ? [] : [`SSIM ${score.ssim.toFixed(4)}`]),
    ...(flags.output ? [`Wrote ${flags.output}.`] : []),
  ]);
}
