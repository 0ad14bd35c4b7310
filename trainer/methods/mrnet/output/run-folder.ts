/** The folder that records a run: its settings, its logs, and each stage's model and pictures. */

import { join } from 'node:path';
import { Document, visit } from 'yaml';
import { encodeCsv } from '../../../../formats/csv.ts';
import { checkWritable, removeOutput, writeAtomic } from '../../../../formats/node/files.ts';
import { noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { ignoreModels } from '../../../../runtime/node/model-folder.ts';
import { type History, historyCsv } from '../../../core/run.ts';
import type { Settings } from '../compat/config.ts';
import type { StageResult } from '../fit/grow.ts';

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

export function stageFolder(stage: number): string {
  return `stage-${stage}`;
}

export async function checkRunFolder(folder: string): Promise<void> {
  await checkWritable(join(folder, 'hyper.yml'));
  noteOutputsIn(folder, /^(losses\.csv|stages\.csv|stage-\d+)$/);
}

/** @param modelAt gives the model of the first so many stages */
export async function writeRunFolder(
  folder: string,
  settings: Settings,
  history: History,
  results: StageResult[],
  modelAt: (result: StageResult) => Uint8Array,
): Promise<void> {
  await writeAtomic(join(folder, 'hyper.yml'), toYaml(settings));
  await writeAtomic(join(folder, 'losses.csv'), historyCsv(history));
  const rows = results.map((result) => columns.map((column) => rounded(result[column])));
  await writeAtomic(join(folder, 'stages.csv'), encodeCsv([...columns], rows));
  // An earlier run may have had more stages, or other pictures.
  for (const stale of noteOutputsIn(folder, /^stage-\d+$/)) await removeOutput(stale);
  const names = results.map(({ stage }) => stageFolder(stage));
  await ignoreModels(folder, names);
  for (const [i, result] of results.entries()) await writeAtomic(join(folder, names[i], 'model.onnx'), modelAt(result));
}
