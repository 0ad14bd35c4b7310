/** Several scenes, several models, or both: each is fitted afresh, and the figures are gathered. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { readBytes, writeAtomic } from '../../../../formats/node/files.ts';
import { decodeJson } from '../../../../formats/text.ts';
import { extent, moments } from '../../../../numerics/metrics.ts';
import type { Panel } from '../../../../runtime/report/figure.ts';
import { listScenes, openScene } from '../compat/datasets.ts';
import { type Settings, settingsOf } from '../options.ts';
import { drawPanels } from '../output/pictures.ts';
import type { Metrics } from '../output/report.ts';
import { resolveScene, type SuperresOptions, superResolve } from './train.ts';

/** Scenes in the comparison picture. */
const MAX_ROWS = 8;

export interface StudyOptions extends SuperresOptions {
  output: string;
  /** Default: the one of the other options. */
  models?: Settings['model'][];
  /** Every folder of the source is a scene. */
  multiSample?: boolean;
  maxScenes?: number;
}

type Figures = Record<string, number>;

export interface Study {
  format: 1;
  /** For each model and figure, over the scenes that have it. */
  summary: Record<string, Record<string, { mean: number; std: number; min: number; max: number; count: number }>>;
  samples: { scene: string; model: string; folder: string; figures?: Figures; error?: string }[];
}

function figuresOf({ psnr, ssim, lpips, held_out, alignment_error }: Metrics): Figures {
  const scores = Object.entries({ psnr, ssim, lpips, held_out_psnr: held_out?.psnr });
  const entries = scores.flatMap(([name, score]) =>
    Object.entries(score ?? {}).map(([part, value]) => [`${name}_${part}`, value]),
  );
  return Object.fromEntries([...entries, ...(alignment_error ? [['alignment_error', alignment_error.mean]] : [])]);
}

function summarise(samples: Study['samples']): Study['summary'] {
  const summary: Study['summary'] = {};
  for (const { model, figures = {} } of samples) {
    summary[model] ??= {};
    for (const name of Object.keys(figures)) {
      const values = samples.flatMap((sample) => (sample.model === model ? (sample.figures?.[name] ?? []) : []));
      const [{ mean, deviation }, [min, max]] = [moments(values), extent(values)];
      summary[model][name] = { mean, std: deviation, min, max, count: values.length };
    }
  }
  return summary;
}

export function describeStudy({ summary, samples }: Study): string[] {
  const digits = (name: string): number => (name.includes('psnr') ? 2 : 4);
  const totals = Object.entries(summary).flatMap(([model, figures]) => [
    `${model}:`,
    ...Object.entries(figures).map(
      ([name, { mean, std, count }]) =>
        `  ${name.padEnd(26)} ${mean.toFixed(digits(name)).padStart(8)} ± ${std.toFixed(digits(name))} over ${count} scene(s)`,
    ),
  ]);
  const each = samples.map(({ scene, model, figures = {}, error }) => {
    const name = 'psnr_model' in figures ? 'psnr' : 'held_out_psnr';
    const [ours, theirs] = ['model', 'bilinear'].map((part) => figures[`${name}_${part}`]?.toFixed(2));
    return `${scene}, ${model}: ${error ? `failed. ${error}` : ours ? `${name} ${ours} dB, bilinear ${theirs}` : 'done'}`;
  });
  return [...totals, '', ...each];
}

/** `options.time` or `options.steps` is the budget of each fit. A scene that cannot be fitted is noted, and the rest go on. */
export async function runStudy(source: string[], options: StudyOptions): Promise<Study> {
  const { output, multiSample, dataset = 'folders', models = [settingsOf(options).model] } = options;
  for (const model of models) settingsOf({ ...options, model });
  if (multiSample && (source.length !== 1 || options.reference || options.shifts)) {
    throw new InputError('For several scenes, give the one folder that holds them, and no single reference or shifts.');
  }
  const scenes = multiSample
    ? (await listScenes(source[0], dataset)).slice(0, options.maxScenes)
    : [options.sampleId ?? source[0]];
  const samples: Study['samples'] = [];
  const rows: Panel[][] = [];
  for (const [index, scene] of scenes.entries()) {
    let row: Panel[] = [];
    for (const model of models) {
      const folder = join(
        output,
        multiSample ? `sample_${String(index).padStart(3, '0')}` : '',
        models.length > 1 ? model : '',
      );
      const [own, done] = [{ ...options, model, output: folder }, join(folder, 'metrics.json')];
      options.reporter?.message?.(`${scene}, ${model} (${samples.length + 1} of ${scenes.length * models.length})`);
      try {
        if (options.resume && existsSync(done) && !existsSync(join(folder, 'model.checkpoint'))) {
          samples.push({
            scene,
            model,
            folder,
            figures: figuresOf((await decodeJson(await readBytes(done), done)) as Metrics),
          });
          continue;
        }
        const { metrics, panels } = await (multiSample
          ? resolveScene(() => openScene(source[0], dataset, scene, own), own)
          : superResolve(source, own));
        for (const warning of metrics.warnings) options.reporter?.message?.(`Warning: ${warning}`);
        samples.push({ scene, model, folder, figures: figuresOf(metrics) });
        row =
          row.length > 0
            ? row.toSpliced(metrics.psnr ? -1 : row.length, 0, panels[2])
            : panels.with(0, { ...panels[0], caption: scene });
      } catch (error) {
        if (!(error instanceof InputError && multiSample)) throw error;
        options.reporter?.message?.(`Warning: ${error.message}`);
        samples.push({ scene, model, folder, error: error.message });
      }
    }
    if (row.length > 0 && rows.length < MAX_ROWS) rows.push(row);
  }
  if (samples.every(({ error }) => error))
    throw new InputError(`No scene could be fitted. The first: ${samples[0].error}`);
  const study: Study = { format: 1, summary: summarise(samples), samples };
  if (rows.length > 0)
    await writeAtomic(join(output, 'comparison.png'), await drawPanels(models.join(', '), rows, 300));
  await writeAtomic(join(output, 'summary_report.txt'), `${describeStudy(study).join('\n')}\n`);
  await writeAtomic(join(output, 'summary_statistics.json'), `${JSON.stringify(study, undefined, 2)}\n`);
  return study;
}
