/** Encodes a volume or a series on this machine, one volume in memory at a time. */

import { InputError } from '../../../../formats/errors.ts';
import { readEarlierOutput } from '../../../../formats/node/files.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { renderFolder } from '../../../../runtime/node/render-folder.ts';
import { progressAt, type Reporter } from '../../../../runtime/progress.ts';
import type { Trained } from '../../../core/outputs.ts';
import { InterruptedError } from '../../../core/run.ts';
import type { VolumeInput } from '../data/series.ts';
import type { VolumeOptions } from '../options.ts';
import { gather, summarise, type VolumeRun } from '../output/report.ts';
import { Workspace } from '../output/workspace.ts';
import type { Plan } from './plan.ts';
import { makePlan } from './planning.ts';
import { encodeVolume, pretrain, type Task, type TaskOptions } from './tasks.ts';

export type TaskName = 'pretrain' | 'gather' | number;

/** Of a time budget, for the table and the picture. */
const REPORT_SHARE = 0.003;

/**
 * Gives each of `count` parts a reporter that shows its progress as a share of the whole, and repeats no message.
 * Without a `time` for the whole, the parts are taken to be equally long.
 */
export function partsOf(
  reporter: Reporter | undefined,
  count: number,
  elapsed: () => number,
  time?: number,
): (index: number) => Reporter {
  const said = new Set<string>();
  return (index) => ({
    message(text) {
      if (!said.has(text)) reporter?.message?.(text);
      said.add(text);
    },
    progress({ stage, fraction, loss }) {
      const ofWhole = time ? Math.min(1, elapsed() / time) : (index + fraction) / count;
      reporter?.progress?.({ ...progressAt(stage, ofWhole, elapsed()), loss });
    },
  });
}

/** @param began the `performance.now()` from which the time counts */
export async function runPlan(plan: Plan, options: VolumeOptions, began: number): Promise<VolumeRun> {
  const { output, resultsDir, threads, signal, reporter } = options;
  const { members, time } = plan;
  const workspace = new Workspace(output);
  await workspace.begin(plan, options.resume);
  const start = await workspace.finished('start');
  const { volumes, unfinished } = await summarise(plan, workspace);
  const spent = volumes.reduce((sum, { totalSeconds }) => sum + totalSeconds, start?.totalSeconds ?? 0);
  const elapsed = (): number => spent + (performance.now() - began) / 1000;
  const first = Number(plan.pretraining !== undefined);
  const reporterFor = partsOf(reporter, first + members.length, elapsed, time);
  const taskAt = (index: number): Task => ({ ...options, plan, workspace, reporter: reporterFor(index) });

  let left = unfinished.length;
  const toDo = left < members.length ? `, ${left} to do` : '';
  const how = plan.variant ?? `${plan.method}, ${plan.depth} layers of ${plan.width}, ${plan.bits} bits`;
  reporter?.message?.(`${members.length} volume(s) of ${plan.grid.join(' x ')} ${plan.type}${toDo}; ${how}.`);
  if (plan.pretraining && !start) await pretrain(taskAt(0));
  for (const [index, member] of members.entries()) {
    if (!unfinished.includes(member.step)) continue;
    if (signal?.aborted) throw new InterruptedError('Stopped. Add `resume` to go on.');
    const allowance = time ? { seconds: ((1 - REPORT_SHARE) * time - elapsed()) / left-- } : plan.adaptation;
    await encodeVolume(taskAt(first + index), member, allowance);
  }
  const run = await gather(plan, workspace);
  if (resultsDir) await renderFolder(output, resultsDir, { threads, signal });
  return run;
}

/**
 * Writes one model for each volume of `source`. The `bytes` and `card` that it returns are those of the first.
 *
 * @example
 * const { psnr, ratio } = await trainVolumes('viscous-fingers', { output: 'models', ratio: 60, time: 600 });
 */
export const trainVolumes = guarded(
  async (source: VolumeInput, options: VolumeOptions): Promise<VolumeRun & Trained> => {
    const began = performance.now();
    const run = await runPlan(await makePlan(source, options), options, began);
    const bytes = await readEarlierOutput(run.files[0]);
    return { ...run, bytes, card: readCard(bytes) };
  },
);

/** One task of the run in `output`: its pretraining, the volume at that position of its list, or its table. */
export const runTask = guarded(
  async (output: string, name: TaskName, options: TaskOptions = {}): Promise<VolumeRun | undefined> => {
    const workspace = new Workspace(output);
    const plan = await workspace.readPlan();
    const task = { ...options, plan, workspace };
    const refusal = (reason: string): InputError => new InputError(`The run in ${output} ${reason}.`);
    if (plan.members[0].array)
      throw refusal('was given arrays, which it does not keep: repeat that call with `resume`');
    if (name === 'gather') return workspace.checkSources(plan).then(() => gather(plan, workspace));
    if (name === 'pretrain') {
      if (!plan.pretraining) throw refusal("has no pretraining: run its volumes' tasks");
      return void (await pretrain(task));
    }
    const member = Number.isInteger(name) && plan.members[name];
    if (!member) throw refusal(`has no task ${name}: give pretrain, gather, or 0 to ${plan.members.length - 1}`);
    if (plan.pretraining && !(await workspace.finished('start')))
      throw refusal('is not pretrained yet: run the task pretrain first');
    return void (await encodeVolume(task, member, plan.adaptation));
  },
);
