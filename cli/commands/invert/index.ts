import { type Command, Option } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { Settings } from '../../../runtime/model/settings.ts';
import type { Device } from '../../../runtime/node/backend.ts';
import type { InvertFileOptions } from '../../../runtime/node/invert-file.ts';
import { addSpellings } from '../../shared/command.ts';
import {
  axesFlag,
  byName,
  deviceFlag,
  example,
  integerFrom,
  jsonFlag,
  parseBounds,
  parseNumber,
  parsePositive,
} from '../../shared/flags.ts';
import { withModel } from '../../shared/model.ts';
import { printResult } from '../../shared/output.ts';
import { showingProgress } from '../../shared/progress.ts';
import { describeInversions } from './describe.ts';

interface Flags extends Omit<InvertFileOptions, 'measured'> {
  figure?: Settings;
  fix?: Settings;
  bound?: InvertFileOptions['bounds'];
  constraint?: string[];
  measured?: string;
  at?: Settings;
  device: Device;
  json?: boolean;
}

async function run(path: string, file: string | undefined, flags: Flags): Promise<void> {
  const { figure, fix, bound, constraint, measured: image, at, start = at, minimise, keep, output } = flags;
  if (file ? figure : !(figure || minimise || keep))
    throw new InputError('Give either a target image, or --figure NAME=VALUE or --minimise FIGURE.');
  if (image && !at)
    throw new InputError('--measured and --at go together: give the image, and the settings at which it was taken.');
  const measured = image && at ? { image, params: at } : undefined;
  const options = { ...flags, fixed: fix, bounds: bound, constraints: constraint, start, measured };
  const { invertFile } = await import('../../../runtime/node/invert-file.ts');
  await withModel(path, flags.device, async (model) => {
    const results = await showingProgress((reporter) =>
      invertFile(model, file ?? { figures: { ...figure } }, { ...options, reporter }),
    );
    const lines = describeInversions(model.card, results, Boolean(constraint || flags.maxStep));
    printResult(flags, { results }, [...lines, ...(output ? [`Wrote ${output}.`] : [])]);
  });
}

export function addInvert(program: Command): void {
  const settings = byName(parseNumber);
  const methods = ['auto', 'cma-es', 'nelder-mead', 'finite-difference', 'gradient'];
  const command = program
    .command('invert')
    .description('find the settings that give a wanted image')
    .argument('<model>', 'a .onnx file made by fieldcast')
    .argument('[target]', 'an image of any size, a stack of them, or a folder')
    .option(
      '--figure <NAME=VALUE...>',
      'aim at beam figures instead: total, centroidX, centroidY, rmsX, rmsY, correlation, peak',
      settings,
    )
    .option('--minimise <figure>', 'make this beam figure as small as the limits allow')
    .option('--keep <limits...>', "limits on beam figures, such as 'total>=4e5'")
    .addOption(new Option('--method <method>', 'the local search').choices(methods).default('auto'))
    .option('--fix <NAME=VALUE...>', 'settings that must not change', settings)
    .option('--bound <NAME=LOW,HIGH...>', 'bounds tighter than the trained range', byName(parseBounds))
    .option('--max-step <NAME=D...>', 'the most that each may move from --at', settings)
    .option('--constraint <limits...>', "hard linear limits between settings, such as '|V1-V2|<=3'")
    .option('--near <NAME=VALUE...>', 'prefer solutions near these settings', settings)
    .option('--near-weight <weight>', 'how strongly (default: 0.05)', parsePositive)
    .option('--mask <image>', 'weights for the pixels: black is ignored')
    .addOption(axesFlag())
    .option('--free-gain', 'match the shape at any brightness (default for 8-bit drawings)')
    .option('--free-background', 'match it on any constant level (default for 8-bit drawings)')
    .option('--absolute', "take an 8-bit target's values as they are")
    .option('--measured <image>', 'close the loop: what the instrument showed at the settings of --at')
    .option('--at <NAME=VALUE...>', 'where the instrument is now, and --measured was taken', settings)
    .option('--start <NAME=VALUE...>', 'where the first search starts', settings)
    .option('--starts <count>', 'local searches to run (default: as many as needed, up to 32)', integerFrom(1))
    .option('--max-evaluations <count>', 'stop after about this many predictions', integerFrom(1))
    .option('--seed <number>', 'for the trial settings', integerFrom(0), 0)
    .option('-o, --output <file>', 'write a .png of target, result and difference, or a .csv of the settings')
    .addOption(deviceFlag())
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example(
        'invert beam.onnx wanted.npy --fix V1=0 --bound V2=-5,5 -o result.png',
        'invert beam.onnx --figure centroidX=40 rmsX=6 --near V1=1 V2=0.5',
        "invert beam.onnx --minimise rmsX --keep 'total>=4e5' --constraint '|V1-V2|<=3'",
        'invert beam.onnx wanted.npy --measured shot.npy --at V1=1.2 V2=0.4',
      ),
    )
    .action(run);
  addSpellings(command, { minimize: 'minimise' });
}
