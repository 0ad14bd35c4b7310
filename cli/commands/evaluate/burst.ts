import type { Command } from 'commander';
import type { Table } from '../../../trainer/methods/burst/output/evaluation/tables.ts';
import { collect, parseNumber, parseNumbers } from '../../shared/flags.ts';
import { columns } from '../../shared/output.ts';

export function addBurstOptions(command: Command): void {
  command
    .optionsGroup('For burst models:')
    .option('--compare <model>', 'a further model; may be repeated', collect)
    .option('--burst-size <counts>', 'give models only the first frames; 2,4,8 makes a row for each', parseNumbers)
    .option('--mode <mode>', 'grayscale, color or raw: the bursts to score on (default: what each model takes)')
    .option('--noise-level <gain>', 'for denoisers: 1, 2, 4, 8 or all (default: all)', (text) => Number(text) || text)
    .option('--estimate-noise', 'let denoisers measure the noise, and do not tell them')
    .option('--predictions <dir>', 'save predictions there, as linear 16-bit PNGs')
    .option('--load-saved', 'score the predictions that are already there')
    .option('--lpips <file>', 'an LPIPS network of your own, as .onnx')
    .option('--limit <count>', 'score only the first bursts of each set', parseNumber)
    .option('--seed <number>', 'of the bursts made from photographs (default: 0)', parseNumber);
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
  const origin = set === 'photographs' ? 'made from photographs' : `of ${set}`;
  const alignment = aligned ? '; after alignment' : '';
  const theirSet = published.set === set ? `all of ${set}` : `${published.set}: a different test set`;
  return [
    `${path}: ${bursts.length} ${mode} bursts ${origin}, with estimated flow.`,
    `PSNR in dB, in ${space}; peak ${peak}; a border of ${border} pixels left out${alignment}.`,
    ...columns([
      ...(mode === 'raw' ? [] : [byGain]),
      ['', 'frames', ...tables.flatMap(() => cells('PSNR', 'SSIM', 'LPIPS'))],
      ...lines,
      ['published DeepRep *', mode === 'raw' ? '14' : '8', ...reference],
    ]),
    `  * The authors' full-size model, on ${theirSet}.`,
  ];
}

export function describeBursts(tables: Table[]): string[] {
  const groups = new Map<string, Table[]>();
  for (const table of tables) {
    const key = `${table.mode} ${table.path}`;
    groups.set(key, [...(groups.get(key) ?? []), table]);
  }
  return [...groups.values()].flatMap((group, i) => [...(i ? [''] : []), ...describeTables(group)]);
}
