import type { Command } from 'commander';
import { example, jsonFlag } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';

export function addSite(program: Command): void {
  program
    .command('site')
    .description('write the web viewer and some models as a folder for any static host')
    .argument('<models...>', '.onnx files made by fieldcast, or folders of them')
    .requiredOption('-o, --output <dir>', 'the folder to write')
    .addOption(jsonFlag())
    .addHelpText('after', example('site beam.onnx -o public', 'site models/ volumes/ -o public'))
    .action(async (paths: string[], flags: { output: string; json?: boolean }) => {
      const { writeSite } = await import('../../../server/site.ts');
      const { output } = flags;
      const models = await writeSite(paths, output);
      printResult(flags, { output, models }, [
        `Wrote ${output}, with ${models.length} model${models.length === 1 ? '' : 's'}.`,
        'Serve it from any web server: browsers do not run it from a file: address.',
      ]);
    });
}
