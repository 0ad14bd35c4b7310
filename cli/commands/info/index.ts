import type { Command } from 'commander';
import { describeCard } from '../../shared/describe.ts';
import { example, jsonFlag } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';

export function addInfo(program: Command): void {
  program
    .command('info')
    .description("show a model's settings, size and measured quality")
    .argument('<model>', 'a .onnx file made by fieldcast')
    .addOption(jsonFlag())
    .addHelpText('after', example('info beam.onnx'))
    .action(async (path: string, flags: { json?: boolean }) => {
      const { readBytes } = await import('../../../formats/node/files.ts');
      const { readCard } = await import('../../../runtime/model/file.ts');
      const card = readCard(await readBytes(path), path);
      printResult(flags, card, describeCard(card));
    });
}
