/** Several scenes, several variants, or both: each is fitted afresh, and the figures are gathered. */

import { existsSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { firstFew, InputError } from '../../../../formats/errors.ts';
import { readEarlierOutput, writeAtomic } from '../../../../formats/node/files.ts';
import { guarded, noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { decodeJson } from '../../../../formats/text.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import type { Panel } from '../../../../runtime/report/figure.ts';
import { foldersIn } from '../../../core/folders.ts';
import type { Trained } from '../../../core/outputs.ts';
import { listScenes } from '../compat/datasets.ts';
import { checkSettings, type SuperresOptions, type Variant } from '../options.ts';
import { checkDestination } from '../output/destination.ts';
import { drawPanels } from '../output/pictures.ts';
import type { Metrics } from '../output/report.ts';
import { type BatchSummary, describeBatch, figuresOf, summarise } from '../output/summary.ts';
import { type FrameSource, fingerprintFrames, superResolve } from './train.ts';

/** Scenes in the comparison picture. */
const MAX_ROWS = 8;

/** The options of `superResolveBatch`. */
export interface SuperresBatchOptions extends Omit<SuperresOptions, 'variant'> {
  output: string;
  variant?: Variant | Variant[];
  /** Every folder of the source is a scene. */
  multiSample?: boolean;
}

async function finishedEarlier(folder: string, checkpoint: string): Promise<Metrics | undefined> {
  const path = join(folder, 'metrics.json');
  return existsSync(path) && !existsSync(checkpoint)
    ? ((await decodeJson(await readEarlierOutput(path), path)) as Metrics)
    : undefined;
}

/**
 * The budget is that of each fit. A scene that cannot be fitted is noted, and the rest go on. `bytes` and `card` are
 * those of the first model.
 */
export const superResolveBatch = guarded(
  async (source: FrameSource, options: SuperresBatchOptions): Promise<Trained & BatchSummary> => {
    const { output, multiSample, dataset, reporter } = options;
    const variants = [
      ...new Set([options.variant].flat().map((variant) => checkSettings({ ...options, variant }).model)),
    ];
    if (!output || variants.length === 0) throw new InputError('A batch needs an `output` folder and a `variant`.');
    checkDestination(output, multiSample ? 'multiSample' : 'variant');
    const [first, ...others] = [source].flat();
    if (multiSample && (typeof first !== 'string' || others.length > 0 || options.reference || options.shifts))
      throw new InputError(
        'For several scenes, give the one folder that holds them, and no single reference or shifts.',
      );
    const root = typeof first === 'string' ? first : 'frames';
    const scenes = multiSample ? await listScenes(root, dataset) : [options.sampleId ?? root];
    const chosen = scenes.slice(0, options.maxScenes);
    const ofEach = multiSample ? { ...options, maxScenes: undefined } : options;
    const samples: BatchSummary['samples'] = [];
    const rows: Panel[][] = [];
    noteOutputsIn(output, /^(comparison\.png|summary_(report\.txt|statistics\.json))$/);
    for (const [index, scene] of chosen.entries()) {
      const parent = multiSample ? join(output, `sample_${String(index).padStart(3, '0')}`) : output;
      const frames = multiSample && !dataset ? join(root, scene) : source;
      const sampleId = multiSample ? scene : options.sampleId;
      let row: Panel[] = [];
      for (const model of variants) {
        const folder = join(parent, variants.length > 1 ? model : '');
        const checkpoint = options.checkpoint?.concat(`.${samples.length}`) ?? join(folder, 'model.checkpoint');
        reporter?.message?.(`${scene}, ${model} (${samples.length + 1} of ${chosen.length * variants.length})`);
        try {
          const own = { ...ofEach, model: undefined, variant: model, sampleId, output: folder, checkpoint };
          const earlier = options.resume && (await finishedEarlier(folder, checkpoint));
          if (earlier && earlier.fingerprint === (await fingerprintFrames(frames, own))) {
            samples.push({ scene, model, folder, figures: figuresOf(earlier) });
            continue;
          }
          if (earlier)
            reporter?.message?.(`${folder} is not known to be of these frames and settings: fitting it again.`);
          const { metrics, panels } = await superResolve(frames, own);
          for (const warning of metrics.warnings) reporter?.message?.(`Warning: ${warning}`);
          samples.push({ scene, model, folder, figures: figuresOf(metrics) });
          if (row.length > 0) row.splice(metrics.psnr ? -1 : row.length, 0, panels[3]);
          else row = panels.with(0, { ...panels[0], caption: scene });
        } catch (error) {
          if (!(error instanceof InputError && multiSample)) throw error;
          reporter?.message?.(`Warning: ${error.wording}`);
          samples.push({ scene, model, folder, error: error.wording });
        }
      }
      if (row.length > 0 && rows.length < MAX_ROWS) rows.push(row);
    }
    const files = samples.flatMap(({ folder, error }) => (error ? [] : join(folder, 'model.onnx')));
    if (files.length === 0) throw new InputError(`No scene could be fitted. The first: ${samples[0].error}`);
    const batch: BatchSummary = { format: 1, summary: summarise(samples), samples };
    const contents = {
      ...(rows.length > 0 && {
        'comparison.png': await drawPanels(`${variants.join(', ')}; each PSNR's peak is in metrics.json`, rows, 300),
      }),
      'summary_report.txt': `${describeBatch(batch).join('\n')}\n`,
      'summary_statistics.json': `${JSON.stringify(batch, undefined, 2)}\n`,
    };
    for (const [name, content] of Object.entries(contents)) await writeAtomic(join(output, name), content);
    files.push(...Object.keys(contents).map((name) => join(output, name)));
    const fitted = samples.flatMap(({ folder, error }) => (error ? [] : relative(output, folder).split(sep)[0]));
    const leftOver = (await foldersIn(output)).filter((name) => /^sample_\d+$/.test(name) && !fitted.includes(name));
    if (leftOver.length > 0) reporter?.message?.(`Warning: In ${output}, ${firstFew(leftOver)} are not of this run.`);
    const bytes = await readEarlierOutput(files[0]);
    return { ...batch, bytes, card: readCard(bytes, files[0]), files };
  },
);
