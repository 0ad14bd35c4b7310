/**
 * One sharp image from shifted frames, after SuperF (Jyhne et al., 2025): a field is fitted jointly with each frame's
 * motion. By default we depart from the paper in starting from a classical registration, backing the field with a
 * grid, and choosing its smoothness on held-out frames.
 */

import { createHash } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Raster } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { checkWritable, writeAtomic } from '../../formats/node/files.ts';
import { CARD_FORMAT } from '../../runtime/card.ts';
import type { Samples } from '../../runtime/grid.ts';
import { moments, psnr } from '../../runtime/metrics.ts';
import type { Trained } from '../outputs.ts';
import { Run, type RunOptions } from '../run.ts';
import { type Dataset, findScene, type OpenScene, openFrames, openScene, type SceneOptions } from './datasets.ts';
import type { Watcher } from './fit.ts';
import { type Burst, collectBurst } from './frames.ts';
import { crop, known } from './gaps.ts';
import { clipped, limitsOf, lookOf, pngOf, predictionFiles } from './image-files.ts';
import { type Lpips, openLpips } from './lpips.ts';
import { exportGrid, exportNetwork, reductionOf } from './model-file.ts';
import { gather, planTiles, type Strip, windowOf } from './mosaic.ts';
import { budgetOf, type Settings, settingsOf } from './options.ts';
import type { Panel } from './pictures.ts';
import * as report from './report.ts';
import { type Job, type Solved, solve } from './solve.ts';
import { describeVerdict, survey } from './survey.ts';
import { checkTruth, peakOf, psnrOf, readReference, readShifts, score, type Truth } from './truth.ts';

/** How many times the last stage is scored against the truth, if there is one. */
const LOOKS = 10;

export interface SuperresOptions extends Partial<Settings>, SceneOptions, Omit<RunOptions, 'checkpoint'> {
  /** The folder to write. Without it, nothing is written. */
  output?: string;
  /** The layout of a data set, and the scene to take from it. */
  dataset?: Dataset;
  sampleId?: string;
  /** An image file of the true scene, and a table of the true shifts `dx` and `dy`, to score against. */
  reference?: string;
  shifts?: string;
  /** An .onnx file that computes LPIPS. */
  lpips?: string;
  /** The one or three bands that pictures show, from 0. */
  bands?: number[];
  /** Save the image and the shifts this many times during the last stage. */
  snapshots?: number;
  /** False leaves out uncertainty.png. */
  varianceViz?: boolean;
}

export interface SuperresResult extends Trained {
  /** In the frames' units, NaN where no frame has data. Past 2^24 values it is a smaller copy, as in the model. */
  image: Samples;
  metrics: report.Metrics;
  /** @internal */
  panels: Panel[];
}

type Files = Record<string, Uint8Array | string | AsyncIterable<Uint8Array>>;

interface Extras {
  options: SuperresOptions;
  truth: Truth;
  lpips?: Lpips;
  progress: number[];
  snapshots: Files;
}

function watcherOf(job: Job, { options, truth, progress, snapshots }: Extras): Watcher | undefined {
  if (!truth.image && !options.snapshots) return undefined;
  let count = 0;
  return {
    looks: options.snapshots ?? LOOKS,
    async see({ image, poses }) {
      const held = clipped(image, limitsOf(job.burst.type));
      if (truth.image) progress.push(psnrOf(held, truth.image, peakOf(job.burst, truth.image)));
      if (!options.snapshots) return;
      const name = `snapshots/${String(++count).padStart(3, '0')}`;
      snapshots[`${name}.png`] = pngOf(job.burst, held, lookOf(job.burst, held, options.bands));
      snapshots[`${name}.json`] = JSON.stringify(report.frameMetrics(job, poses, truth));
    },
  };
}

function warningsOf({ survey, settings }: Job, solved: Solved, metrics: Omit<report.Metrics, 'warnings'>): string[] {
  const { frames, held_out, aligned_psnr } = metrics;
  const phases = frames.flatMap(({ shift }) => (shift ? Math.hypot(...shift.map((d) => d - Math.round(d))) : []));
  return [
    ...survey.verdicts.flatMap((verdict) => describeVerdict(verdict, settings.loss === 'gnll')),
    ...solved.warnings,
    ...(Math.max(...phases) < 0.05
      ? ['The frames differ only by whole pixels, so they hold no more detail than one of them.']
      : []),
    ...(held_out && held_out.psnr.improvement < 0
      ? ['The result predicts held-out frames worse than bilinear enlargement does.']
      : []),
    ...(aligned_psnr
      ? [
          `The reference lies ${Math.hypot(...aligned_psnr.offset).toFixed(1)} of its pixels off the result: see aligned_psnr in metrics.json.`,
        ]
      : []),
  ];
}

