/** From a screened burst to a sharp image: tunes on one window, then fits the scene whole or tile by tile. */

import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { readEarlierOutput, writeAtomic } from '../../../../formats/node/files.ts';
import { decodeNpy, encodeNpy } from '../../../../formats/npy.ts';
import { type Pose, translation } from '../../../../numerics/image/align/pose.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { type Area, crop } from '../../../../numerics/image/crop.ts';
import { derivative } from '../../../../numerics/image/filters.ts';
import { blend, type Strip } from '../../../../numerics/image/tiles.ts';
import { moments } from '../../../../numerics/metrics.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { type History, InterruptedError, Run } from '../../../core/run.ts';
import type { Burst } from '../data/frames.ts';
import { blurWarnings } from '../data/optics.ts';
import type { Screening } from '../data/screening.ts';
import { cropTile } from '../data/tile.ts';
import { scaled } from '../data/values.ts';
import type { Settings, SuperresOptions } from '../options.ts';
import { fade } from './mosaic.ts';
import { type Choice, type Fitted, type Observer, TileFit } from './tile-fit.ts';
import { type Tuning, tune } from './tune.ts';

/** The side of the window to tune on, in the result's pixels, and the most of the budget that tuning takes. */
const TUNING_SIDE = 256;
const TUNING_SHARE = 0.45;
/** With fewer steps than this, a tile is visibly unfinished. */
const FEW_STEPS = 100;

export interface FitPlan {
  burst: Burst;
  screening: Screening;
  settings: Settings;
  areas: Area[];
  options: SuperresOptions;
  /** Where finished tiles wait. */
  workspace: string;
  /** Differs for other frames or settings, so that their tiles are not resumed. */
  key: string;
}

interface Mosaic {
  /** NaN where no frame has data. */
  strips(): AsyncIterable<Strip>;
  poses: Pose[];
  history: History;
  steps: number;
  /** The scene's fit if it is one tile; else that of the window that was tuned on, if any. */
  sample?: { fit: TileFit; fitted: Fitted };
}

export interface Solved extends Mosaic {
  choice: Choice;
  tuning?: Tuning;
  warnings: string[];
}

/** Of a few windows, the one with the most edges: open water says nothing about smoothness. */
function tuningArea({ burst, screening: { overview, reduction }, settings }: FitPlan): Area {
  const side = Math.max(48, Math.round((TUNING_SIDE / settings.scale) * Math.min(1, Math.sqrt(6 / burst.channels))));
  if (burst.size[0] * burst.size[1] <= 1.5 * side * side) return { left: 0, top: 0, size: burst.size };
  const size = burst.size.map((length) => Math.min(length, side));
  const slopes = derivative(meanOfChannels(overview), 0);
  const shares = [0.5, 0.25, 0.75, 0.05, 0.95];
  const candidates = shares.flatMap((y) =>
    shares.map((x) => {
      const [left, top] = [x, y].map((share, axis) => Math.round(share * (burst.size[axis] - size[axis])));
      const small = size.map((length) => Math.ceil(length / reduction));
      const { data } = crop(slopes, Math.floor(left / reduction), Math.floor(top / reduction), small);
      return { area: { left, top, size }, detail: moments(data.map((slope) => Math.abs(slope) || 0)).mean };
    }),
  );
  return candidates.reduce((best, other) => (other.detail > best.detail ? other : best)).area;
}

/** The image, with NaN wherever no frame has a pixel. */
function masked({ tile }: TileFit, image: Image, scale: number): Image {
  const { size, channels } = image;
  for (let p = 0; p < size[0] * size[1]; p++) {
    const x = Math.floor((p % size[0]) / scale);
    const y = Math.floor(p / size[0] / scale);
    const at = (y + tile.margin) * tile.sceneSize[0] + x + tile.margin;
    if (!tile.covered[at]) image.data.fill(Number.NaN, p * channels, (p + 1) * channels);
  }
  return image;
}

