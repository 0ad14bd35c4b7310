import { type Command, InvalidArgumentError, Option } from 'commander';
import type { SurrogateOptions } from '../../../trainer/methods/surrogate/options.ts';
import { axesFlag, example, integerFrom, parsePositive } from '../../shared/flags.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, printTrained, type TrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';

function parseCrop(text: string): number[] {
  if (!/^\d+(,\d+){3}$/.test(text))
    throw new InvalidArgumentError('Give X,Y,WIDTH,HEIGHT in pixels, from the top left.');
  return text.split(',').map(Number);
}

function parsePixelSize(text: string): SurrogateOptions['pixelSize'] {
  const [, sizes, unit] = /^\s*([\d.][\d.,\se+-]*?)\s*(\p{L}+)\s*$/u.exec(text) ?? [];
  const size = sizes?.split(/[,\s]+/).map(parsePositive);
  // "0,02 mm" fails too, since a size of 0 is refused.
  if (size && size.length <= 2) return { size, unit };
  throw new InvalidArgumentError("Give one or two sizes and their unit, such as '20 um' or '0.02,0.025 mm'.");
}

export function addTrainSurrogate(train: Command): void {
  const variants = ['auto', 'siren', 'tanh', 'modal', 'wave', 'kernel', 'moving'];
  const command = train
    .command('surrogate')
    .description('learn the images that settings give')
    .argument('<images>', 'a stack (.npy, .npz, .h5, .tif, .mrc) or a folder of images')
    .argument('<params>', 'the settings, one row for each image (.csv, .xlsx, .npy)')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .addOption(new Option('--variant <name>', 'the kind of model; auto races them').choices(variants).default('auto'))
    .option('--ensemble <count>', 'train this many models, and add their spread as the output std', integerFrom(1))
    .option('--from <model>', 'fine-tune this surrogate on a few new images, after drift')
    .option('--dark <image>', 'a frame without a beam (default: worked out from the scan)')
    .option('--mask <image>', 'black at the pixels to leave out; hot and dead ones are found anyway')
    .addOption(axesFlag())
    .option('--pixel-size <size>', "such as '20 um' or '0.02,0.025 mm', for figures in physical units", parsePixelSize)
    .option('--ignore <columns...>', 'columns of the table that are not settings')
    .option('--keep-all-shots', 'train on blank and outlying shots too')
    .option('--crop <X,Y,W,H>', 'use only this rectangle of each image', parseCrop)
    .option('--bin <factor>', 'average squares of this many pixels a side', integerFrom(1))
    .option('--memory <MB>', 'pixels to hold in memory; larger data is streamed (default: 256)', parsePositive);
  addTrainingFlags(command, '120, or 20 with --from', "each variant's own")
    .addOption(trainingDeviceFlag())
    .addHelpText('after', example('train surrogate images.npy settings.csv -o beam.onnx --time 60'))
    .action(async (images: string, params: string, flags: SurrogateOptions & TrainingFlags) => {
      const { trainSurrogate } = await import('../../../trainer/methods/surrogate/fit/train.ts');
      printTrained(flags, await watched((options) => trainSurrogate({ images, params }, { ...flags, ...options })));
    });
}
