/** MR-Net's entry point: a signal in; a model, a report and a run folder out. */

import { basename } from 'node:path';
import { product } from '../../../../formats/array.ts';
import { resized } from '../../../../formats/geometry.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { variance } from '../../../../numerics/metrics.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { formatPeak, formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { openModel } from '../../../../runtime/node/index.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import { Run } from '../../../core/run.ts';
import { flatten } from '../../../core/weights.ts';
import type { MrNetSignal } from '../data/signal.ts';
import { rangeOf } from '../data/signal.ts';
import { exportMrNet } from '../model/file.ts';
import { parameterCount } from '../model/network.ts';
import type { MrNetOptions } from '../options.ts';
import { drawReport, writeStagePictures } from '../output/pictures.ts';
import { checkRunFolder, runFolderOf, writeRunFolder } from '../output/run-folder.ts';
import { Growth, type StageResult } from './grow.ts';
import { settingsOf } from './plan.ts';
import { type Setup, setUp } from './setup.ts';

/** Roughly what scoring and drawing take, in seconds: for each value of each stage, and each sample of each weight. */
const DRAWING_COST = 3e-6;
const RENDERING_COST = 6e-11;
/** The share of a time budget that they may take from training. */
const MAX_RESERVE = 0.35;

function exportUpTo(setup: Setup, { network, window }: Growth, run: Run, result: StageResult): Uint8Array {
  const { signal, range, units, plan } = setup;
  const { stage, psnr, rmse, ssim, truth } = result;
  const warnings = run.constantWarnings(rmse ** 2, variance(truth.data, truth.channels));
  const subject = stage === plan.stages.length ? 'the training signal' : `level ${stage} of the training signal`;
  const measuredOn = window.isWhole ? subject : `the central ${window.size.join(' x ')} samples of ${subject}`;
  const halvings = plan.filter === 'none' ? 0 : plan.stages.length - stage;
  const grid = signal.size.map((length) => Math.ceil(length / 2 ** halvings));
  const sampleRate = signal.sampleRate && (signal.sampleRate * grid[0]) / signal.size[0];
  return exportMrNet({ ...network, widths: network.widths.slice(0, stage) }, units, {
    grid,
    ...resized(signal.geometry, signal.size, grid),
    ...(sampleRate && { spacing: [1 / sampleRate], unit: 's' }),
    range,
    ...(signal.eightBit && { eightBit: true }),
    quality: { psnr, rmse, measuredOn, ...(warnings.length > 0 && { warnings }) },
    recipe: { filter: plan.filter, ssim, sampleRate, config: settingsOf(plan), ...run.summary },
  });
}

/** Of the budget. The rest is kept for scoring the last stage and for writing the outputs. */
function trainingShare(run: Run, { network, window }: Growth, isDrawn: boolean): number {
  if ('steps' in run.budget) return 1;
  const perSample = DRAWING_COST * network.widths.length * network.channels + RENDERING_COST * parameterCount(network);
  return 1 - Math.min(MAX_RESERVE, (product(window.size) * perSample * (isDrawn ? 1 : 0.15)) / run.budget.seconds);
}

function warnOfDevice(run: Run, key: string, asked: string | undefined, used: string): void {
  if (!/^(cuda|mps)/i.test(asked ?? '') || used === 'cuda') return;
  run.say(`Warning: ${key} is ${asked}, which did not start: ${used} is used instead.`);
}

/**
 * Trains an MR-Net. Without `source`, the config's `data_path` is read. Without `time` or `steps`, the config's epochs
 * are the budget, if it has any.
 *
 * @example
 * const { card } = await trainMrNet('photo.png', { output: 'photo.onnx', time: 60 });
 */
export const trainMrNet = guarded(async (source?: MrNetSignal, options: MrNetOptions = {}): Promise<Trained> => {
  const began = performance.now();
  const { output, reporter } = options;
  const runOptions = await prepareOutputs(options);
  const setup = await setUp(source, { ...options, checkpoint: runOptions.checkpoint });
  const { settings, signal, plan, parent } = setup;
  const folder = output && runFolderOf(output, settings);
  if (folder) await checkRunFolder(folder);
  const growth = new Growth(setup);
  const { plannedSteps, window } = growth;
  const isDrawn = Boolean(output) && options.pictures !== false;
  if (/^cpu$/i.test(settings.device ?? '') && (options.backend ?? 'auto') === 'auto') runOptions.backend = 'onnx';

  const count = parameterCount(plan.network).toLocaleString('en-US');
  for (const warning of setup.warnings) reporter?.message?.(`Warning: ${warning}`);
  reporter?.message?.(
    `Read ${signal.name}: ${signal.size.join(' x ')}, ${signal.channels} channel(s). ` +
      `Model ${plan.network.model}: ${plan.stages.length} stage(s), ${count} parameters.`,
  );

  async function method(run: Run): Promise<Trained> {
    warnOfDevice(run, 'device', settings.device, run.engine.device);
    const followsEpochs = !options.steps && 'steps' in run.budget && run.budget.steps === plannedSteps;
    const results: StageResult[] = [];
    const peak = peakOfRange(rangeOf(signal));
    for await (const result of growth.run(run, followsEpochs ? undefined : trainingShare(run, growth, isDrawn))) {
      const { stage, psnr, ssim, steps } = result;
      const similarity = ssim === undefined ? '' : `, SSIM ${ssim.toFixed(4)}`;
      run.say(`Stage ${stage}: ${formatPsnr(psnr, peak)}${similarity} against its level, in ${steps} steps.`);
      await reporter?.stage?.(result);
      results.push(result);
    }
    const modelAt = (result: StageResult): Uint8Array => exportUpTo(setup, growth, run, result);
    const bytes = modelAt(results[results.length - 1]);
    const card = readCard(bytes);
    const title = `MR-Net of ${basename(signal.name)}, ${count} parameters; PSNR with a peak of ${formatPeak(peak)}`;
    const files = await writeOutputs(run, options, bytes, () => drawReport(title, card, results, window, run.history));
    if (folder) await writeRunFolder(folder, { ...settings, ...settingsOf(plan) }, run.history, results, modelAt);
    if (folder && isDrawn) {
      const field = await openModel(bytes, { device: /^cpu$/i.test(settings.eval_device ?? '') ? 'cpu' : 'auto' });
      warnOfDevice(run, 'eval_device', settings.eval_device, field.device);
      await writeStagePictures(folder, field, growth, results, settings).finally(() => field.close());
    }
    return { bytes, card, files: folder ? [...files, folder] : files };
  }

  const identity = { from: parent && fingerprint(flatten(parent.weights)), ...settingsOf(plan) };
  const defaultBudget = plannedSteps ? { steps: plannedSteps } : undefined;
  return Run.with(runOptions, { identity, data: fingerprint(signal.data), defaultBudget, began }, method);
});