/** Each tile is a run of its own, and goes to disk when it is done: that bounds the memory, and is the checkpoint. */
async function solveTiles(run: Run, plan: FitPlan, choice: Choice): Promise<Mosaic> {
  const { screening, settings, areas, options, workspace } = plan;
  const pathOf = (index: number, part: string): string => join(workspace, `${plan.key}-${index}-${part}.npy`);
  const load = async (index: number, part: string): Promise<Float32Array> =>
    decodeNpy(await readEarlierOutput(pathOf(index, part)), pathOf(index, part)).data as Float32Array;
  const save = (index: number, part: string, data: Float32Array): Promise<void> =>
    writeAtomic(pathOf(index, part), encodeNpy({ data, shape: [data.length] }));
  const framesNote = join(workspace, 'frames.txt');
  const earlier = existsSync(framesNote) ? Buffer.from(await readEarlierOutput(framesNote)).toString() : undefined;
  const isOther = earlier !== undefined && earlier !== plan.burst.fingerprint;
  if (options.resume && isOther) run.say('The finished tiles are of other frames, so they are fitted again.');
  if (!options.resume || isOther) await rm(workspace, { recursive: true, force: true });
  await writeAtomic(framesNote, plan.burst.fingerprint);
  const { budget } = run;
  let history = run.history;
  let steps = 0;
  const poses = screening.kept.map(() => translation(0, 0).fill(0));
  const began = run.seconds;
  let done = 0;
  for (const [index, area] of areas.entries()) {
    if (!existsSync(pathOf(index, 'image'))) {
      const tile = cropTile(screening, area, settings);
      const allowance =
        'steps' in budget
          ? { steps: Math.max(3, Math.round((budget.steps - run.steps) / areas.length)) }
          : { time: Math.max(0.1, (0.97 * budget.seconds - run.seconds) / (areas.length - index)) };
      const progress: Reporter['progress'] = ({ fraction, loss }) =>
        options.reporter?.progress?.({
          stage: `tile ${index + 1} of ${areas.length}`,
          fraction: run.spent + ((1 - run.spent) * (index + fraction)) / areas.length,
          secondsLeft: ((run.seconds - began) / (done + fraction)) * (areas.length - index - fraction),
          loss,
        });
      const message = (text: string): void => {
        if (text.startsWith('Warning')) run.say(text.replace(':', `: Tile ${index + 1}:`));
      };
      const { seed, backend, device, threads, signal } = options;
      await Run.with(
        { ...allowance, seed, backend, device, threads, signal, reporter: { progress, message } },
        {},
        async (inner) => {
          const fit = new TileFit(inner, screening, tile, settings);
          const { image, poses } = fit.solution(await fit.finish(choice));
          run.advice = inner.advice;
          await save(index, 'poses', Float32Array.of(inner.steps, ...poses.flat()));
          await save(index, 'image', masked(fit, image, settings.scale).data);
          if (done++ === 0) history = [...history, ...inner.history];
        },
      ).catch((error) => {
        if (!(error instanceof InterruptedError && options.checkpoint)) throw error;
        throw new InterruptedError(`Stopped with ${index} of ${areas.length} tiles done. Add \`resume\` to go on.`);
      });
    }
    const record = await load(index, 'poses');
    steps += record[0];
    for (const [i, value] of record.subarray(1).entries()) poses[Math.floor(i / 6)][i % 6] += value / areas.length;
  }
  const size = scaled(areas[0].size, settings.scale);
  const { channels } = plan.burst;
  const tileAt = async (index: number): Promise<Image> => ({ data: await load(index, 'image'), size, channels });
  return { strips: () => blend(areas, settings.scale, fade, tileAt), poses, history, steps };
}

function describeSensor(assumed: Settings, { blur, sharpening }: Settings): string[] {
  return [
    blur !== assumed.blur &&
      (blur === 'point'
        ? 'The sensor is taken to be point, which predicts held-out frames far better than box.'
        : `The frames' edges show a blur of ${blur} pixels, which is undone. To keep it, set \`blur\` to box.`),
    sharpening &&
      assumed.sharpening === undefined &&
      `The frames' edges show a sharpening of ${sharpening}, which is undone. To keep it, set \`sharpening\` to 0.`,
  ].filter((line) => typeof line === 'string');
}

function warningsOn({ isAdded }: Choice, steps: number, tiles: number): string[] {
  if (isAdded) {
    return [
      'Shift-and-add predicted held-out frames better than any fit, so it is the result, and the options of the fit ' +
        'have no effect. More time or frames may help. To keep the fit, give `smoothness`.',
    ];
  }
  const each = Math.round(steps / tiles);
  if (each >= FEW_STEPS) return [];
  return [`The budget gave ${tiles > 1 ? 'each tile' : 'the image'} only ${each} steps: more time would sharpen it.`];
}

export async function solve(run: Run, plan: FitPlan, observer?: Observer): Promise<Solved> {
  const { screening, areas } = plan;
  let { settings } = plan;
  const fitOf = (area: Area): TileFit => new TileFit(run, screening, cropTile(screening, area, settings), settings);
  const isGrid = settings.model === 'grid';
  // A network's Fourier scale counts cycles per tile, so it is tuned on a whole one.
  const window = isGrid ? tuningArea(plan) : areas[areas.length >> 1];
  const share = Math.min(TUNING_SHARE, Math.max(0.1, (2 * product(window.size)) / product(plan.burst.size)));
  const isFixed = settings.preset === 'paper' && !isGrid;
  const tuning = isFixed ? undefined : await tune(fitOf(window), screening, share, plan.options);
  if (tuning && !tuning.isAdded) {
    for (const line of describeSensor(settings, tuning.fit.settings)) run.say(line);
    settings = tuning.fit.settings;
  }
  if (tuning && !Number.isFinite(tuning.best.mean))
    throw new InputError(`The frames of ${plan.burst.name} share too few valid pixels. Crop them to their data.`);
  const choice = tuning ?? { setting: settings.fourierScale ?? 0, floor: 1 };
  const tuned = run.steps;
  const finished = (result: Mosaic): Solved => {
    const steps = tuned + result.steps;
    const asked = plan.options.steps ?? 0;
    // Each tile's share of the steps is rounded.
    if (!tuning?.isAdded && steps + areas.length < asked)
      run.say(`\`steps\` is ${asked}, but the fit converged in ${steps}: the rest have no effect.`);
    const warnings = warningsOn(choice, result.steps, areas.length);
    if (tuning && !tuning.isAdded && plan.options.blur !== undefined)
      warnings.push(...blurWarnings(tuning.fit.tile, settings));
    return { ...result, steps, choice, tuning, warnings };
  };
  if (areas.length > 1) {
    const sample = tuning && !tuning.isAdded ? { fit: tuning.fit, fitted: tuning.start } : undefined;
    return finished({ ...(await solveTiles(run, { ...plan, settings }, choice)), sample });
  }
  const isSame = tuning && product(window.size) === product(areas[0].size);
  const fit = isSame ? tuning.fit : fitOf(areas[0]);
  const fitted = await fit.finish(choice, isSame ? tuning.start : undefined, observer);
  const { image, poses } = fit.solution(fitted);
  const whole = masked(fit, image, settings.scale);
  const strips = (): AsyncIterable<Strip> => blend(areas, settings.scale, fade, async () => whole);
  return finished({ strips, poses, history: run.history, steps: run.steps - tuned, sample: { fit, fitted } });
}
