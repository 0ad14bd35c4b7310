/** Settles a run's plan from its options and its data. */

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readDequantised } from '../../../../exporter/quantise.ts';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { readModelFile } from '../../../../runtime/model/file.ts';
import type { Allowance } from '../../../core/loop.ts';
import { findSeries, type Series } from '../data/series.ts';
import { batching, readVoxels } from '../data/voxels.ts';
import type { Architecture } from '../model/network.ts';
import { widthFor } from '../model/size.ts';
import { checkOptions, type VolumeOptions } from '../options.ts';
import { stepForBound } from '../output/correct.ts';
import { Workspace } from '../output/workspace.ts';
import type { Plan } from './plan.ts';

const SECONDS_PER_VOLUME = 30;
const PRETRAINING_SHARE = 0.05;
const PAPER = { width: 256, depth: 6, bits: 32, batchSize: 50_000, lr: 1e-4, fastLr: 1e-4, adaptLr: 1e-5 };
const USUAL = { width: undefined, depth: 4, bits: 8, batchSize: 2048, lr: 1e-2, fastLr: 3e-3, adaptLr: 1e-2 };

/** The weights of any volume model. */
export async function readStart(path: string): Promise<Architecture & { weights: Arrays }> {
  const file = readModelFile(await readBytes(path), path);
  const all = Object.entries(readDequantised(file));
  const named = new Map(all.filter(([name]) => /^(h_\d+|out)_(weight|bias)$/.test(name)));
  const width = named.get('h_0_weight')?.shape[1];
  if (file.card.kind !== 'volume' || !width) {
    throw new InputError(`${path} is a ${file.card.kind} model: start from one that "train volume" wrote.`);
  }
  const weights = Object.fromEntries([...named].sort(([a], [b]) => Number(a > b) - Number(a < b)));
  return { weights, width, depth: named.size / 2 - 1, paper: file.card.recipe.preset === 'paper' };
}

function budgetOf(
  options: VolumeOptions,
  { members, grid }: Series,
  { method, batchSize, from }: Pick<Plan, 'method' | 'batchSize' | 'from'>,
): Pick<Plan, 'pretraining' | 'adaptation' | 'time'> {
  const { steps, outerSteps, preset } = options;
  const pretrains = method !== 'scratch' && !from;
  const share = pretrains ? PRETRAINING_SHARE : 0;
  const pretraining = (part?: Allowance): Pick<Plan, 'pretraining'> =>
    pretrains ? { pretraining: part && !outerSteps ? part : { outerSteps } } : {};
  if (steps) {
    const each = Math.max(1, Math.floor(((1 - share) * steps) / members.length));
    return { ...pretraining({ steps: Math.ceil(share * steps) }), adaptation: { steps: each } };
  }
  const passes = options.passes ?? (preset && !options.time ? (method === 'scratch' ? 100 : 16) : undefined);
  const each = options.adaptSteps ?? (passes && passes * batching(product(grid), batchSize).batches);
  if (each) return { ...pretraining(), adaptation: { steps: each } };
  const { time = SECONDS_PER_VOLUME * members.length } = options;
  return {
    ...pretraining({ seconds: share * time }),
    adaptation: { seconds: ((1 - share) * time) / members.length },
    time,
  };
}

async function jointRange({ members, reading }: Series): Promise<[number, number] | undefined> {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const { path } of members) {
    const { range, missing, data } = await readVoxels(path, reading);
    if (missing < data.length) [low, high] = [Math.min(low, range[0]), Math.max(high, range[1])];
  }
  return low < high ? [low, high] : undefined;
}

/** Each volume checks its own bound, but a hopeless one should not wait for the pretraining to be refused. */
async function checkBound(maxError: number, { members: [{ path }], reading }: Series): Promise<void> {
  const { range } = await readVoxels(path, reading);
  if (range[0] < range[1]) stepForBound(maxError, range, path);
}

function startOf({ from, train, output }: VolumeOptions): string | undefined {
  if (from || train !== false) return from && resolve(from);
  const { start } = new Workspace(output);
  if (existsSync(start)) return resolve(start);
  throw new InputError(`There is no saved start at ${start}: pretrain first, or name one with --from.`);
}

export async function makePlan(source: string, options: VolumeOptions): Promise<Plan> {
  checkOptions(options);
  const { ratio, psnr, maxError, seed = 0, backend, preset, reporter } = options;
  const series = await findSeries(source, options, (note) => reporter?.message?.(note));
  const isSeries = series.members.length > 1;
  if (isSeries && new Workspace(options.output).isOneFile) {
    throw new InputError(`${source} holds ${series.members.length} volumes, so -o ${options.output} must be a folder.`);
  }
  if (maxError) await checkBound(maxError, series);
  const from = startOf(options);
  const method = options.method ?? (isSeries || from ? 'meta' : 'scratch');
  const usual = preset ? PAPER : USUAL;
  const { bits = usual.bits, batchSize = usual.batchSize, depth = usual.depth } = options;
  const { lr = usual.lr, fastLr = usual.fastLr, adaptLr = usual.adaptLr } = options;
  const plan: Plan = {
    format: 1,
    ...series,
    ...{ method, ratio, psnr, maxError, bits, batchSize, lr, fastLr, adaptLr, seed, backend, from },
    ...{ width: 0, depth, paper: preset === 'paper' },
    ...budgetOf(options, series, { method, batchSize, from }),
    scale: preset && (await jointRange(series)),
  };
  if (!from) return { ...plan, width: options.width ?? (ratio ? undefined : usual.width) ?? (await widthFor(plan)) };
  const start = await readStart(from);
  if (start.paper !== plan.paper) {
    throw new InputError(`${from} was trained ${start.paper ? 'with' : 'without'} --preset paper: do the same now.`);
  }
  return { ...plan, width: start.width, depth: start.depth };
}
