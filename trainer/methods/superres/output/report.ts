/** A finished fit as figures and files. */

import type { Image } from '../../../../formats/image.ts';
import { angleOf, centreOf, invert, type Point, rescale, shiftAt } from '../../../../numerics/image/align/pose.ts';
import { type Area, crop } from '../../../../numerics/image/crop.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { blend } from '../../../../numerics/image/tiles.ts';
import { moments, psnr } from '../../../../numerics/metrics.ts';
import type { ModelCard, Quality } from '../../../../runtime/model/card.ts';
import { formatPeak } from '../../../../runtime/model/quality.ts';
import type { Panel } from '../../../../runtime/report/figure.ts';
import { historyCsv } from '../../../core/run.ts';
import { recolour } from '../data/consensus.ts';
import type { Verdict } from '../data/screening.ts';
import { cropTile } from '../data/tile.ts';
import type { Truth } from '../data/truth.ts';
import { clipped, limitsOf, scaled } from '../data/values.ts';
import { fade, gather, planTiles } from '../fit/mosaic.ts';
import { shiftAndAdd } from '../fit/shift-and-add.ts';
import type { FitPlan, Solved } from '../fit/solve.ts';
import { type Score, type Scores, scoreOf } from './evaluate.ts';
import { type Look, pictureOf, pngOf } from './image-files.ts';
import { centrePanel, drawCurves, drawPanels, drawShifts, drawVariances, PANEL_SIDE } from './pictures.ts';

/** The most frames in the picture of variances. */
const MAX_MAPS = 32;

export interface FrameMetrics extends Verdict {
  /** In the frames' pixels, at their centre: the frame at p shows the result at p + shift. */
  shift?: Point;
  rotation_degrees?: number;
  true_shift?: Point;
}

/** The content of metrics.json. */
export interface Metrics extends Scores {
  format: 1;
  source: string;
  /** Of the frames, the truth and the settings: a batch that is resumed fits a scene again if it differs. */
  fingerprint?: string;
  settings: Record<string, unknown>;
  /** The peak of every PSNR, in the frames' units. */
  peak: number;
  /** On frames that a fit of the others had not seen, within `window` (left, top, width, height). */
  held_out?: { frames: string[]; window: number[]; psnr: Score; rmse: Score };
  /** The distance between estimated and true shifts, in the frames' pixels. */
  alignment_error?: { mean: number; max: number };
  frames: FrameMetrics[];
  training: {
    steps: number;
    seconds: number;
    tiles: number;
    final_loss?: number;
    trials: { setting: number; psnr: number }[];
  };
  warnings: string[];
}

export function frameMetrics({ burst, screening }: FitPlan, poses: Solved['poses'], { shifts }: Truth): FrameMetrics[] {
  return screening.verdicts.map((verdict, index) => {
    const pose = poses[screening.kept.findIndex((frame) => frame.index === index)];
    return {
      ...verdict,
      ...(pose && { shift: shiftAt(pose, centreOf(burst.size)), rotation_degrees: (angleOf(pose) * 180) / Math.PI }),
      ...(shifts && { true_shift: shifts[index] }),
    };
  });
}

/** The base frame is left out, since it is where it is by definition. */
export function alignmentError(frames: FrameMetrics[]): Metrics['alignment_error'] {
  const errors = frames
    .flatMap(({ shift, true_shift }) =>
      shift && true_shift ? Math.hypot(shift[0] - true_shift[0], shift[1] - true_shift[1]) : [],
    )
    .slice(1);
  return errors.length > 0 ? { mean: moments(errors).mean, max: Math.max(...errors) } : undefined;
}

export function heldOutMetrics({ screening }: FitPlan, { tuning }: Solved, peak: number): Metrics['held_out'] {
  if (!tuning) return undefined;
  const { left, top, size } = tuning.fit.tile.area;
  const errors = [tuning.best, tuning.bilinear, tuning.added].map(({ stored }) => stored);
  return {
    frames: tuning.heldOut.map((k) => screening.kept[k].frame.name),
    window: [left, top, ...size],
    psnr: scoreOf(errors.map((error) => psnr(error, peak))),
    rmse: scoreOf(errors.map(Math.sqrt), -1),
  };
}

/** A card's PSNR has the width of its range as the peak. */
export function qualityOf(metrics: Metrics, [low, high]: ModelCard['range']): Quality {
  const { warnings, held_out, peak } = metrics;
  const found = metrics.psnr ?? held_out?.psnr;
  if (!found || !Number.isFinite(found.improvement)) return { warnings };
  const change = 20 * Math.log10((high - low) / peak);
  return {
    psnr: found.model + change,
    baselines: { bilinear: found.bilinear + change, 'shift-and-add': (found.shift_and_add ?? Number.NaN) + change },
    measuredOn: metrics.psnr ? 'the reference image' : `${held_out?.frames.length} held-out frame(s)`,
    warnings,
  };
}

/** All of the frames' area, or the middle that a comparison shows. */
export function shownArea({ burst, settings }: FitPlan, isWhole: boolean): Area {
  const size = burst.size.map((length) =>
    isWhole ? length : Math.min(length, Math.floor(PANEL_SIDE / settings.scale)),
  );
  const [left, top] = size.map((length, axis) => (burst.size[axis] - length) >> 1);
  return { left, top, size };
}

