/** Runs one fit or a batch, and prints the result. */
import { formatPeak } from '../../../runtime/model/quality.ts';
import { type Arguments, translate } from '../../../trainer/methods/superres/compat/arguments.ts';
import { superResolveBatch } from '../../../trainer/methods/superres/fit/batch.ts';
import { superResolve } from '../../../trainer/methods/superres/fit/train.ts';
import type { Score } from '../../../trainer/methods/superres/output/evaluate.ts';
import type { Metrics } from '../../../trainer/methods/superres/output/report.ts';
import { describeBatch } from '../../../trainer/methods/superres/output/summary.ts';
import { columns, printResult, say, warn } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';

function describeMetrics({ psnr, ssim, lpips, aligned_psnr, held_out, alignment_error, peak }: Metrics): string[] {
  const row = (name: string, score: Score | undefined, digits: number): string[][] =>
    score
      ? [[name, ...[score.model, score.bilinear, score.shift_and_add].map((value) => value?.toFixed(digits) ?? '')]]
      : [];
  const rows = [
    ...row('PSNR, dB', psnr, 2),
    ...row('PSNR after aligning, dB', aligned_psnr, 2),
    ...row('SSIM', ssim, 4),
    ...row('LPIPS', lpips, 4),
    ...row(`PSNR on ${held_out?.frames.length} held-out frame(s), dB`, held_out?.psnr, 2),
  ];
  const shifts =
    alignment_error &&
    `Shifts are off by ${alignment_error.mean.toFixed(3)} pixel on average, ${alignment_error.max.toFixed(3)} at most.`;
  const caveat = held_out && 'Held-out frames measure the fit, not the sharpness: a wrong blur would score as well.';
  const notes = [rows.length > 0 ? `The peak of the PSNR is ${formatPeak(peak)}.` : undefined, caveat, shifts].filter(
    (note) => note !== undefined,
  );
  return [...(rows.length > 0 ? columns([['', 'result', 'bilinear', 'shift-and-add'], ...rows]) : []), ...notes];
}

export async function runSuperres(frames: string[], flags: Arguments & { json?: boolean }): Promise<void> {
  const [source, options] = await translate(frames, { ...flags, reporter: { message: say } });
  const { output, multiSample, variant = [] } = options;
  if (multiSample || variant.length > 1) {
    const { bytes, ...batch } = await watched((watch) => superResolveBatch(source, { ...options, ...watch }));
    return printResult(flags, { output, ...batch }, [...describeBatch(batch), `Wrote ${output}.`]);
  }
  const single = { ...options, variant: variant[0] };
  const { files, metrics, card } = await watched((watch) => superResolve(source, { ...single, ...watch }));
  warn(metrics.warnings);
  const images = files.filter((file) => /output_(prediction|preview)\.\w+$/.test(file)).join(', ');
  const wrote = files.length === 1 ? `Wrote ${files[0]}.` : `Wrote ${images}, with model.onnx, metrics.json and plots.`;
  printResult(flags, { output, files, metrics, card }, [...describeMetrics(metrics), wrote]);
}
