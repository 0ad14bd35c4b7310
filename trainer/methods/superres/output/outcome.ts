import { join } from 'node:path';
import { resized } from '../../../../formats/geometry.ts';
import type { Image } from '../../../../formats/image.ts';
import { removeOutput, writeAtomic } from '../../../../formats/node/files.ts';
import { noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { shrink } from '../../../../numerics/image/resize.ts';
import type { Strip } from '../../../../numerics/image/tiles.ts';
import { extent, known, meanSquaredError, psnr, variance } from '../../../../numerics/metrics.ts';
import { CARD_FORMAT } from '../../../../runtime/model/card.ts';
import type { Panel } from '../../../../runtime/report/figure.ts';
import type { Trained } from '../../../core/outputs.ts';
import type { Run } from '../../../core/run.ts';
import type { Frame } from '../data/frames.ts';
import { describeVerdicts, type Screening } from '../data/screening.ts';
import type { Truth } from '../data/truth.ts';
import { clipped, limitsOf, scaled } from '../data/values.ts';
import { gather, windowOf } from '../fit/mosaic.ts';
import type { FitPlan, Solved } from '../fit/solve.ts';
import type { Observer } from '../fit/tile-fit.ts';
import { exportGrid, exportNetwork, reductionOf } from '../model/file.ts';
import { rippleOf } from '../model/sensor.ts';
import { fileKindOf } from './destination.ts';
import { type Lpips, peakOf, psnrOf, score } from './evaluate.ts';
import { isDim, lookOf, pngHoldsValues, pngOf, predictionFiles, predictionPng, predictionTiff } from './image-files.ts';
import * as report from './report.ts';

/** How many times the last stage is scored against the truth, if there is one. */
const LOOKS = 10;
const STRONG_RIPPLE = 1.8;
/** In dB. Held-out frames give no credit for undoing a blur, so they must show more. */
const TIE = { reference: 0.1, heldOut: 0.5 };
/** What only some runs write, so that an earlier run's would pass for this one's. */
const OPTIONAL_FILES = /^(output_prediction\.tif|output_preview\.png|uncertainty\.png|hr_ground_truth\.png)$/;
const USUAL_FILES = /^(model\.onnx|loss\.csv|metrics\.json)$/;
const USUAL_PICTURES = /^(output_prediction|lr_input|comparison|final_(training_curves|translation_vis))\.png$/;
const SNAPSHOT_FILES = /^\d{3,}\.(png|json)$/;

/** The sharp image, its model and its scores. */
export interface SuperresResult extends Trained {
  /** In the frames' units, NaN where no frame has data. Past 2^24 values it is a smaller copy, as in the model. */
  image: Image;
  metrics: report.Metrics;
  /** @internal */
  panels: Panel[];
}

type Files = Record<string, Uint8Array | string | AsyncIterable<Uint8Array>>;

/** The truth, which the fit never sees, and what the observer notes as it runs. */
export interface Scoring {
  truth: Truth;
  lpips?: Lpips;
  progress: number[];
  snapshots: Files;
  fingerprint: string;
}

/** Notes what a run will replace in `output`, and returns those files that it may not write again. */
export function noteResults(output: string): string[] {
  for (const names of [USUAL_FILES, USUAL_PICTURES]) noteOutputsIn(output, names);
  return [...noteOutputsIn(output, OPTIONAL_FILES), ...noteOutputsIn(join(output, 'snapshots'), SNAPSHOT_FILES)];
}

export function observerOf(plan: FitPlan, { truth, progress, snapshots }: Scoring): Observer | undefined {
  const { options } = plan;
  if (!truth.image && !options.snapshots) return undefined;
  let count = 0;
  return {
    looks: options.snapshots ?? LOOKS,
    async see({ image, poses }) {
      const held = clipped(image, limitsOf(plan.burst.type));
      if (truth.image) progress.push(psnrOf(held, truth.image, peakOf(plan.burst, truth.image)));
      if (!options.snapshots) return;
      const name = `snapshots/${String(++count).padStart(3, '0')}`;
      snapshots[`${name}.png`] = pngOf(plan.burst, held, lookOf(plan.burst, held, options.bands));
      snapshots[`${name}.json`] = JSON.stringify(report.frameMetrics(plan, poses, truth));
    },
  };
}

function warningsOf(
  { screening, settings }: FitPlan,
  solved: Solved,
  metrics: Omit<report.Metrics, 'warnings'>,
): string[] {
  const { frames, held_out, aligned_psnr } = metrics;
  const ripple = solved.sample ? rippleOf(solved.sample.fitted.image, settings.scale) : 0;
  const remedies = [
    metrics.settings.blur !== 'point' && '`blur` point',
    settings.model === 'grid' ? 'more `smoothness`' : 'a lower `fourierScale`',
  ];
  const scored = aligned_psnr ?? metrics.psnr ?? held_out?.psnr;
  const phases = frames.flatMap(({ shift }) => (shift ? Math.hypot(...shift.map((d) => d - Math.round(d))) : []));
  return [
    ...describeVerdicts(screening.verdicts, settings.loss === 'gnll'),
    ...solved.warnings,
    ripple > STRONG_RIPPLE &&
      `The result has strong fine ripples. If they are not real, try ${remedies.filter(Boolean).join(', or ')}.`,
    Math.max(...phases) < 0.05 &&
      'The frames differ only by whole pixels, so they hold no more detail than one of them.',
    scored &&
      scored.model < (scored.shift_and_add ?? 0) - (metrics.psnr ? TIE.reference : TIE.heldOut) &&
      `The result matches ${metrics.psnr ? 'the reference' : 'held-out frames'} worse than shift-and-add does.`,
    aligned_psnr &&
      aligned_psnr.model > (metrics.psnr?.model ?? 0) + TIE.reference &&
      `The reference lies ${Math.hypot(...aligned_psnr.offset).toFixed(1)} of its pixels off the result: ` +
        `see aligned_psnr in metrics.json.`,
  ].filter((warning) => typeof warning === 'string');
}

/** The frame on whose pixels the result lies, with the GDAL scale of the one whose colours it has. */
function baseOf({ kept, clearest }: Screening): Frame {
  const { geo } = kept[0].frame;
  return { ...kept[0].frame, geo: geo && { ...geo, gdalMetadata: kept[clearest].frame.geo?.gdalMetadata ?? '' } };
}

export async function conclude(run: Run, plan: FitPlan, solved: Solved, scoring: Scoring): Promise<SuperresResult> {
  const { burst, settings, areas, options } = plan;
  const { truth, lpips, progress, snapshots } = scoring;
  const { scale } = settings;
  const size = scaled(burst.size, scale);
  const base = baseOf(plan.screening);
  async function* strips(): AsyncGenerator<Strip> {
    for await (const { top, image } of solved.strips()) yield { top, image: clipped(image, limitsOf(burst.type)) };
  }
  const reduction = reductionOf(size, burst.channels);
  const whole = await gather(strips(), size, burst.channels, reduction);
  const area = report.shownArea(plan, reduction === 1);
  const { frame, bilinear } = report.baseViews(plan, area);
  const added = await report.addedView(plan, truth.image ? area : report.shownArea(plan, false));
  const [left, top] = scaled([area.left, area.top], scale);
  const result = reduction === 1 ? whole : await windowOf(strips(), left, top, bilinear);
  const reference = truth.image && crop(truth.image, left, top, bilinear.size);
  const peak = peakOf(burst, truth.image ?? whole);
  const frames = report.frameMetrics(plan, solved.poses, truth);
  const recipe = {
    ...(solved.tuning?.fit.settings ?? settings),
    [settings.model === 'grid' ? 'smoothness' : 'fourierScale']: solved.choice.setting,
    ...(solved.choice.isAdded && { shiftAndAdd: true }),
    frames: plan.screening.kept.length,
    ...run.summary,
    steps: solved.steps,
  };
  const figures = {
    format: 1 as const,
    source: burst.name,
    fingerprint: scoring.fingerprint,
    settings: recipe,
    peak,
    ...(reference && (await score([result, bilinear, added], reference, peak, lpips))),
    held_out: report.heldOutMetrics(plan, solved, peak),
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
  const metrics = { ...figures, warnings: warningsOf(plan, solved, figures) };
  // At half the frames' resolution, since recovered detail is meant to differ from the enlargement.
  const [ours, theirs] = [filled(result), bilinear].map((image) => shrink(image, 2 * scale).data);
  metrics.warnings.push(...run.constantWarnings(meanSquaredError(ours, theirs), variance(theirs, burst.channels)));
  if (reduction > 1) {
    metrics.warnings.push(
      `The scene is large: model.onnx is ${reduction} times coarser than the image, ` +
        `and the comparison and any scores cover its middle.`,
    );
  }
  const range = burst.type === 'uint8' ? limitsOf(burst.type) : extent(known(whole.data));
  const card = {
    format: CARD_FORMAT,
    kind: 'superres',
    grid: whole.size,
    ...resized(base.geometry, burst.size, whole.size),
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
  const shown = { frame, bilinear, added, result, truth: reference, look, progress };
  const panels = report.comparisonPanels(shown, metrics, scale, settings.model);
  const { output } = options;
  if (!output) return { bytes, card, files: [], image: whole, metrics, panels };

  const prediction = { size, strips, whole, base, look };
  const single = fileKindOf(output);
  if (single) {
    const encode = { onnx: () => bytes, png: predictionPng, tif: predictionTiff }[single];
    await writeAtomic(output, encode(burst, prediction));
    if (single === 'png' && !pngHoldsValues(burst, reduction === 1))
      run.say(`${output} is a stretched picture. For the values themselves, write a .tif file.`);
    else if (single === 'png' && isDim(burst, look))
      run.say(`${output} has the frames' own values, so it will look dark. A folder as \`output\` gets a preview too.`);
    return { bytes, card, files: [output], image: whole, metrics, panels };
  }
  const variances = options.varianceViz === false ? undefined : await report.variancePicture(plan, solved, look);
  const files: Files = {
    'model.onnx': bytes,
    ...predictionFiles(burst, prediction),
    ...(variances && { 'uncertainty.png': variances }),
    ...snapshots,
    ...(await report.reportFiles(plan, solved, metrics, shown)),
  };
  for (const [name, content] of Object.entries(files)) await writeAtomic(join(output, name), content);
  const written = Object.keys(files).map((name) => join(output, name));
  for (const path of noteResults(output)) if (!written.includes(path)) await removeOutput(path);
  return { bytes, card, files: written, image: whole, metrics, panels };
}
