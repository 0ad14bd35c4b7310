import type { Command } from 'commander';
import type { MrNetOptions } from '../../../trainer/methods/mrnet/options.ts';
import { addSpellings } from '../../shared/command.ts';
import { axesFlag, example, integerFrom, parsePositive } from '../../shared/flags.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, printTrained, type TrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';

export function addTrainMrNet(train: Command): void {
  const command = train
    .command('mrnet')
    .description('learn an image or a 1D signal, continuous in space and in scale')
    .argument('[signal]', 'an image, a .npy, a WAV file, or "perlin" (default: the config\'s data_path)')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .option('--config <file>', "YAML with the original's keys; what it leaves out is chosen from the signal")
    .addOption(axesFlag())
    .option('--variant <network>', 'M, L, S or siren (default: M)')
    .option('--stages <count>', 'levels of detail, each twice as fine as the last', integerFrom(1, 16))
    .option('--parameters <count>', 'the most weights (default: 200000 for 512 x 512)', integerFrom(100, 2e7))
    .option('--period <length>', 'repeat exactly at this distance; 2 tiles the signal', parsePositive)
    .option('--from <model>', "keep this MR-Net's stages, and add finer ones")
    .option('--no-pictures', 'leave the pictures out of the run folder');
  addTrainingFlags(command, "the config's epochs, or 120", "the config's lr, or by each stage's width")
    .addOption(trainingDeviceFlag())
    .addHelpText('after', example('train mrnet photo.png -o photo.onnx', 'train mrnet --config image.yml -o m.onnx'))
    .action(async (signal: string | undefined, flags: MrNetOptions & TrainingFlags) => {
      const { trainMrNet } = await import('../../../trainer/methods/mrnet/fit/train.ts');
      printTrained(flags, await watched((watch) => trainMrNet(signal, { ...flags, ...watch })));
    });
  addSpellings(command, { model: 'variant' });
}
