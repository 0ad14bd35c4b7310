/** Encodes a volume or a series on this machine, one volume in memory at a time. */
import { InputError } from '../../../../formats/errors.ts';
import { formatNumber } from '../../../../runtime/model/settings.ts';
import type { Reporter } from '../../../../runtime/progress.ts';
import { InterruptedError } from '../../../core/run.ts';
import type { VolumeOptions } from '../options.ts';
import { gather, type VolumeRun } from '../output/report.ts';
import { type VolumeResult, Workspace } from '../output/workspace.ts';
import type { Plan } from './plan.ts';
import { makePlan } from './planning.ts';
import { encodeVolume, pretrain, type Task } from './tasks.ts';

/** Of a time budget, for the table and the picture. */
const REPORT_SHARE = 0.003;

function describe({ source, psnr, ratio, maxError, warnings }: VolumeResult): string {
  const line = `${source}: ${psnr.toFixed(2)} dB at ${ratio.toFixed(1)}:1, largest error ${formatNumber(maxError)}`;
  return [line, ...warnings.map((warning) => `Warning: ${source}: ${warning}`)].join('\n');
}

/**
 * Gives each of `count` tasks a reporter that shows its progress as a part of the whole, and repeats no message.
 * Without a `time` for the whole, the tasks are taken to be equally long.
 */
function partsOf(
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
    progress(progress) {
      const fraction = time ? Math.min(1, elapsed() / time) : (index + progress.fraction) / count;
      reporter?.progress?.({ ...progress, fraction, secondsLeft: (elapsed() * (1 - fraction)) / fraction });
    },
  });
}

/** @param began the `performance.now()` from which the time counts */
export async function runPlan(plan: Plan, options: VolumeOptions, began = performance.now()): Promise<VolumeRun> {
  const { threads, signal, reporter } = options;
  const { members, time } = plan;
  const workspace = new Workspace(options.output);
  await workspace.begin(plan, options.resume);
  const start = await workspace.finished('start');
  const earlier: (number | undefined)[] = [];
  for (const member of members) earlier.push((await workspace.finished(member))?.totalSeconds);
  const spent = earlier.reduce<number>((sum, seconds = 0) => sum + seconds, start?.totalSeconds ?? 0);
  const elapsed = (): number => spent + (performance.now() - began) / 1000;
  const first = Number(plan.pretraining !== undefined);
  const reporterOf = partsOf(reporter, first + members.length, elapsed, time);
  const taskAt = (index: number): Task => ({ plan, workspace, threads, signal, reporter: reporterOf(index) });

  let left = earlier.filter((seconds) => seconds === undefined).length;
  reporter?.message?.(
    `${members.length} volume(s) of ${plan.grid.join(' x ')} ${plan.type}${left < members.length ? `, ${left} to do` : ''}; ` +
      `${plan.method}, ${plan.depth} layers of ${plan.width}, ${plan.bits} bits.`,
  );
  if (plan.pretraining && !start) await pretrain(taskAt(0));
  for (const [index, member] of members.entries()) {
    if (earlier[index] !== undefined) continue;
    if (signal?.aborted) throw new InterruptedError('Stopped. Add --resume to go on.');
    const allowance = time ? { seconds: ((1 - REPORT_SHARE) * time - elapsed()) / left-- } : plan.adaptation;
    const result = await encodeVolume(taskAt(first + index), member, allowance);
    reporter?.message?.(describe(result));
  }
  return gather(plan, workspace);
}

/**
 * Writes one model for each volume of `source`: a file, a folder of them, or a folder with a dataset.json.
 *
 * @example
 * const { psnr, ratio } = await trainVolumes('viscous-fingers', { output: 'models', ratio: 60, time: 600 });
 */
export async function trainVolumes(source: string, options: VolumeOptions): Promise<VolumeRun> {
  const began = performance.now();
  return runPlan(await makePlan(source, options), options, began);
}

/** One task of the run in `output`: its pretraining, the volume at that position of its list, or its table. */
export async function runTask(
  output: string,
  name: 'pretrain' | 'gather' | number,
  { threads, signal, reporter }: Pick<VolumeOptions, 'threads' | 'signal' | 'reporter'>,
): Promise<VolumeRun | undefined> {
  const workspace = new Workspace(output);
  const plan = await workspace.readPlan();
  const task = { plan, workspace, threads, signal, reporter };
  if (name === 'gather') return gather(plan, workspace);
  if (name === 'pretrain') {
    if (!plan.pretraining) throw new InputError(`The run in ${output} has no pretraining: run its volumes' tasks.`);
    return void (await pretrain(task));
  }
  const member = plan.members[name];
  if (!member) throw new InputError(`The run in ${output} has no task ${name}: give 0 to ${plan.members.length - 1}.`);
  if (plan.pretraining && !(await workspace.finished('start'))) {
    throw new InputError(`The run in ${output} is not pretrained yet: run --task pretrain first.`);
  }
  const result = await encodeVolume(task, member, plan.adaptation);
  reporter?.message?.(describe(result));
  return undefined;
}
