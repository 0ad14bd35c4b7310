/**
 * One sharp image from shifted frames, after SuperF (Jyhne et al., 2025): a field is fitted jointly with each frame's
 * motion. By default we depart from the paper in starting from a classical registration, backing the field with a
 * grid, and choosing its smoothness on held-out frames.
 */

import { createHash } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import type { StoredImage } from '../../../../formats/image.ts';
import { checkWritable } from '../../../../formats/node/files.ts';
import { markOf } from '../../../../formats/node/marks.ts';
import { fileIdentity, guarded, noteOutput } from '../../../../formats/node/overwrite.ts';
import { defined } from '../../../../formats/options.ts';
import { known, moments } from '../../../../numerics/metrics.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { Run } from '../../../core/run.ts';
import { findScene, type OpenScene, openFrames, openScene } from '../compat/datasets.ts';
import { collectBurst } from '../data/frames.ts';
import { screenBurst } from '../data/screening.ts';
import { checkTruth, readReference, readShifts } from '../data/truth.ts';
import { checkSettings, defaultBudget, type SuperresOptions } from '../options.ts';
import { checkDestination, fileKindOf } from '../output/destination.ts';
import { openLpips } from '../output/evaluate.ts';
import { conclude, noteResults, observerOf, type Scoring, type SuperresResult } from '../output/outcome.ts';
import { describeIdleOptions } from './idle-options.ts';
import { planTiles } from './mosaic.ts';
import { type FitPlan, solve } from './solve.ts';

/** An image in memory, which may give a `width` and a `height` in place of its `size`. */
type FrameInput = StoredImage | (Omit<StoredImage, 'size'> & { width: number; height: number });
export type FrameSource = string | string[] | FrameInput[];

async function openSource(source: FrameSource, options: SuperresOptions): Promise<OpenScene> {
  const { dataset, sampleId } = options;
  const list = [source].flat();
  if (list.every((frame) => typeof frame === 'string')) {
    if (!dataset) return openFrames(list, options);
    return openScene(list[0], dataset, await findScene(list[0], dataset, sampleId), options);
  }
  const named = (list as FrameInput[]).map((frame, k) => ({
    name: `frame ${k}`,
    image: 'width' in frame ? { ...frame, size: [frame.width, frame.height] } : frame,
  }));
  return { burst: await collectBurst('The burst', named, options), truth: {} };
}

/** Of all that decides a result and its scores, but the budget. */
function fingerprintScene({ burst, truth }: OpenScene, options: SuperresOptions): string {
  const { reference, shifts = truth.shifts, seed = 0 } = options;
  const files = [reference, shifts].map((given) =>
    typeof given === 'string' ? markOf(given, Number.MAX_SAFE_INTEGER) : given,
  );
  return fingerprint(burst.fingerprint, truth.image?.data ?? '', JSON.stringify([checkSettings(options), seed, files]));
}

/** Opens the frames, and completes the options with what their data set implies. */
async function withScene<T>(
  frames: FrameSource,
  options: SuperresOptions,
  use: (scene: OpenScene, options: SuperresOptions) => Promise<T>,
): Promise<T> {
  const { model, preset } = checkSettings(options);
  const scene = await openSource(frames, options);
  // The paper averages blocks however its frames were made, and its baseline takes points.
  const implied = preset === 'paper' || model === 'nir' ? { scale: scene.implied?.scale } : scene.implied;
  return use(scene, { ...implied, ...defined(options) }).finally(() => scene.burst.close());
}

/** The `fingerprint` that `superResolve` would write to metrics.json. */
export function fingerprintFrames(frames: FrameSource, options: SuperresOptions): Promise<string> {
  return withScene(frames, options, async (scene, complete) => fingerprintScene(scene, complete));
}

async function prepareOutput(output: string, source: string, { snapshots }: SuperresOptions): Promise<void> {
  checkDestination(output, snapshots ? 'snapshots' : undefined);
  const kind = fileKindOf(output);
  const folder = kind === 'png' || kind === 'tif' ? dirname(output) : output;
  if (fileIdentity(folder) && fileIdentity(folder) === fileIdentity(source))
    throw new InputError(`${folder} holds the frames, and results would pass for frames: choose another \`output\`.`);
  await checkWritable(kind ? output : join(output, 'model.onnx'));
  if (kind) noteOutput(output);
  else noteResults(output);
}

