/** `fieldcast evaluate` on burst models. */
import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { InputError } from '../../../formats/errors.ts';
import type { Device } from '../../../runtime/node/backend.ts';
import type { Experiment } from '../../../trainer/methods/burst/compat/experiment.ts';
import type { Gain } from '../../../trainer/methods/burst/compat/sets/denoising.ts';
import type { BurstEvaluation, Table } from '../../../trainer/methods/burst/output/evaluation/evaluate.ts';
import type { Mode } from '../../../trainer/methods/burst/output/evaluation/suites.ts';
import { integerFrom } from '../../shared/flags.ts';
import { columns, say, warn } from '../../shared/output.ts';

export interface BurstFlags {
  device: Device;
  compare?: string[];
  burstSize?: number[];
  mode?: Mode;
  noiseLevel?: string;
  noise_level?: string;
  estimateNoise?: boolean;
  predictions?: string;
  loadSaved?: boolean;
  load_saved?: boolean;
  lpips?: string;
  limit?: number;
  seed?: number;
}

const levels = ['1', '2', '4', '8', 'all'];

const burstOptions = [
  new Option('--compare <model>', 'a further model; may be repeated').argParser((path, earlier: string[] = []) => [
    ...earlier,
    path,
  ]),
  new Option('--burst-size <counts>', 'give models only the first frames; 2,4,8 makes a row for each').argParser(
    (text) => [...new Set(text.split(',').map(integerFrom(1)))],
  ),
  new Option('--mode <mode>', 'the bursts to score on (default: what each model takes)').choices([
    'grayscale',
    'color',
    'raw',
  ]),
  new Option('--noise-level <gain>', 'for denoisers (default: all)').choices(levels),
  new Option('--estimate-noise', 'let denoisers measure the noise, and do not tell them'),
  new Option('--predictions <dir>', 'save predictions there, as linear 16-bit PNGs'),
  new Option('--load-saved', 'score the predictions that are already there'),
  new Option('--lpips <file>', 'an LPIPS network of your own, as .onnx'),
  new Option('--limit <count>', 'score only the first bursts of each set').argParser(integerFrom(1)),
  new Option('--seed <number>', 'of the bursts made from photographs (default: 0)').argParser(integerFrom(0)),
  // As the original spells them.
  new Option('--noise_level <gain>').choices(levels).hideHelp(),
  new Option('--load_saved').hideHelp(),
];

export function addBurstOptions(command: Command): void {
  for (const option of burstOptions) command.addOption(option.helpGroup('For burst models:'));
}

export function refuseBurstOptions(flags: object, path: string): void {
  const given = burstOptions.find((option) => option.attributeName() in flags);
  if (given) throw new InputError(`${given.long} is for burst models, and ${path} is not one: leave it out.`);
}

export function isExperiment(path: string): boolean {
  return /\.(ya?ml|json)$/i.test(path);
}

/** Tables of one set and mode, side by side: one for each gain. */
function describeTables(tables: Table[]): string[] {
  const [{ set, path, mode, bursts, colourSpace, peak, border, aligned, rows, published }] = tables;
  const hasLpips = rows[0].lpips !== undefined;
  const cells = (psnr: string, ssim = '', lpips = ''): string[] => [psnr, ssim, ...(hasLpips ? [lpips] : [])];
  const lines = rows.map(({ name, source, frames }, i) => [
    source === 'saved' ? `${name} (saved)` : name,
    String(frames),
    ...tables.flatMap(({ rows: { [i]: row } }) =>
      cells(row.psnr.toFixed(2), row.ssim.toFixed(4), row.lpips?.toFixed(4)),
    ),
  ]);
  const reference = tables.flatMap((table) => cells(table.published.psnr.toFixed(2), table.published.ssim?.toFixed(3)));
  const byGain = ['', '', ...tables.flatMap(({ gain }) => cells(`gain ${gain}`))];
  const space = colourSpace === 'sRGB' ? 'sRGB, after division by the white level' : 'linear RGB';
  return [
    `${path}: ${bursts.length} ${mode} bursts ${set === 'photographs' ? 'made from photographs' : `of ${set}`}, with estimated flow.`,
    `PSNR in dB, in ${space}; peak ${peak}; a border of ${border} pixels left out${aligned ? '; after alignment' : ''}.`,
    ...columns([
      ...(mode === 'raw' ? [] : [byGain]),
      ['', 'frames', ...tables.flatMap(() => cells('PSNR', 'SSIM', 'LPIPS'))],
      ...lines,
      ['published DeepRep *', mode === 'raw' ? '14' : '8', ...reference],
    ]),
    `  * The authors' full-size model, on ${published.set === set ? `all of ${set}` : `${published.set}: a different test set`}.`,
  ];
}

function describe({ tables }: BurstEvaluation): string[] {
  const groups = new Map<string, Table[]>();
  for (const table of tables) {
    const key = `${table.mode} ${table.path}`;
    groups.set(key, [...(groups.get(key) ?? []), table]);
  }
  return [...groups.values()].flatMap((group, i) => [...(i ? [''] : []), ...describeTables(group)]);
}

/** An argument may be the name of a set whose path the experiment gives. Without any, all its test sets are tried. */
function pathsOf(data: string[], { sets }: Experiment, source: string): string[] {
  const paths = data.flatMap((given) =>
    Object.hasOwn(sets, given) && sets[given].length && !existsSync(given) ? sets[given] : given,
  );
  if (data.length === 0) paths.push(...[sets.synburst, sets.burstsr, sets.denoise].flatMap((some) => some ?? []));
  if (paths.length > 0) return [...new Set(paths)];
  throw new InputError(`Give a test set or a folder of photographs after ${source}.`);
}

export async function evaluateOnBursts(
  path: string,
  data: string[],
  flags: BurstFlags,
): Promise<BurstEvaluation & { lines: string[] }> {
  const { evaluateBursts } = await import('../../../trainer/methods/burst/output/evaluation/evaluate.ts');
  const { contenderOf, readExperiment } = await import('../../../trainer/methods/burst/compat/experiment.ts');
  const experiment = isExperiment(path) ? await readExperiment(path) : { contenders: [], sets: {}, warnings: [] };
  warn(experiment.warnings);
  const files = [...(isExperiment(path) ? [] : [path]), ...(flags.compare ?? [])];
  if (flags.burstSize && files.length === 0) {
    throw new InputError(`--burst-size does not change the models of ${path}: give each its burst_sz there.`);
  }
  const added = files.flatMap((file) => (flags.burstSize ?? [undefined]).map((size) => contenderOf(file, size)));
  const result = await evaluateBursts([...experiment.contenders, ...added], pathsOf(data, experiment, path), {
    ...flags,
    gain: (Number(flags.noiseLevel ?? flags.noise_level) || undefined) as Gain | undefined,
    predictions: flags.predictions ?? experiment.predictions,
    loadSaved: flags.loadSaved ?? flags.load_saved,
    skipsUnfit: data.length === 0 || data.includes('denoise'),
    onMessage: say,
  });
  warn(result.warnings);
  return { ...result, lines: describe(result) };
}
