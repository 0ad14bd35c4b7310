/** The two tasks of a run: pretraining, and the encoding of one volume. A cluster runs each as a job of its own. */

import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { product } from '../../../../formats/array.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { asEarlierOutput, guarded } from '../../../../formats/node/overwrite.ts';
import { variance } from '../../../../numerics/metrics.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { formatNumber } from '../../../../runtime/model/settings.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import type { Allowance } from '../../../core/loop.ts';
import type { RunOptions } from '../../../core/options.ts';
import { historyCsv, portions, Run, type RunSetup } from '../../../core/run.ts';
import { labelOf, type SourceVolume, sourceBytes } from '../data/series.ts';
import { pointsOf, readVoxels, type Voxels } from '../data/voxels.ts';
import { cardOf, exportNetwork, readStart } from '../model/file.ts';
import { roundingWarnings, stepForBound, type VolumeQuality } from '../output/correct.ts';
import { Encoder } from '../output/encoder.ts';
import type { Subject, Timing, VolumeResult, Workspace } from '../output/workspace.ts';
import { packVolume } from '../packed/encode.ts';
import type { Plan } from './plan.ts';
import { adaptationProblem, firstWeights, metaPretraining, plainPretraining, readTasks } from './problems.ts';

/** With a PSNR to reach, the budget is spent in these rounds, and the file is measured after each. */
const ROUNDS = [1, 2, 4, 8].map((part) => part / 15);
/** Weights times voxels that a CPU decodes in a second, roughly: to keep back time for measuring. */
const DECODING_SPEED = 2e10;

export type TaskOptions = Pick<RunOptions, 'device' | 'threads' | 'signal' | 'reporter' | 'checkpoint' | 'resume'>;

export interface Task extends TaskOptions {
  plan: Plan;
  workspace: Workspace;
}

/** The plan has shared out the user's budget, so a task has none but the `defaultBudget` of its `setup`. */
function withRun<T>(task: Task, subject: Subject, setup: RunSetup, method: (run: Run) => Promise<T>): Promise<T> {
  const { plan, workspace, threads, signal, reporter, checkpoint = workspace.note(subject, 'checkpoint') } = task;
  // A new run has removed older checkpoints from its workspace, so any that is there is its own.
  const resume = (task.resume || !task.checkpoint) && existsSync(checkpoint);
  const { seed, backend } = plan;
  return Run.with({ seed, backend, device: task.device, threads, signal, reporter, checkpoint, resume }, setup, method);
}

function timingOf(run: Run): Timing {
  const seconds = run.history.reduce((sum, { log }) => sum + (log.at(-1)?.seconds ?? 0), 0);
  return { steps: run.steps, seconds, totalSeconds: run.seconds };
}

/** The note goes last, since it is what marks the task as finished. */
async function finish(run: Run, { workspace }: Task, subject: Subject, result: Timing | VolumeResult): Promise<void> {
  await writeAtomic(workspace.note(subject, 'loss.csv'), historyCsv(run.history));
  await writeAtomic(workspace.note(subject, 'json'), JSON.stringify(result));
  await run.discardCheckpoint();
}

export async function pretrain(task: Task): Promise<void> {
  const began = performance.now();
  const { plan, workspace } = task;
  const { pretraining = {}, scale = [-1, 1] } = plan;
  const tasks = await readTasks(plan);
  const stage = tasks.length > 0 && (plan.method === 'meta' ? metaPretraining : plainPretraining)(plan, tasks);
  const usualOuterSteps = plan.paper && plan.method === 'pretrained' ? 600 : 500;
  const defaultBudget =
    'steps' in pretraining || 'seconds' in pretraining
      ? pretraining
      : { steps: (pretraining.outerSteps ?? usualOuterSteps) * (stage ? stage.stepsPerOuter : 1) };
  const method = async (run: Run): Promise<void> => {
    const weights = stage ? (await run.fit('pretraining', 1, stage.problem)).weights : firstWeights(plan);
    const card = cardOf({ ...plan, name: undefined }, plan.members[0], { range: scale, quality: {}, steps: run.steps });
    const bytes = exportNetwork(plan, { weights, scale }, card);
    for (const path of [workspace.start, workspace.startFor(plan)]) await writeAtomic(path, bytes);
    await finish(run, task, 'start', timingOf(run));
  };
  const data = fingerprint(...tasks.map(({ values }) => values));
  return withRun(task, 'start', { data, defaultBudget, began }, method);
}

