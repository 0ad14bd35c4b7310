import type { Command } from 'commander';
import { openBrowser } from '../../shared/browser.ts';
import { example, integerFrom, jsonFlag } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';
import { onStop } from '../../shared/signals.ts';

export function addView(program: Command): void {
  program
    .command('view')
    .description('open models in the browser, with images to compare or search for')
    .argument('<files...>', '.onnx files, folders of them, and images or sources; images alone are restored as a burst')
    .option('--port <number>', '0 takes a free one', integerFrom(0, 65_535), 0)
    .option('--no-open', 'only print the address')
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example('view beam.onnx', 'view beam.onnx target.png', 'view head.onnx head.nrrd', 'view volumes/'),
    )
    .action(async (files: string[], flags: { port: number; open: boolean; json?: boolean }) => {
      const { view } = await import('../../../server/view.ts');
      const { url, close } = await view(files, flags.port);
      onStop(() => void close());
      printResult(flags, { url }, [`The viewer is at ${url}`, 'Ctrl-C stops.']);
      if (flags.open) openBrowser(url);
    });
}