async function conclude(run: Run, job: Job, solved: Solved, extras: Extras): Promise<SuperresResult> {
  const { burst, settings, areas } = job;
  const { options, truth, lpips, progress } = extras;
  const { scale } = settings;
  const size = burst.size.map((length) => length * scale);
  async function* strips(): AsyncGenerator<Strip> {
    for await (const { top, image } of solved.strips()) yield { top, image: clipped(image, limitsOf(burst.type)) };
  }
  const reduction = reductionOf(size, burst.channels);
  const whole = await gather(strips(), size, burst.channels, reduction);
  const { frame, bilinear, corner } = report.baseViews(job, reduction === 1);
  const [left, top] = corner.map((length) => length * scale);
  const result = reduction === 1 ? whole : await windowOf(strips(), left, top, bilinear);
  const reference = truth.image && crop(truth.image, left, top, bilinear.size);
  const peak = peakOf(burst, truth.image ?? whole);
  const frames = report.frameMetrics(job, solved.poses, truth);
  const recipe = {
    ...settings,
    [settings.model === 'grid' ? 'smoothness' : 'fourierScale']: solved.choice.setting,
    frames: job.survey.members.length,
    ...run.summary,
    steps: solved.steps,
  };
  const figures = {
    format: 1 as const,
    source: burst.name,
    settings: recipe,
    peak,
    ...(reference && (await score([result, bilinear], reference, peak, lpips))),
    held_out: report.heldOutMetrics(job, solved, peak),
    alignment_error: report.alignmentError(frames),
    frames,
    training: {
      steps: solved.steps,
      seconds: run.seconds,
      tiles: areas.length,
      final_loss: solved.history.at(-1)?.log.at(-1)?.loss,
      trials: (solved.tuning?.trials ?? []).map(({ setting, misfit }) => ({
        setting,
        psnr: psnr(misfit.stored, peak),
      })),
    },
  };
  const metrics = { ...figures, warnings: warningsOf(job, solved, figures) };
  if (reduction > 1) {
    metrics.warnings.push(
      `The scene is large: model.onnx is ${reduction} times coarser than the image, and the comparison and any scores cover its middle.`,
    );
  }
  const range = report.rangeOf(job, whole);
  const card = {
    format: CARD_FORMAT,
    kind: 'superres',
    grid: whole.size,
    channels: burst.channels,
    params: [],
    range,
    ...(burst.type === 'uint8' && { eightBit: true }),
    quality: report.qualityOf(metrics, range),
    recipe: { variant: settings.model, ...recipe },
  };
  const network = areas.length === 1 && solved.sample && exportNetwork(card, solved.sample.fit, solved.sample.fitted);
  const bytes = network || exportGrid(card, whole);
  const look = lookOf(burst, whole, options.bands);
  const shown = { frame, bilinear, result, truth: reference, look, progress };
  const panels = report.comparisonPanels(shown, metrics, scale, settings.model);
  const { output } = options;
  if (!output) return { bytes, card, files: [], image: whole, metrics, panels };

  const variances = options.varianceViz === false ? undefined : await report.variancePicture(job, solved, look);
  const files: Files = {
    'model.onnx': bytes,
    ...predictionFiles(burst, job.survey.members[0].frame, { size, strips, whole }, look),
    ...(variances && { 'uncertainty.png': variances }),
    ...extras.snapshots,
    ...(await report.reportFiles(job, solved, metrics, shown)),
  };
  for (const [name, content] of Object.entries(files)) await writeAtomic(join(output, name), content);
  return { bytes, card, files: Object.keys(files).map((name) => join(output, name)), image: whole, metrics, panels };
}

function checkBands(bands: number[] | undefined, { channels }: Burst): void {
  if (
    !bands ||
    ([1, 3].includes(bands.length) && bands.every((band) => Number.isInteger(band) && band >= 0 && band < channels))
  )
    return;
  throw new InputError(`The bands to show are ${bands.join(', ')}: give one or three, from 0 to ${channels - 1}.`);
}