/** A time allowance without what measuring the file will take, but at least half of it. */
function lessMeasuring({ grid, width, depth, maxError, from }: Plan, allowance: Allowance): Allowance {
  if ('steps' in allowance) return allowance;
  const decoding = (product(grid) * depth * width * width) / DECODING_SPEED;
  const decodings = (maxError ? 3 : 1) + (from ? 1 : 0);
  return { seconds: Math.max(0.01, allowance.seconds / 2, allowance.seconds - decoding * decodings) };
}

function missedTargets({ ratio, psnr, variant }: Plan, result: Pick<VolumeResult, 'ratio' | 'psnr'>): string[] {
  const warnings: string[] = [];
  if (ratio && result.ratio < ratio) {
    const causes = variant ? 'its corrections or its mask' : 'its corrections, its mask or the size of its start';
    warnings.push(`its ratio is ${formatNumber(result.ratio)}, not ${ratio}, because of ${causes}.`);
  }
  if (psnr && result.psnr < psnr) {
    const remedy = variant ? 'a lower ratio' : 'more time or a lower ratio';
    warnings.push(`it reached ${result.psnr.toFixed(1)} dB, not ${psnr}: allow ${remedy}.`);
  }
  return warnings;
}

/** Trains a volume's network, and makes its file. */
async function fitNetwork(
  run: Run,
  { plan, workspace, threads }: Task,
  member: SourceVolume,
  voxels: Voxels,
): Promise<{ bytes: Uint8Array; quality: VolumeQuality; warnings: string[] }> {
  const source = labelOf(member);
  const isConstant = voxels.range[0] === voxels.range[1];
  const scale = (!isConstant && plan.scale) || voxels.range;
  const step = stepForBound(plan.maxError, voxels, source, scale);
  const start = plan.from ?? (plan.pretraining && workspace.start);
  const encoder = new Encoder({ plan, member, voxels, scale, threads });
  const warnings: string[] = [];
  if (isConstant) await encoder.setConstant();
  else {
    let weights = start ? (await asEarlierOutput(() => readStart(start))).weights : firstWeights(plan);
    const points = pointsOf(voxels, scale);
    const shareOf = portions(1);
    // The user's own start competes as a file, since rounding to a few bits can cost more than training gains.
    if (plan.from) await encoder.offer(weights, points);
    let error = 0;
    for (const [round, part] of (plan.psnr ? ROUNDS : [1]).entries()) {
      const problem = adaptationProblem(plan, points, weights, `${plan.seed}/${member.step}/${round}`);
      const fallback = plan.from || round > 0 ? weights : undefined;
      const name = round > 0 ? `${source}, round ${round + 1}` : source;
      ({ weights } = await run.fit(name, shareOf(part), { ...problem, fallback }));
      const { psnr, rmse } = await encoder.offer(weights, points);
      error = (rmse / ((scale[1] - scale[0]) / 2)) ** 2;
      if (psnr >= (plan.psnr ?? 0)) break;
    }
    warnings.push(...run.constantWarnings(error, variance(points.values)));
  }
  return { ...(await encoder.finish(step, run.steps)), warnings };
}

export const encodeVolume = guarded(async (task: Task, member: SourceVolume, allowance: Allowance): Promise<void> => {
  const began = performance.now();
  const { plan, workspace } = task;
  const source = labelOf(member);
  const voxels = await readVoxels(member, plan.reading);
  const data = fingerprint(voxels.data);

  const method = async (run: Run): Promise<void> => {
    const { bytes, quality, warnings } = plan.variant
      ? { ...(await packVolume(run, { ...task, member, voxels })), warnings: [] as string[] }
      : await fitNetwork(run, task, member, voxels);
    const model = workspace.model(member);
    await writeAtomic(model, bytes);
    const figures = { ...quality, bytes: bytes.length, ratio: sourceBytes(plan) / bytes.length, ...timingOf(run) };
    // Most of packing is no training.
    if (plan.variant) figures.seconds = figures.totalSeconds;
    warnings.push(...missedTargets(plan, figures), ...roundingWarnings(voxels, quality));
    const result: VolumeResult = { source, model: basename(model), step: member.step, ...figures, warnings };
    await finish(run, task, member, { ...result, fingerprint: data });
    const reached = `${formatPsnr(quality.psnr, peakOfRange(voxels.range), 2)} at ${figures.ratio.toFixed(1)}:1`;
    run.say(`${source}: ${reached}, largest error ${formatNumber(quality.maxError)}`);
    for (const warning of warnings) run.say(`Warning: ${source}: ${warning}`);
  };
  const defaultBudget = lessMeasuring(plan, allowance);
  return withRun(task, member, { identity: { source }, data, defaultBudget, began }, method);
});
