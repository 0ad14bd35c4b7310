/**
 * One sharp image from shifted frames, after SuperF (Jyhne et al., 2025): a field is fitted jointly with each frame's
 * motion. By default we depart from the paper in starting from a classical registration, backing the field with a
 * grid, and choosing its smoothness on held-out frames.
 */

import { createHash } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import type { StoredImage } from '../../../../formats/image.ts';
import { checkWritable } from '../../../../formats/node/files.ts';
import { known, moments } from '../../../../numerics/metrics.ts';
import type { RunOptions } from '../../../core/options.ts';
import { Run } from '../../../core/run.ts';
import {
  type Dataset,
  findScene,
  type OpenScene,
  openFrames,
  openScene,
  type SceneOptions,
} from '../compat/datasets.ts';
import { type Burst, collectBurst } from '../data/frames.ts';
import { survey } from '../data/screening.ts';
import { checkTruth, readReference, readShifts, type Truth } from '../data/truth.ts';
import { budgetOf, type Settings, settingsOf } from '../options.ts';
import { openLpips } from '../output/lpips.ts';
import { conclude, type OutcomeOptions, type SuperresResult, watcherOf } from '../output/outcome.ts';
import { planTiles } from './mosaic.ts';
import { type Job, solve } from './solve.ts';

export interface SuperresOptions
  extends Partial<Settings>,
    SceneOptions,
    OutcomeOptions,
    Omit<RunOptions, 'checkpoint'> {
  /** The layout of a data set, and the scene to take from it. */
  dataset?: Dataset;
  sampleId?: string;
  /** An image file of the true scene, and a table of the true shifts `dx` and `dy`, to score against. */
  reference?: string;
  shifts?: string;
  /** An .onnx file that computes LPIPS. */
  lpips?: string;
}

/** An image in memory, which may give a `width` and a `height` in place of its `size`. */
type FrameInput = StoredImage | (Omit<StoredImage, 'size'> & { width: number; height: number });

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
  if (output && resolve(output) === resolve(burst.name)) {
    throw new InputError(
      `The output ${output} is the frames' own folder, where results would pass for frames: choose another.`,
    );
  }
  if (output) await checkWritable(join(output, 'model.onnx'));

  const surveyed = survey(burst, asked, truth.shifts);
  const isChanged = surveyed.verdicts.some(({ status, changed = 0 }) => status === 'cloudy' || changed > 0.002);
  const settings = { ...asked, loss: asked.loss === 'auto' ? (isChanged ? 'gnll' : 'mse') : asked.loss } as const;
  const mayBePoints = options.blur === undefined;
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
  const job: Job = { burst, survey: surveyed, settings, mayBePoints, areas, options: runOptions, workspace, key };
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
    return await Run.with(runOptions, { identity, began }, method);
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
  frames: string | string[] | FrameInput[],
  options: SuperresOptions = {},
): Promise<SuperresResult> {
  const { dataset, sampleId, numSamples } = options;
  const list = [frames].flat();
  return resolveScene(async () => {
    if (!list.every((frame) => typeof frame === 'string')) {
      const named = (list as FrameInput[]).map((frame, k) => ({
        name: `frame ${k}`,
        image: 'width' in frame ? { ...frame, size: [frame.width, frame.height] } : frame,
      }));
      return { burst: await collectBurst('The burst', named, { most: numSamples }), truth: {} };
    }
    return dataset
      ? openScene(list[0], dataset, await findScene(list[0], dataset, sampleId), options)
      : openFrames(list, options);
  }, options);
}
