import type { Command } from 'commander';
import { addSpellings } from '../../shared/command.ts';
import { example, jsonFlag, parseSize } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';

export function addExport(program: Command): void {
  const command = program
    .command('export')
    .description('write a plain model with a fixed grid: params in, image out')
    .argument('<model>', 'a .onnx file made by fieldcast')
    .requiredOption('-o, --output <file>', 'the .onnx file to write')
    .option('--size <WxH>', "the image's size (default: the model's own)", parseSize)
    .addOption(jsonFlag())
    .addHelpText('after', example('export beam.onnx -o plain.onnx --size 128x128'))
    .action(async (path: string, flags: { output: string; size?: number[]; json?: boolean }) => {
      const { output } = flags;
      const { readBytes, writeAtomic } = await import('../../../formats/node/files.ts');
      const { exportPlain } = await import('../../../exporter/plain.ts');
      await writeAtomic(output, exportPlain(await readBytes(path), flags.size, path));
      printResult(flags, { output }, [`Wrote ${output}.`]);
    });
  addSpellings(command, { grid: 'size' });
}
