/**
 * The three things that Meta-INR trains (Yang, Tang and Wang, PacificVis 2025): one volume, a meta-learned start, and a
 * plainly pretrained one.
 *
 * Outside the paper's preset we depart from it. Rates follow a cosine. The subsample is random, since on a lattice a
 * small network learns to be wrong between the points. An outer step takes one task, so its cost does not grow with
 * the series.
 */
import { product } from '../../../../formats/array.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { meanSquare } from '../../../core/layers.ts';
import type { OuterLoop, Problem } from '../../../core/problem.ts';
import { constant, cosine, type Schedule } from '../../../core/schedules.ts';
import { flatten } from '../../../core/weights.ts';
import { batching, type Points, passesOver, pointsOf, readVoxels } from '../data/voxels.ts';
import { forward, initNetwork } from '../model/network.ts';
import type { Plan } from './plan.ts';

const INNER_STEPS = 16;
const SPATIAL_STRIDE = 4;
const TEMPORAL_STRIDE = 2;
const MAX_TASKS = 32;
const POINTS_PER_TASK = 32_768;

export function firstWeights(plan: Plan): Arrays {
  return initNetwork(plan, new Random(plan.seed, 'volume'));
}

function scheduleOf({ paper }: Plan): Schedule {
  return paper ? constant : cosine();
}

function fitting(plan: Plan, rate: 'adaptLr' | 'fastLr' | 'lr', parts: number): Omit<Problem, 'weights' | 'batch'> {
  return {
    loss: (weights, { coords, values }) => meanSquare(forward(plan, weights, coords), values),
    split: { axes: { coords: 0, values: 0 }, parts },
    optimiser: { learningRate: plan[rate], beta2: plan.paper ? 0.999 : 0.99 },
    rate: { option: rate === 'adaptLr' ? 'learningRate' : rate, value: plan[rate] },
    schedule: scheduleOf(plan),
  };
}

export function adaptationProblem(plan: Plan, points: Points, weights: Arrays, key: string): Problem {
  const { rows, parts } = batching(points.indices.length, plan.batchSize);
  const batchAt = passesOver(points, plan.grid, rows, key);
  return { ...fitting(plan, 'adaptLr', parts), weights, batch: (_, step) => batchAt(step) };
}

/** A sparse subsample of the series. Volumes with nothing to learn are left out. */
export async function readTasks({ members, reading, grid, paper, scale, seed }: Plan): Promise<Points[]> {
  const stride = Math.max(TEMPORAL_STRIDE, paper ? 0 : Math.ceil(members.length / MAX_TASKS));
  const isOnLattice = (index: number): boolean =>
    grid.every((length, axis) => (Math.floor(index / product(grid.slice(0, axis))) % length) % SPATIAL_STRIDE === 0);
  const tasks: Points[] = [];
  for (const member of members.filter((_, i) => i % stride === 0)) {
    const voxels = await readVoxels(member, reading);
    if (voxels.range[0] === voxels.range[1]) continue;
    const random = new Random(seed, 'subsample', member.step);
    const share = POINTS_PER_TASK / (voxels.data.length - voxels.missing);
    tasks.push(pointsOf(voxels, scale ?? voxels.range, paper ? isOnLattice : () => random.uniform() < share));
  }
  return tasks.filter(({ indices }) => indices.length > 0);
}

/** A problem, and how many of its steps make one outer step. */
export interface Pretraining {
  problem: Problem;
  stepsPerOuter: number;
}

function mostPoints(tasks: Points[]): number {
  return tasks.reduce((most, { indices }) => Math.max(most, indices.length), 0);
}

/** Reptile: each task is trained from the shared weights, and a second Adam moves those towards the mean result. */
function reptile(plan: Plan, start: Float32Array, every: number, tasksPerStep: number): OuterLoop {
  const { length } = start;
  const beta1 = 0.9;
  const beta2 = 0.999;
  const memory = new Float32Array(4 * length);
  memory.set(start);
  const update: OuterLoop['update'] = (adapted, state, round, progress) => {
    const [shared, gradient, first, second] = [0, 1, 2, 3].map((i) => state.subarray(i * length, (i + 1) * length));
    for (let i = 0; i < length; i++) gradient[i] += (shared[i] - adapted[i]) / tasksPerStep;
    const step = (round + 1) / tasksPerStep;
    if (!Number.isInteger(step)) return shared;
    const rate = (plan.lr * scheduleOf(plan)(progress)) / (1 - beta1 ** step);
    const correction = 1 - beta2 ** step;
    for (let i = 0; i < length; i++) {
      first[i] = beta1 * first[i] + (1 - beta1) * gradient[i];
      second[i] = beta2 * second[i] + (1 - beta2) * gradient[i] ** 2;
      shared[i] -= (rate * first[i]) / (Math.sqrt(second[i] / correction) + 1e-8);
    }
    gradient.fill(0);
    return shared;
  };
  return { every, memory, update };
}

export function metaPretraining(plan: Plan, tasks: Points[]): Pretraining {
  const { batches, rows, parts } = batching(mostPoints(tasks), plan.batchSize);
  const inner = INNER_STEPS * (plan.paper ? batches : 1);
  const tasksPerStep = plan.paper ? tasks.length : 1;
  const sources = tasks.map((task, i) => passesOver(task, plan.grid, rows, `${plan.seed}/task/${i}`));
  const weights = firstWeights(plan);
  const problem: Problem = {
    ...fitting(plan, 'fastLr', parts),
    weights,
    schedule: constant,
    batch(_, step) {
      const round = Math.floor(step / inner);
      return sources[round % tasks.length](Math.floor(round / tasks.length) * inner + (step % inner));
    },
    outer: reptile(plan, flatten(weights), inner, tasksPerStep),
  };
  return { problem, stepsPerOuter: inner * tasksPerStep };
}

/** One network for all tasks in turn. In the paper, each update takes the whole of a task. */
export function plainPretraining(plan: Plan, tasks: Points[]): Pretraining {
  const { rows, parts } = batching(mostPoints(tasks), plan.paper ? mostPoints(tasks) : plan.batchSize);
  const sources = tasks.map((task, i) => passesOver(task, plan.grid, rows, `${plan.seed}/task/${i}`));
  const problem: Problem = {
    ...fitting(plan, 'lr', parts),
    weights: firstWeights(plan),
    batch: (_, step) => sources[step % tasks.length](Math.floor(step / tasks.length)),
  };
  return { problem, stepsPerOuter: INNER_STEPS * (plan.paper ? tasks.length : 1) };
}