/** The base frame and its enlargement. */
export function baseViews(
  { screening, settings }: FitPlan,
  { left, top, size }: Area,
): { frame: Image; bilinear: Image } {
  const [base] = screening.kept;
  const frame = base.frame.window(left, top, size);
  const enlarged = resize(filled(frame), scaled(size, settings.scale), 'bilinear');
  // True shifts may place the result away from the base frame, and then its rival must move too.
  const moved = warp(enlarged, invert(rescale(base.pose, settings.scale)), enlarged.size);
  return { frame, bilinear: filled(moved) };
}

/** Shift-and-add over an area of the frames, in their units. */
export function addedView(
  { burst, screening, settings }: Pick<FitPlan, 'burst' | 'screening' | 'settings'>,
  { left, top, size }: Area,
): Promise<Image> {
  const { scale } = settings;
  const areas = planTiles({ ...burst, size }, settings);
  const tileAt = async (index: number): Promise<Image> => {
    const area = { ...areas[index], left: left + areas[index].left, top: top + areas[index].top };
    const tile = cropTile(screening, area, settings);
    const image = crop(shiftAndAdd(tile, scale), tile.margin * scale, tile.margin * scale, scaled(area.size, scale));
    return clipped(recolour(image, screening.kept[screening.clearest].colour), limitsOf(burst.type));
  };
  return gather(blend(areas, scale, fade, tileAt), scaled(size, scale), burst.channels, 1);
}

export interface Shown {
  frame: Image;
  bilinear: Image;
  /** Without a truth to score it on, only the middle. */
  added: Image;
  result: Image;
  truth?: Image;
  look: Look;
  /** The PSNR against the truth, at even times during the last stage. */
  progress: number[];
}

export function comparisonPanels(
  { frame, bilinear, added, result, truth, look }: Shown,
  { psnr }: Scores,
  scale: number,
  name = 'result',
): Panel[] {
  const figure = (value?: number): string => (value === undefined ? '' : `, ${value.toFixed(2)} dB`);
  return [
    centrePanel('base frame', frame, look, 1, scale),
    centrePanel(`bilinear${figure(psnr?.bilinear)}`, bilinear, look, scale, scale),
    centrePanel(`shift-and-add${figure(psnr?.shift_and_add)}`, added, look, scale, scale),
    centrePanel(`${name}${figure(psnr?.model)}`, result, look, scale, scale),
    ...(truth ? [centrePanel('truth', truth, look, scale, scale)] : []),
  ];
}

export async function variancePicture(plan: FitPlan, { sample }: Solved, look: Look): Promise<Uint8Array | undefined> {
  const { screening } = plan;
  const raw = sample?.fitted.raw;
  if (!raw?.stage.likelihood.isLearnt || !sample) return undefined;
  const { fit } = sample;
  const maps = await fit.scene.logVariances(raw.weights, raw.stage);
  const shown = raw.stage.used.slice(0, MAX_MAPS);
  const frames = shown.map((k) => ({
    caption: screening.kept[k].frame.name,
    picture: pictureOf(recolour(fit.tile.frames[k], screening.kept[k].colour), look),
  }));
  const withGaps = (k: number): Image => ({
    ...maps[k],
    data: maps[k].data.map((value, p) => (Number.isNaN(fit.tile.excess[k].data[p]) ? Number.NaN : value)),
  });
  return drawVariances(frames, shown.map(withGaps));
}

export async function reportFiles(
  plan: FitPlan,
  solved: Solved,
  metrics: Metrics,
  shown: Shown,
): Promise<Record<string, Uint8Array | string>> {
  const { burst, settings } = plan;
  const { frame, truth, look, progress } = shown;
  const { trials } = metrics.training;
  const peak = `PSNR with a peak of ${formatPeak(metrics.peak)}`;
  const plots = [
    {
      title: `On held-out frames: ${peak}`,
      yLabel: 'dB',
      xLabel: `log10 of the ${settings.model === 'grid' ? 'smoothness' : 'Fourier scale'}`,
      series: [
        { label: 'trials', x: trials.map(({ setting }) => Math.log10(setting)), y: trials.map(({ psnr }) => psnr) },
      ],
    },
    {
      title: `Against the truth: ${peak}`,
      yLabel: 'dB',
      xLabel: '% of the last stage',
      series: [
        { label: 'model', y: progress },
        { label: 'bilinear', y: progress.map(() => metrics.psnr?.bilinear ?? Number.NaN) },
        { label: 'shift-and-add', y: progress.map(() => metrics.psnr?.shift_and_add ?? Number.NaN) },
      ].map((line) => ({ ...line, x: progress.map((_, i) => (100 * (i + 1)) / progress.length) })),
    },
  ];
  const shifts = metrics.frames.flatMap(({ shift, true_shift }, index) =>
    shift ? { index, shift, truth: true_shift } : [],
  );
  const title = `${plan.screening.kept.length} frames, x${settings.scale}${metrics.psnr ? `; ${peak}` : ''}`;
  return {
    'lr_input.png': pngOf(burst, frame, look),
    ...(truth && { 'hr_ground_truth.png': pngOf(burst, truth, look) }),
    'comparison.png': await drawPanels(title, [comparisonPanels(shown, metrics, settings.scale)]),
    'final_training_curves.png': await drawCurves(solved.history, plots),
    'final_translation_vis.png': await drawShifts(shifts),
    'loss.csv': historyCsv(solved.history),
    'metrics.json': `${JSON.stringify(metrics, undefined, 2)}\n`,
  };
}
