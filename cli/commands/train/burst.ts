import type { Command } from 'commander';
import type { BurstTrainingOptions } from '../../../trainer/methods/burst/options.ts';
import { addSpellings } from '../../shared/command.ts';
import { example, parseNumber } from '../../shared/flags.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, printTrained, type TrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';

export function addTrainBurst(train: Command): void {
  const command = train
    .command('burst')
    .description('learn to denoise or super-resolve bursts, from ordinary photographs')
    .argument('<photos...>', 'folders or files of photographs; for sr_burstsr_default, the BurstSR folder')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .requiredOption(
      '--variant <name>',
      'merge-denoise-gray or -color, small-denoise-gray or -color, small-sr, or a published preset',
    )
    .option('--from <model>', 'start from the weights of this model')
    .option('--batch <count>', "bursts in a step (default: the preset's)", parseNumber)
    .option('--crop <pixels>', "the side of a training frame (default: the preset's)", parseNumber);
  addTrainingFlags(command, "1800, or a published preset's epochs", "the preset's")
    .addOption(trainingDeviceFlag())
    .addHelpText('after', example('train burst photos -o denoiser.onnx --variant merge-denoise-color --time 1200'))
    .action(async (photos: string[], flags: TrainingFlags & BurstTrainingOptions) => {
      const { trainBurst } = await import('../../../trainer/methods/burst/fit/train.ts');
      printTrained(flags, await watched((options) => trainBurst(photos, { ...flags, ...options })));
    });
  addSpellings(command, { preset: 'variant' });
}
