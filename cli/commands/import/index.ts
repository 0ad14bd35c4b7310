import type { Command } from 'commander';
import type { ImportOptions } from '../../../trainer/import.ts';
import { addSpellings } from '../../shared/command.ts';
import { example, jsonFlag, parseBounds, parseSize } from '../../shared/flags.ts';
import { printTrained } from '../../shared/training.ts';

export function addImport(program: Command): void {
  const command = program
    .command('import')
    .description('make a model of a PyTorch checkpoint of MR-Net, Meta-INR or DeepRep')
    .argument('<checkpoint>', 'a .pth file; it is read as data, and never run')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .option('--size <WxH[xD]>', 'of the signal or the volume that it was trained on, x first', parseSize)
    .option('--range <LOW,HIGH>', "what Meta-INR's -1 and 1 stand for, or an MR-Net image's 0 and 1", parseBounds)
    .option('--domain <LOW,HIGH>', "an MR-Net's domain (default: -1,1)", parseBounds)
    .option('--color-space <name>', "an MR-Net's color_space: RGB, L or YCbCr (default: the channels as they are)")
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example(
        'import M_stg3.pth -o photo.onnx --size 256x256',
        'import eval_metainr_80.pth -o v80.onnx --size 640x240x80 --range 0,1.7',
        'import denoiser.pth -o denoiser.onnx',
      ),
    )
    .action(async (path: string, flags: ImportOptions & { json?: boolean }) => {
      const { importCheckpoint } = await import('../../../trainer/import.ts');
      printTrained(flags, await importCheckpoint(path, flags));
    });
  addSpellings(command, { dims: 'size' });
}
