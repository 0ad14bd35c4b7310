/** Turns the flags of `superres` into one fit or a study, and prints the result. */
import { join } from 'node:path';
import { InputError } from '../../../formats/errors.ts';
import { findScene } from '../../../trainer/methods/superres/compat/datasets.ts';
import type { Score } from '../../../trainer/methods/superres/data/truth.ts';
import { describeStudy, runStudy, type StudyOptions } from '../../../trainer/methods/superres/fit/batch.ts';
import { type SuperresOptions, superResolve } from '../../../trainer/methods/superres/fit/train.ts';
import { type Settings, settingsOf } from '../../../trainer/methods/superres/options.ts';
import type { Metrics } from '../../../trainer/methods/superres/output/report.ts';
import { columns, printResult, say, warn } from '../../shared/output.ts';
import { watched } from '../../shared/progress.ts';
import type { TrainingFlags } from '../../shared/training.ts';

export interface Flags extends Partial<Omit<StudyOptions, 'model' | 'models'>>, TrainingFlags {
  model?: Settings['model'][];
  input?: string;
  inputProjection?: string;
  device?: string;
  rotation?: string | boolean;
}

/** Where the original looks for each data set. */
const usualRoots: Record<string, string | undefined> = { satburst_synth: 'data', burst_synth: 'SyntheticBurstVal' };

function fourierScaleOf({ inputProjection, fourierScale }: Flags): number | undefined {
  if (inputProjection === undefined) return fourierScale;
  const match = /^fourier(?:_(\d+(?:\.\d+)?))?$/.exec(inputProjection);
  if (!match)
    throw new InputError(`The input projection is ${inputProjection}: give fourier, or a scale as in fourier_10.`);
  const named = match[1] === undefined ? fourierScale : Number(match[1]);
  if (fourierScale === undefined || named === fourierScale) return named;
  throw new InputError(
    `The input projection ${inputProjection} and the Fourier scale ${fourierScale} disagree: give one.`,
  );
}

/** The original's folder for a run on a data set. */
async function usualOutput(root: string, options: SuperresOptions, isStudy?: boolean): Promise<string> {
  const { dataset, sampleId, lrShift = 1, numSamples = 16, steps, time = 60 } = options;
  if (!dataset) throw new InputError('Give -o DIR, the folder to write the results to.');
  const { scale, model, fourierScale, preset } = settingsOf(options);
  const scene = isStudy ? 'multi_sample' : await findScene(root, dataset, sampleId);
  const projection = model === 'grid' ? 'none' : `fourier_${fourierScale ?? 'auto'}`;
  const budget = steps ?? (preset === 'paper' && !options.time ? 2000 : `${time}s`);
  return join(
    'results',
    dataset,
    `df${scale}_shift${lrShift.toFixed(1)}_samples${numSamples}`,
    scene,
    `${model}_${projection}_${budget}`,
  );
}

function describeMetrics({ psnr, ssim, lpips, aligned_psnr, held_out, alignment_error }: Metrics): string[] {
  const row = (name: string, score: Score | undefined, digits: number): string[][] =>
    score ? [[name, score.model.toFixed(digits), score.bilinear.toFixed(digits)]] : [];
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
  return [...(rows.length > 0 ? columns([['', 'result', 'bilinear'], ...rows]) : []), ...(shifts ? [shifts] : [])];
}

export async function runSuperres(frames: string[], flags: Flags): Promise<void> {
  const { model: models, input, inputProjection, device, rotation, ...rest } = flags;
  if (input && frames.length > 0) throw new InputError(`Give the frames once: ${frames[0]} or ${input}.`);
  if (flags.time && flags.steps) throw new InputError('Give a time or a number of steps, not both.');
  const given = input ? [input] : frames;
  const namesScene = flags.sampleId !== undefined || (given.length === 0 && flags.multiSample);
  const dataset = flags.dataset ?? (namesScene ? 'satburst_synth' : undefined);
  const source = given.length > 0 ? given : dataset ? [usualRoots[dataset] ?? dataset] : [];
  if (source.length === 0) throw new InputError('Give a folder of frames, as in: fieldcast superres FRAMES -o DIR.');
  if (rotation !== undefined) say('Rotation is always estimated, so --rotation changes nothing.');
  if (device !== undefined && device !== 'cpu')
    say(`The engine chooses the device, not --device ${device}: see --backend.`);
  const options: SuperresOptions = {
    ...(device === 'cpu' && { backend: 'onnx' }),
    ...rest,
    dataset,
    model: models?.[0] ?? (inputProjection ? 'mlp' : undefined),
    fourierScale: fourierScaleOf(flags),
  };
  const output = flags.output ?? (await usualOutput(source[0], options, flags.multiSample));
  if (flags.multiSample || (models && models.length > 1)) {
    const study = await watched((hooks) =>
      runStudy(source, { ...options, ...hooks, output, models: models && [...new Set(models)] }),
    );
    return printResult(flags, { output, ...study }, [...describeStudy(study), `Wrote ${output}.`]);
  }
  const { files, metrics, card } = await watched((hooks) => superResolve(source, { ...options, ...hooks, output }));
  warn(metrics.warnings);
  const images = files.filter((file) => /output_prediction\.\w+$/.test(file)).join(', ');
  printResult(flags, { output, files, metrics, card }, [
    ...describeMetrics(metrics),
    `Wrote ${images}, with model.onnx, metrics.json and plots.`,
  ]);
}