/** @param began the `performance.now()` from which the time counts */
async function resolveBurst(
  burst: Burst,
  given: Truth,
  options: SuperresOptions,
  began: number,
): Promise<SuperresResult> {
  const { output } = options;
  const asked = settingsOf(options);
  const truth = {
    image: options.reference ? await readReference(options.reference, burst) : given.image,
    shifts: options.shifts ? await readShifts(options.shifts) : given.shifts,
  };
  checkTruth(truth, burst, asked.scale);
  checkBands(options.bands, burst);
  if (options.lpips && !truth.image)
    throw new InputError('LPIPS compares with the true scene: give a reference image.');
  const lpips = options.lpips && truth.image ? await openLpips(options.lpips, truth.image.size) : undefined;
  if (output) await checkWritable(join(output, 'model.onnx'));

  const surveyed = survey(burst, asked, truth.shifts);
  const isChanged = surveyed.verdicts.some(({ status, changed = 0 }) => status === 'cloudy' || changed > 0.002);
  const settings = { ...asked, loss: asked.loss === 'auto' ? (isChanged ? 'gnll' : 'mse') : asked.loss } as const;
  const areas = planTiles(burst, settings);
  const runOptions = {
    ...options,
    ...budgetOf(options, settings, areas.length),
    checkpoint: output && join(output, 'model.checkpoint'),
  };
  const workspace = output ? join(output, '.tiles') : mkdtempSync(join(tmpdir(), 'fieldcast-tiles-'));
  const extras = { options, truth, lpips, progress: [], snapshots: {} };
  const identity = {
    ...settings,
    frames: burst.frames.map(({ name }) => name),
    content: moments(known(surveyed.overview.data)),
  };
  const key = createHash('sha256')
    .update(JSON.stringify([identity, options.seed]))
    .digest('hex')
    .slice(0, 12);
  const job: Job = { burst, survey: surveyed, settings, areas, options: runOptions, workspace, key };
  const method = async (run: Run): Promise<SuperresResult> => {
    const tiles = areas.length > 1 ? `, in ${areas.length} tiles` : '';
    run.say(
      `Fitting ${surveyed.members.length} of ${burst.frames.length} frames of ${burst.size.join(' x ')} at x${settings.scale}${tiles}.`,
    );
    const result = await conclude(run, job, await solve(run, { ...job, watcher: watcherOf(job, extras) }), extras);
    await run.discardCheckpoint();
    await rm(workspace, { recursive: true, force: true });
    return result;
  };
  try {
    return await Run.with(runOptions, identity, method, began);
  } finally {
    if (!output) await rm(workspace, { recursive: true, force: true });
  }
}

/** Opens a scene and fits it. The time counts from now. */
export async function resolveScene(open: () => Promise<OpenScene>, options: SuperresOptions): Promise<SuperresResult> {
  const began = performance.now();
  const { model, preset } = settingsOf(options);
  const { burst, truth, implied = {} } = await open();
  // The paper averages blocks however its frames were made, and its baseline takes points.
  const blur = options.blur ?? (preset === 'paper' || model === 'nir' ? undefined : implied.blur);
  try {
    return await resolveBurst(burst, truth, { ...options, scale: options.scale ?? implied.scale, blur }, began);
  } finally {
    burst.close();
  }
}

/**
 * @param frames a folder, a file of several frames, a list of files, or images in memory; with `dataset`, its root
 * @example
 * const { image, metrics } = await superResolve('revisits/', { scale: 4, output: 'sharp/' });
 */
export function superResolve(
  frames: string | string[] | Raster[],
  options: SuperresOptions = {},
): Promise<SuperresResult> {
  const { dataset, sampleId, numSamples } = options;
  const list = [frames].flat();
  return resolveScene(async () => {
    if (!list.every((frame) => typeof frame === 'string')) {
      const rasters = (list as Raster[]).map((raster, k) => ({ name: `frame ${k}`, raster }));
      return { burst: await collectBurst('The burst', rasters, { most: numSamples }), truth: {} };
    }
    return dataset
      ? openScene(list[0], dataset, await findScene(list[0], dataset, sampleId), options)
      : openFrames(list, options);
  }, options);
}
