import type { Command } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { Quality } from '../../../runtime/model/card.ts';
import type { Field } from '../../../runtime/model/field.ts';
import type { Device } from '../../../runtime/node/backend.ts';
import { describeQuality } from '../../shared/describe.ts';
import { deviceFlag, example, jsonFlag } from '../../shared/flags.ts';
import { withModel } from '../../shared/model.ts';
import { printResult, say, warn } from '../../shared/output.ts';
import { addBurstOptions, evaluateOnBursts, isExperiment, refuseBurstOptions } from './burst.ts';

interface Flags {
  output?: string;
  device: Device;
  json?: boolean;
}

type Evaluate = (model: Field, path: string) => Promise<Quality & { ssim?: number; draw(): Promise<Uint8Array> }>;

/** The kinds of model that are made from one file, and are measured against it. */
const bySource: Record<string, () => Promise<Evaluate>> = {
  volume: async () => (await import('../../../trainer/methods/volume/output/evaluate.ts')).evaluateVolume,
  mrnet: async () => (await import('../../../trainer/methods/mrnet/output/evaluate.ts')).evaluateMrNet,
  canvas: async () => (await import('../../../trainer/methods/canvas/output/evaluate.ts')).evaluateCanvas,
};

/** Returns the lines that say what was written. */
async function writePicture({ output }: Flags, draw: () => Promise<Uint8Array>): Promise<string[]> {
  if (!output) return [];
  const { writeAtomic } = await import('../../../formats/node/files.ts');
  await writeAtomic(output, await draw());
  return [`Wrote ${output}.`];
}

async function onSource(model: Field, data: string[], flags: Flags): Promise<void> {
  if (data.length !== 1) throw new InputError(`Give the one file to compare with, not ${data.length} files.`);
  const evaluate = await bySource[model.card.kind]();
  const { draw, ...quality } = await evaluate(model, data[0]);
  printResult(flags, quality, [
    ...describeQuality({ measuredOn: data[0], ...quality }),
    ...(quality.ssim === undefined ? [] : [`SSIM ${quality.ssim.toFixed(4)}`]),
    ...(await writePicture(flags, draw)),
  ]);
}

async function onImagesAndSettings(model: Field, data: string[], flags: Flags): Promise<void> {
  if (data.length !== 2) throw new InputError(`Give the images and then their settings, not ${data.length} file(s).`);
  const { evaluateSurrogate } = await import('../../../trainer/methods/surrogate/output/evaluate.ts');
  const { draw, ...result } = await evaluateSurrogate(model, data[0], data[1]);
  for (const note of result.notes) say(note);
  warn(result.warnings);
  const worst = result.perImage.reduce((a, b) => Math.min(a, b));
  printResult(flags, result, [
    ...describeQuality({ ...result, measuredOn: `${result.images} images`, warnings: [] }),
    `The worst is row ${result.perImage.indexOf(worst) + 1}, at ${worst.toFixed(1)} dB.`,
    ...(await writePicture(flags, draw)),
  ]);
}

async function isForBursts(path: string): Promise<boolean> {
  const { readBytes } = await import('../../../formats/node/files.ts');
  const { readCard } = await import('../../../runtime/model/file.ts');
  return isExperiment(path) || readCard(await readBytes(path), path).kind === 'burst';
}

async function run(path: string, data: string[], flags: Flags): Promise<void> {
  if (flags.output && !/\.png$/i.test(flags.output)) throw new InputError(`-o ${flags.output} must end in .png.`);
  if (flags.output) await (await import('../../../formats/node/files.ts')).checkWritable(flags.output);
  if (await isForBursts(path)) {
    const { draw, lines, ...result } = await evaluateOnBursts(path, data, flags);
    return printResult(flags, result, [...lines, ...(await writePicture(flags, draw))]);
  }
  refuseBurstOptions(flags, path);
  return withModel(path, flags.device, (model) => {
    const { kind } = model.card;
    return Object.hasOwn(bySource, kind) ? onSource(model, data, flags) : onImagesAndSettings(model, data, flags);
  });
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
}
