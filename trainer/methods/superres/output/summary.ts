/** The figures of a batch: summary_statistics.json and summary_report.txt. */
import { extent, moments } from '../../../../numerics/metrics.ts';
import type { Metrics } from './report.ts';

type Figures = Record<string, number>;

export interface BatchSummary {
  format: 1;
  /** For each model and figure, over the scenes that have it. */
  summary: Record<string, Record<string, { mean: number; std: number; min: number; max: number; count: number }>>;
  samples: { scene: string; model: string; folder: string; figures?: Figures; error?: string }[];
}

export function figuresOf({ psnr, ssim, lpips, held_out, alignment_error }: Metrics): Figures {
  const scores = Object.entries({ psnr, ssim, lpips, held_out_psnr: held_out?.psnr });
  const entries = scores.flatMap(([name, score]) =>
    Object.entries(score ?? {}).map(([part, value]) => [`${name}_${part}`, value]),
  );
  return Object.fromEntries([...entries, ...(alignment_error ? [['alignment_error', alignment_error.mean]] : [])]);
}

export function summarise(samples: BatchSummary['samples']): BatchSummary['summary'] {
  const summary: BatchSummary['summary'] = {};
  for (const { model, figures = {} } of samples) {
    summary[model] ??= {};
    for (const name of Object.keys(figures)) {
      const values = samples.flatMap((sample) => (sample.model === model ? (sample.figures?.[name] ?? []) : []));
      const { mean, deviation } = moments(values);
      const [min, max] = extent(values);
      summary[model][name] = { mean, std: deviation, min, max, count: values.length };
    }
  }
  return summary;
}

export function describeBatch({ summary, samples }: BatchSummary): string[] {
  const totals = Object.entries(summary).flatMap(([model, figures]) => [
    `${model}:`,
    ...Object.entries(figures).map(([name, { mean, std, count }]) => {
      const [middle, spread] = [mean, std].map((value) => value.toFixed(name.includes('psnr') ? 2 : 4));
      return `  ${name.padEnd(26)} ${middle.padStart(8)} ± ${spread} over ${count} scene(s)`;
    }),
  ]);
  const each = samples.map(({ scene, model, figures = {}, error }) => {
    const name = 'psnr_model' in figures ? 'psnr' : 'held_out_psnr';
    const [ours, theirs, added] = ['model', 'bilinear', 'shift_and_add'].map((part) =>
      figures[`${name}_${part}`]?.toFixed(2),
    );
    const scores = `${name} ${ours} dB, bilinear ${theirs}, shift-and-add ${added ?? 'not measured'}`;
    return `${scene}, ${model}: ${error ? `failed. ${error}` : ours ? scores : 'done'}`;
  });
  return [...totals, '', ...each, "Each scene's metrics.json gives the peak of its PSNR."];
}
