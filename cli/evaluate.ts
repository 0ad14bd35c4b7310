import type { Command } from 'commander';
import { InputError } from '../formats/errors.ts';
import type { Field } from '../runtime/field.ts';
import type { Device } from '../runtime/node-backend.ts';
import { describeQuality } from './describe.ts';
import { evaluateCanvas } from './evaluate-canvas.ts';
import { deviceFlag, example, jsonFlag } from './flags.ts';
import { withModel } from './model.ts';
import { printResult, say, warn } from './output.ts';

interface Flags {
  output?: string;
  device: Device;
  json?: boolean;
}

async function onImagesAndSettings(model: Field, data: string[], flags: Flags): Promise<void> {
  if (data.length !== 2) throw new InputError(`Give the images and then their settings, not ${data.length} file(s).`);
  const { evaluateSurrogate } = await import('../trainer/surrogate/evaluate.ts');
  const { writeAtomic } = await import('../formats/node/files.ts');
  const { draw, ...result } = await evaluateSurrogate(model, data[0], data[1]);
  for (const note of result.notes) say(note);
  warn(result.warnings);
  if (flags.output) await writeAtomic(flags.output, await draw());
  const worst = result.perImage.reduce((a, b) => Math.min(a, b));
  printResult(flags, result, [
    ...describeQuality({ ...result, measuredOn: `${result.images} images`, warnings: [] }),
    `The worst is row ${result.perImage.indexOf(worst) + 1}, at ${worst.toFixed(1)} dB.`,
    ...(flags.output ? [`Wrote ${flags.output}.`] : []),
  ]);
}

export function addEvaluate(program: Command): void {
  program
    .command('evaluate')
    .description('measure a model on data')
    .argument('<model>', 'a .onnx file made by fieldcast')
    .argument('<data...>', 'for a surrogate: the images, then their settings; for other models: their source')
    .option('-o, --output <file>', 'write a .png of the worst cases')
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText('after', example('evaluate beam.onnx new-images.npy new-settings.csv -o worst.png'))
    .action((path: string, data: string[], flags: Flags) => {
      if (flags.output && !/\.png$/i.test(flags.output)) throw new InputError(`-o ${flags.output} must end in .png.`);
      return withModel(path, flags.device, async (model) => {
        if (model.card.kind === 'volume') return (await import('./evaluate-volume.ts')).onVolume(model, data, flags);
        if (model.card.kind === 'mrnet') return (await import('./evaluate-mrnet.ts')).onSignal(model, data, flags);
        if (model.card.kind === 'canvas') return evaluateCanvas(model, data, flags);
        return onImagesAndSettings(model, data, flags);
      });
    });
}