/** Fails now on whatever would fail after the fit. */
async function prepare(
  { burst, truth: stated }: OpenScene,
  options: SuperresOptions,
  scale: number,
): Promise<Omit<Scoring, 'fingerprint'>> {
  const { output, bands, reference, shifts = stated.shifts } = options;
  const truth = {
    image: reference ? await readReference(reference, burst) : stated.image,
    shifts: typeof shifts === 'string' ? await readShifts(shifts) : shifts,
  };
  checkTruth(truth, burst, scale);
  if (bands?.some((band) => band >= burst.channels))
    throw new InputError(`\`bands\` is ${bands.join(', ')}: give bands from 0 to ${burst.channels - 1}.`);
  if (options.lpips && !truth.image) throw new InputError('LPIPS compares with the true scene: give `reference`.');
  if (output) await prepareOutput(output, burst.name, options);
  const lpips = options.lpips && truth.image ? await openLpips(options.lpips, truth.image.size) : undefined;
  return { truth, lpips, progress: [], snapshots: {} };
}

/** @param began the `performance.now()` from which the time counts */
async function resolveBurst(scene: OpenScene, given: SuperresOptions, began: number): Promise<SuperresResult> {
  const { burst } = scene;
  const { output } = given;
  const folder = output && !fileKindOf(output) ? output : undefined;
  const { checkpoint = folder ? join(folder, 'model.checkpoint') : output && `${output}.checkpoint` } = given;
  const options = { ...given, checkpoint };
  const settings = checkSettings(options);
  const scoring = { ...(await prepare(scene, options, settings.scale)), fingerprint: fingerprintScene(scene, options) };
  const screening = screenBurst(burst, settings, scoring.truth.shifts);
  const isChanged = screening.verdicts.some(({ status, changed = 0 }) => status === 'cloudy' || changed > 0.002);
  if (settings.loss === 'auto') settings.loss = isChanged ? 'gnll' : 'mse';
  const areas = planTiles(burst, settings);
  const lasting = folder ? join(folder, '.tiles') : checkpoint && `${checkpoint}.tiles`;
  const workspace = lasting || mkdtempSync(join(tmpdir(), 'fieldcast-tiles-'));
  // Older checkpoints and finished tiles know the data by `frames` and `content` alone.
  const frames = burst.frames.map(({ name }) => name);
  const identity = { ...settings, frames, content: moments(known(screening.overview.data)) };
  const hash = createHash('sha256').update(JSON.stringify([identity, options.seed]));
  const plan: FitPlan = { burst, screening, settings, areas, options, workspace, key: hash.digest('hex').slice(0, 12) };
  const setup = { identity, data: burst.fingerprint, defaultBudget: defaultBudget(settings, areas.length), began };
  return Run.with(options, setup, async (run) => {
    const tiles = areas.length > 1 ? `, in ${areas.length} tiles` : '';
    const count = `${screening.kept.length} of ${frames.length}`;
    run.say(`Fitting ${count} frames of ${burst.size.join(' x ')} at x${settings.scale}${tiles}.`);
    for (const line of describeIdleOptions(plan)) run.say(line);
    const result = await conclude(run, plan, await solve(run, plan, observerOf(plan, scoring)), scoring);
    await run.discardCheckpoint();
    await rm(workspace, { recursive: true, force: true });
    return result;
  }).finally(() => lasting || rm(workspace, { recursive: true, force: true }));
}

/**
 * Makes one sharp image from shifted frames of a scene, as `fieldcast superres` does.
 *
 * @param frames a folder, a file of several frames, a list of files, or images in memory; with `dataset`, its root
 * @example
 * const { image, metrics } = await superResolve('revisits/', { scale: 4, output: 'sharp/' });
 */
export const superResolve = guarded(
  async (frames: FrameSource, options: SuperresOptions = {}): Promise<SuperresResult> => {
    const began = performance.now();
    return withScene(frames, options, (scene, complete) => resolveBurst(scene, complete, began));
  },
);
