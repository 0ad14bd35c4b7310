import type { Command } from 'commander';
import type { Evaluated, EvaluateOptions } from '../../../trainer/evaluate.ts';
import { addSpellings } from '../../shared/command.ts';
import { describeQuality } from '../../shared/describe.ts';
import { axesFlag, deviceFlag, example, jsonFlag } from '../../shared/flags.ts';
import { printResult, say, warn } from '../../shared/output.ts';
import { addBurstOptions, describeBursts } from './burst.ts';

function describe(result: Evaluated, source: string): string[] {
  if ('tables' in result) return describeBursts(result.tables);
  // Some kinds take the model's range for the peak and some the data's. The two figures tell which it was.
  const peak = (result.rmse ?? 0) * 10 ** (result.psnr / 20);
  if ('perImage' in result) {
    const worst = result.perImage.reduce((a, b) => Math.min(a, b));
    return [
      ...describeQuality({ ...result, measuredOn: `${result.images} images`, warnings: [] }, peak),
      `The worst is row ${result.perImage.indexOf(worst) + 1}, at ${worst.toFixed(1)} dB.`,
    ];
  }
  const similarity = result.ssim === undefined ? [] : [`SSIM ${result.ssim.toFixed(4)}`];
  return [...describeQuality({ measuredOn: source, ...result, warnings: [] }, peak), ...similarity];
}

async function run(path: string, data: string[], flags: EvaluateOptions & { json?: boolean }): Promise<void> {
  const { evaluate } = await import('../../../trainer/evaluate.ts');
  const result = await evaluate(path, data, { ...flags, reporter: { message: say } });
  for (const note of 'notes' in result ? result.notes : []) say(note);
  warn(result.warnings ?? []);
  printResult(flags, result, [...describe(result, data[0]), ...(flags.output ? [`Wrote ${flags.output}.`] : [])]);
}

export function addEvaluate(program: Command): void {
  const command = program
    .command('evaluate')
    .description('measure a model on data')
    .argument('<model>', 'a .onnx file made by fieldcast, or a .yml experiment of burst models')
    .argument(
      '[data...]',
      "a surrogate's images, then their settings; a burst model's test sets or photographs; any other's source",
    )
    .option('-o, --output <file>', 'write a .png of data, model and error')
    .addOption(axesFlag())
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example(
        'evaluate beam.onnx new-images.npy new-settings.csv -o worst.png',
        'evaluate denoiser.onnx photos --noise-level 4 --burst-size 2,4,8',
      ),
    )
    .action(run);
  addBurstOptions(command);
  addSpellings(command);
}
