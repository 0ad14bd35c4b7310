import type { Command } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { Settings } from '../../../runtime/model/settings.ts';
import type { Ranges } from '../../../runtime/search/plan.ts';
import { byName, example, integerFrom, jsonFlag, parseBounds, parseNumber } from '../../shared/flags.ts';
import { printResult } from '../../shared/output.ts';

interface Flags {
  range?: Ranges;
  count: number;
  fix?: Settings;
  bound?: Ranges;
  constraint?: string[];
  seed: number;
  output: string;
  json?: boolean;
}

async function run(model: string | undefined, flags: Flags): Promise<void> {
  const { range, fix, bound, constraint, output } = flags;
  const source = model ?? range;
  if (!source || (model && range))
    throw new InputError('Give either --range NAME=LOW,HIGH for each setting, or a model.');
  const { planToFile } = await import('../../../runtime/node/plan-file.ts');
  const settings = await planToFile(source, output, { ...flags, fixed: fix, bounds: bound, constraints: constraint });
  printResult(flags, { output, settings }, [
    `Wrote ${settings.length} settings to ${output}, in an order that keeps the moves short. Take one image at each.`,
  ]);
}

export function addPlan(program: Command): void {
  program
    .command('plan')
    .description('choose the settings to measure: a first scan, or what a model most needs next')
    .argument('[model]', 'a surrogate, for the settings that it would learn most from')
    .option(
      '--range <NAME=LOW,HIGH...>',
      "the settings of a first scan; a name may have a unit, as in 'V1 [V]'",
      byName(parseBounds),
    )
    .requiredOption('-n, --count <count>', 'how many settings', integerFrom(1))
    .requiredOption('-o, --output <file>', 'the .csv file to write')
    .option('--fix <NAME=VALUE...>', 'settings that must not change', byName(parseNumber))
    .option('--bound <NAME=LOW,HIGH...>', "bounds tighter than the model's range", byName(parseBounds))
    .option('--constraint <limits...>', "hard linear limits between settings, such as '|V1-V2|<=3'")
    .option('--seed <number>', 'for another plan that is as good', integerFrom(0), 0)
    .addOption(jsonFlag())
    .addHelpText(
      'after',
      example('plan --range V1=-5,5 V2=-5,5 -n 60 -o settings.csv', 'plan beam.onnx -n 30 -o more.csv'),
    )
    .action(run);
}
