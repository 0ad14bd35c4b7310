/** MR-Net's entry point: a signal in; a model, a report and a run folder out. */

import { basename, join } from 'node:path';
import { product } from '../../../../formats/array.ts';
import { checkWritable } from '../../../../formats/node/files.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { openModel } from '../../../../runtime/node/index.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import type { RunOptions } from '../../../core/options.ts';
import { type OutputOptions, prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import { Run } from '../../../core/run.ts';
import { flatten } from '../../../core/weights.ts';
import type { Sampler } from '../data/samplers.ts';
import type { MrNetSignal } from '../data/signal.ts';
import { exportMrNet } from '../model/file.ts';
import { parameterCount } from '../model/network.ts';
import { drawReport, stagePictures } from '../output/pictures.ts';
import { runFolderOf, writeRunFolder } from '../output/run-folder.ts';
import { Growth, type StageResult } from './grow.ts';
import type { Loss } from './losses.ts';
import { settingsOf } from './plan.ts';
import { type Setup, type SetupOptions, setUp } from './setup.ts';

/** Roughly what scoring and drawing take, in seconds: for each value of each stage, and each sample of each weight. */
const [DRAWING_COST, RENDERING_COST] = [3e-6, 6e-11];
/** The share of a time budget that they may take from training. */
const MAX_RESERVE = 0.35;

export interface MrNetReporter extends Reporter {
  /** Called as each stage is finished. */
  stage?(result: StageResult): void | Promise<void>;
}

export interface MrNetOptions extends RunOptions, OutputOptions, SetupOptions {
  /** In place of the config's `sampling_scheme`. */
  sampler?: Sampler;
  /** In place of the config's `loss_function`. It is given derivatives if the config's `attributes` has `d1`. */
  loss?: Loss;
  reporter?: MrNetReporter;
  /** False leaves the pictures out of the run folder, and their time to training. */
  pictures?: boolean;
}

function modelAt({ signal, range, units, plan }: Setup, growth: Growth, run: Run, result: StageResult): Uint8Array {
  const { stage, psnr, rmse, ssim } = result;
  const { network, window } = growth;
  const subject = stage === plan.stages.length ? 'the training signal' : `level ${stage} of the training signal`;
  const measuredOn = window.isWhole ? subject : `the central ${window.size.join(' x ')} samples of ${subject}`;
  const halvings = plan.filter === 'none' ? 0 : plan.stages.length - stage;
  return exportMrNet({ ...network, widths: network.widths.slice(0, stage) }, units, {
    grid: signal.size.map((length) => Math.ceil(length / 2 ** halvings)),
    range,
    ...(signal.eightBit && { eightBit: true }),
    quality: { psnr, rmse, measuredOn },
    recipe: { filter: plan.filter, ssim, sampleRate: signal.sampleRate, config: settingsOf(plan), ...run.summary },
  });
}

/** Of the budget. The rest is kept for scoring the last stage and for writing the outputs. */
function trainingShare(run: Run, { network, window }: Growth, isDrawn: boolean): number {
  if ('steps' in run.budget) return 1;
  const perSample = DRAWING_COST * network.widths.length * network.channels + RENDERING_COST * parameterCount(network);
  return 1 - Math.min(MAX_RESERVE, (product(window.size) * perSample * (isDrawn ? 1 : 0.15)) / run.budget.seconds);
}

async function writeRecord(folder: string, setup: Setup, growth: Growth, run: Run, done: Done): Promise<void> {
  const { settings, plan } = setup;
  const device = /^cpu$/i.test(settings.eval_device ?? '') ? 'cpu' : 'auto';
  const field = done.isDrawn ? await openModel(done.bytes, { device }) : undefined;
  if (field?.device === 'cpu' && /^(cuda|mps)/i.test(settings.eval_device ?? '')) {
    run.say(`Warning: eval_device is ${settings.eval_device}, which did not start. Pictures are rendered on the CPU.`);
  }
  try {
    await writeRunFolder(folder, {
      settings: { ...settings, ...settingsOf(plan) },
      history: run.history,
      results: done.results,
      modelAt: (result) => modelAt(setup, growth, run, result),
      pictures: field && stagePictures(field, growth.network, done.results, growth.window, settings),
    });
  } finally {
    await field?.close();
  }
}

interface Done {
  bytes: Uint8Array;
  results: StageResult[];
  isDrawn: boolean;
}

/**
 * Trains an MR-Net. Without `source`, the config's `data_path` is read. Without `time` or `steps`, the config's epochs
 * are the budget, if it has any.
 *
 * @example
 * const { card } = await trainMrNet('photo.png', { output: 'photo.onnx', time: 60 });
 */
export async function trainMrNet(source?: MrNetSignal, options: MrNetOptions = {}): Promise<Trained> {
  const began = performance.now();
  const { seed = 0, output, reporter, sampler, loss } = options;
  const runOptions = await prepareOutputs(options);
  const setup = await setUp(source, options, seed);
  const { settings, signal, plan, parent } = setup;
  const folder = output && runFolderOf(output, settings);
  if (folder) await checkWritable(join(folder, 'hyper.yml'));
  const withSlopes = loss ? (settings.attributes?.includes('d1') ?? false) : plan.loss === 'hermite';
  const growth = new Growth(plan, signal, setup.units, seed, { sampler, loss, withSlopes }, parent);
  const isDrawn = Boolean(output) && options.pictures !== false;
  const epochsRule = options.time === undefined && options.steps === undefined && growth.plannedSteps !== undefined;
  if (epochsRule) runOptions.steps = growth.plannedSteps;
  if (/^cpu$/i.test(settings.device ?? '') && (options.backend ?? 'auto') === 'auto') runOptions.backend = 'onnx';

  const count = parameterCount(plan.network).toLocaleString('en-US');
  for (const warning of setup.warnings) reporter?.message?.(`Warning: ${warning}`);
  reporter?.message?.(
    `Read ${signal.name}: ${signal.size.join(' x ')}, ${signal.channels} channel(s). ` +
      `Model ${plan.network.model}: ${plan.stages.length} stage(s), ${count} parameters.`,
  );

  async function method(run: Run): Promise<Trained> {
    if (/^(cuda|mps)/i.test(settings.device ?? '') && run.engine.device !== 'cuda') {
      run.say(`Warning: device is ${settings.device}, but this run is on the CPU.`);
    }
    const results: StageResult[] = [];
    for await (const result of growth.run(
      run,
      setup.range,
      epochsRule ? undefined : trainingShare(run, growth, isDrawn),
    )) {
      const similarity = result.ssim === undefined ? '' : `, SSIM ${result.ssim.toFixed(4)}`;
      run.say(
        `Stage ${result.stage}: ${result.psnr.toFixed(1)} dB${similarity} against its level, in ${result.steps} steps.`,
      );
      await reporter?.stage?.(result);
      results.push(result);
    }
    const bytes = modelAt(setup, growth, run, results[results.length - 1]);
    const title = `MR-Net of ${basename(signal.name)}, ${count} parameters`;
    const files = await writeOutputs(run, options, bytes, () => drawReport(title, results, growth.window, run.history));
    if (folder) await writeRecord(folder, setup, growth, run, { bytes, results, isDrawn });
    return { bytes, card: readCard(bytes), files: folder ? [...files, folder] : files };
  }

  const identity = {
    from: parent && fingerprint(flatten(parent.weights)),
    ...settingsOf(plan),
  };
  return Run.with(runOptions, { identity, data: fingerprint(signal.data), began }, method);
}
