import { join } from 'node:path';
import type { Command } from 'commander';
import { formatPsnr, peakOfRange } from '../../../runtime/model/quality.ts';
import type { Device } from '../../../runtime/node/devices.ts';
import { openBrowser } from '../../shared/browser.ts';
import { describeCard } from '../../shared/describe.ts';
import { example } from '../../shared/flags.ts';
import { printResult, say } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';
import { addTrainingFlags, type TrainingFlags, trainingDeviceFlag } from '../../shared/training.ts';
import { describeInversion } from '../invert/describe.ts';
import { serveUntilStopped } from '../serve/index.ts';

/** Serves the model, on another port if the usual one is taken, and opens a browser if someone is watching. */
export async function show(models: string, exampleTarget: string, device?: Device): Promise<void> {
  // A line for each of the page's requests would scroll the results away.
  const log = (line: string): void => {
    if (!/ GET \S+ 200 /.test(line)) say(line);
  };
  const options = { models, exampleTarget, log, device };
  const url = await serveUntilStopped(options).catch(() => serveUntilStopped({ ...options, port: 0 }));
  const page = `${url}/?target=target.npy`;
  say(`Explore the model at ${page}\nOne button there repeats the search. Ctrl-C stops.`);
  openBrowser(page);
}

export function addDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('simulate an electron beam, train a surrogate of it, and invert an unseen image')
    .option('-o, --output <folder>', 'where the data, the model and the pictures go', 'fieldcast-demo')
    .option('--keep-all-shots', 'train on the blank shots too, to see what they cost')
    .option('--no-serve', 'stop at the end, without opening the viewer');
  addTrainingFlags(command, '30')
    .addOption(trainingDeviceFlag())
    .addHelpText('after', example('demo -o first-try --no-serve'))
    .action(async (flags: TrainingFlags & { output: string; serve: boolean }) => {
      const { runDemo } = await import('./demo.ts');
      const { card, files, truth, inversion, checkPsnr } = await watched((options) =>
        runDemo(flags.output, { ...flags, ...options }),
      );
      printResult(flags, { output: files[0], files, card, truth, inversion, checkPsnr }, [
        ...describeCard(card),
        `\nNow the inverse search, for an image that the model has never seen. It was made with ${truth.join(', ')} V.`,
        ...describeInversion(card, inversion),
        `The simulator, given these voltages, matches the target to ${formatPsnr(checkPsnr, peakOfRange(card.range))}.`,
        `\nWrote ${files.join(', ')}.`,
      ]);
      if (flags.serve) await show(files[0], join(flags.output, 'target.npy'), flags.device);
    });
}
