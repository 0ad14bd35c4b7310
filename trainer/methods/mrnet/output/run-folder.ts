/** The folder that records a run: its settings, its logs, and each stage's model and pictures. */

import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Document, visit } from 'yaml';
import { encodeCsv } from '../../../../formats/csv.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { ignoreModels } from '../../../../runtime/node/model-folder.ts';
import { type History, historyCsv } from '../../../core/run.ts';
import type { Settings } from '../compat/config.ts';
import type { StageResult } from '../fit/grow.ts';
import type { Picture } from './pictures.ts';

const columns = ['stage', 'parameters', 'points', 'steps', 'epochs', 'seconds', 'psnr', 'ssim'] as const;

/** M.run beside M.onnx or, if the config names a place for logs, a dated folder there. */
export function runFolderOf(output: string, { logger, log_path, run_name, project_name }: Settings): string {
  const place = logger && !/^(local|wandb)$/i.test(logger) ? logger : log_path && join(log_path, 'logs');
  if (!place) return output.replace(/\.onnx$/i, '.run');
  const date = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  const name = (run_name || project_name || 'mrnet').replace(/[^\p{L}\p{N}_-]+/gu, '-').slice(0, 60);
  return join(place, `${date}_${name}`);
}

/** With each list on one line, as the original's files have them. */
function toYaml(settings: Settings): string {
  const document = new Document(settings, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_, list) {
      list.flow = true;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

function rounded(value?: number): number | string {
  return value === undefined ? '' : Number(value.toFixed(4));
}

export interface RunRecord {
  settings: Settings;
  history: History;
  results: StageResult[];
  /** The model of the first so many stages. */
  modelAt(result: StageResult): Uint8Array;
  pictures?: AsyncIterable<Picture>;
}

export async function writeRunFolder(folder: string, record: RunRecord): Promise<void> {
  const { settings, history, results, pictures = [] } = record;
  await writeAtomic(join(folder, 'hyper.yml'), toYaml(settings));
  await writeAtomic(join(folder, 'losses.csv'), historyCsv(history));
  const rows = results.map((result) => columns.map((column) => rounded(result[column])));
  await writeAtomic(join(folder, 'stages.csv'), encodeCsv([...columns], rows));
  // An earlier run may have had more stages, or other pictures.
  const stale = (await readdir(folder)).filter((name) => /^stage-\d+$/.test(name));
  for (const name of stale) await rm(join(folder, name), { recursive: true, force: true });
  await ignoreModels(
    folder,
    results.map(({ stage }) => `stage-${stage}`),
  );
  for (const result of results)
    await writeAtomic(join(folder, `stage-${result.stage}`, 'model.onnx'), record.modelAt(result));
  for await (const { stage, path, png } of pictures) await writeAtomic(join(folder, `stage-${stage}`, path), png);
}
