/** Settles a run's plan from its options and its data. */

import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { asEarlierOutput, fileIdentity, guarded, noteOutput } from '../../../../formats/node/overwrite.ts';
import { checkOptions } from '../../../../formats/options.ts';
import { extent } from '../../../../numerics/metrics.ts';
import type { Allowance } from '../../../core/loop.ts';
import { InterruptedError } from '../../../core/run.ts';
import { chooseRates } from '../compat/rates.ts';
import { findSeries, type Series, stemOf, type VolumeInput } from '../data/series.ts';
import { batching, readVoxels } from '../data/voxels.ts';
import { readStart } from '../model/file.ts';
import { widthFor } from '../model/size.ts';
import { type VolumeOptions, volumeSchema } from '../options.ts';
import { stepForBound } from '../output/correct.ts';
import { Workspace } from '../output/workspace.ts';
import { Envelope } from '../packed/envelope.ts';
import type { Plan } from './plan.ts';

const SECONDS_PER_VOLUME = 30;
const FILTER_STEPS = 6000;
const PRETRAINING_SHARE = 0.05;
const PAPER = { width: 256, depth: 6, bits: 32, batchSize: 50_000, lr: 1e-4, fastLr: 1e-4, adaptLr: 1e-5 };
const USUAL = { width: undefined, depth: 4, bits: 8, batchSize: 2048, lr: 1e-2, fastLr: 3e-3, adaptLr: 1e-2 };

function withBudget(options: VolumeOptions, plan: Omit<Plan, 'adaptation'>): Plan {
  const { members, grid, method, batchSize, from } = plan;
  const { steps, outerSteps, preset } = options;
  const pretrains = method !== 'scratch' && !from;
  const share = pretrains ? PRETRAINING_SHARE : 0;
  const allowing = (adaptation: Allowance, part?: Allowance): Plan => {
    const pretraining = part && !outerSteps ? part : { outerSteps };
    return { ...plan, pretraining: pretrains ? pretraining : undefined, adaptation };
  };
  if (steps) {
    const each = Math.max(1, Math.floor(((1 - share) * steps) / members.length));
    return allowing({ steps: each }, { steps: Math.ceil(share * steps) });
  }
  const passes = options.passes ?? (preset && !options.time ? (method === 'scratch' ? 100 : 16) : undefined);
  const each = options.adaptSteps ?? (passes && passes * batching(product(grid), batchSize).batches);
  if (each) return allowing({ steps: each });
  if (plan.variant && !options.time) return { ...allowing({ steps: FILTER_STEPS }), untilFlat: true };
  const { time = SECONDS_PER_VOLUME * members.length } = options;
  return { ...allowing({ seconds: ((1 - share) * time) / members.length }, { seconds: share * time }), time };
}

async function jointRange({ members, reading }: Series): Promise<[number, number] | undefined> {
  const ends: number[] = [];
  for (const member of members) {
    const { range, missing, data } = await readVoxels(member, reading);
    if (missing < data.length) ends.push(...range);
  }
  const [low, high] = extent(ends);
  return low < high ? [low, high] : undefined;
}

/** Refuses now what would otherwise fail only after the pretraining, or harm the sources. */
async function checkFeasible({ members, reading }: Series, options: VolumeOptions): Promise<void> {
  const { output, resultsDir, maxError } = options;
  const [first] = members;
  if (new Workspace(output).isOneFile && (members.length > 1 || resultsDir)) {
    const reason = resultsDir ? '`resultsDir`' : `${members.length} volumes`;
    throw new InputError(`\`output\` ${output} is one model: with ${reason}, it must be a folder.`);
  }
  if (
    resultsDir &&
    fileIdentity(resultsDir) &&
    fileIdentity(resultsDir) === fileIdentity(dirname(first.path)) &&
    !first.array
  ) {
    throw new InputError(`\`resultsDir\` ${resultsDir} holds the sources, which decoding would replace: name another.`);
  }
  if (resultsDir) for (const member of members) noteOutput(join(resultsDir, `${stemOf(member)}.raw`));
  if (maxError) stepForBound(maxError, await readVoxels(first, reading), first.path);
}

function findStart(series: Series, { from, train, output, reporter }: VolumeOptions): string | undefined {
  if (from || train !== false) return from && resolve(from);
  const workspace = new Workspace(output);
  const { start } = workspace;
  if (existsSync(workspace.startFor(series))) return resolve(workspace.startFor(series));
  if (existsSync(start)) {
    reporter?.message?.(
      `Warning: No start is saved under this data's name, so ${start} is used, which may be another's.`,
    );
    return resolve(start);
  }
  throw new InputError(`There is no saved start at ${start}: pretrain first, or name one with \`from\`.`);
}

export async function makePlan(source: VolumeInput, options: VolumeOptions & { slurm?: boolean }): Promise<Plan> {
  checkOptions(volumeSchema, options);
  const { ratio, psnr, maxError, seed = 0, backend, preset, reporter } = options;
  const series = await findSeries(source, options, (note) => reporter?.message?.(note));
  await checkFeasible(series, options);
  const from = findStart(series, options);
  const variant = options.variant === 'packed' ? 'packed' : undefined;
  const method = options.method ?? (!variant && (series.members.length > 1 || from) ? 'meta' : 'scratch');
  const usual = preset ? PAPER : USUAL;
  const { bits = usual.bits, batchSize = usual.batchSize, depth = usual.depth } = options;
  const { rates, notes } = chooseRates(options, usual, method, from);
  for (const note of notes) reporter?.message?.(note);
  const plan = withBudget(options, {
    format: 1,
    ...series,
    ...{ variant, method, ratio, psnr, maxError, bits, batchSize, ...rates, seed, backend, from },
    ...{ width: 0, depth, paper: preset === 'paper' },
    scale: preset && (await jointRange(series)),
  });
  if (options.signal?.aborted) throw new InterruptedError('Stopped.');
  if (variant) {
    const [first] = series.members;
    await guarded(async () => new Envelope(plan, first, await readVoxels(first, series.reading)).checkRatio())();
    return plan;
  }
  if (!from) return { ...plan, width: options.width ?? (ratio ? undefined : usual.width) ?? (await widthFor(plan)) };
  const start = await asEarlierOutput(() => readStart(from));
  if (start.paper !== plan.paper) {
    throw new InputError(`${from} was trained ${start.paper ? 'with' : 'without'} \`preset\` paper: do the same now.`);
  }
  return { ...plan, width: start.width, depth: start.depth };
}
