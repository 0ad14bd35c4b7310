import type { Command } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { FitOptions } from '../../../trainer/methods/canvas/options.ts';
import { axesFlag, byName, example, parseNumber } from '../../shared/flags.ts';
import { printJson } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, printTrained, type TrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';
import { addNetworkFlags } from '../canvas/flags.ts';

export function addTrainCanvas(train: Command): void {
  const command = train
    .command('canvas')
    .description('fit a canvas to an image or a volume, to redraw it at any size')
    .argument('[image]', 'a picture; a multi-page file or a folder of slices is a volume')
    .option('-o, --output <file>', 'the .onnx file to write')
    .option('--config <file>', 'a YAML file of Neural Canvas; flags win over it')
    .addOption(axesFlag())
    .option('--loss <NAME=WEIGHT...>', 'of l1, l2, ssim and output (default: l2=1)', byName(parseNumber))
    .option('--weight-decay <rate>', '(default: 0)', parseNumber)
    .option('--restarts', 'cosine warm restarts in place of one cosine')
    .option('--train-latent', 'train the latent beside the weights');
  addTrainingFlags(command, '60', '0.01').addOption(trainingDeviceFlag());
  addNetworkFlags(command, {
    variant: 'siren',
    width: '85 for siren, else 64',
    init: 'siren or dip',
    latent: '0 for siren, else 8',
  })
    .addHelpText(
      'after',
      example('train canvas logo.png -o logo.onnx', 'canvas --from logo.onnx -o large.png --size 2048'),
    )
    .action(async (image: string | undefined, { seed, ...flags }: FitOptions & TrainingFlags) => {
      if (!flags.output && !flags.config)
        throw new InputError('Give an image and -o M.onnx, or --config with a YAML file.');
      const { trainCanvas } = await import('../../../trainer/methods/canvas/fit/train.ts');
      // The flag's default must not hide a seed in the YAML file.
      const seeded = command.getOptionValueSource('seed') === 'cli' ? { ...flags, seed } : flags;
      const { results } = await watched((watch) => trainCanvas(image, { ...seeded, ...watch }));
      if (flags.json && results.length > 1) {
        printJson({ results: results.map(({ files, card }) => ({ output: files[0], files, card })) });
      } else for (const result of results) printTrained(flags, result);
    });
}
