/** The training loop. Every method's every stage goes through `optimise`. */

import { InputError } from '../../formats/errors.ts';
import { Random } from '../../numerics/random.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import type { Allowance, Engine, Stepper } from '../engines/engine.ts';
import { type AdamState, adamRates } from './optimiser.ts';
import type { Epochs, Problem } from './problem.ts';
import { cosine } from './schedules.ts';
import { flatten, unflatten } from './weights.ts';

/** Rows of the loss log per stage. */
const LOG_ROWS = 100;
/** A stage that ends this many times above its first loss has diverged, though the numbers are finite. */
const BLOW_UP = 100;
/** Earlier weights replace the last only if their loss is lower by this share, since a few batches measure no finer. */
const CLEAR_GAIN = 0.05;
const MAX_TRIAL_BATCHES = 8;

export type { Allowance };

export interface LogRow {
  step: number;
  seconds: number;
  /** The mean since the last row. */
  loss: number;
  learningRate: number;
  validation?: number;
}

/** All that a stage needs to go on, or to give its result. */
export interface StageState {
  step: number;
  seconds: number;
  finished: boolean;
  diverged: boolean;
  /** The engine that took the last step. */
  engine?: Engine['name'];
  firstLoss?: number;
  /** The losses that are not yet in the log. */
  pending: { sum: number; count: number };
  /** The summed loss of the present epoch, and the mean of the last. */
  epoch?: { sum: number; previous?: number; converged?: boolean };
  log: LogRow[];
  validationsDone: number;
  bestScore?: number;
  /** Set if the result is not where training ended. A `setback` is a loss that had risen to twice the result's. */
  kept?: { weights: 'start' | 'lowest'; isSetback: boolean };
  /**
   * `best` holds the weights that validated best, and `lowest` those at the log's lowest loss. A finished stage keeps
   * only `weights`, its result.
   */
  arrays: Partial<AdamState<Float32Array> & Record<'best' | 'lowest' | 'outer', Float32Array>> & {
    weights: Float32Array;
  };
}

export class DivergenceError extends InputError {}

export function freshState(problem: Problem): StageState {
  const arrays = { weights: flatten(problem.weights), ...(problem.outer && { outer: problem.outer.memory.slice() }) };
  return {
    step: 0,
    seconds: 0,
    finished: false,
    diverged: false,
    pending: { sum: 0, count: 0 },
    log: [],
    validationsDone: 0,
    arrays,
  };
}

export interface Stage {
  /** Seeds the batches. */
  key: string;
  problem: Problem;
  allowance: Allowance;
  /** The allowance as it would be if every stage kept to its share. Unlike that, it does not depend on the clock. */
  planned: Allowance;
  /** Updated in place. */
  state: StageState;
  /** Called after each step. `sync` brings `state.arrays` up to date, for a checkpoint. */
  afterStep(sync: () => Promise<void>): void | Promise<void>;
}

export async function optimise(
  engine: Engine,
  { key, problem, allowance, planned, state, afterStep }: Stage,
): Promise<void> {
  const { optimiser, schedule = cosine(), validate, validations = 4, epochs } = problem;
  const began = performance.now() - 1000 * state.seconds;
  const progressAt = (step: number): number => {
    const used = 'steps' in allowance ? step / allowance.steps : state.seconds / allowance.seconds;
    if (state.epoch?.converged) return 1;
    return Math.min(1, Math.max(used, step / (problem.maxSteps ?? Number.POSITIVE_INFINITY)));
  };
  const draw = async (step: number): Promise<Arrays> => problem.batch(new Random(key, step), step, progressAt(step));
  // The next batch is drawn while the other threads work. No checkpoint holds it, since it can be drawn again.
  let drawnAhead: Arrays | undefined;
  const drawAhead = async (): Promise<void> => {
    if (progressAt(state.step + 1) < 1) drawnAhead = await draw(state.step + 1);
  };

  const { weights, first = new Float32Array(weights.length), second = new Float32Array(weights.length) } = state.arrays;
  const stepper = await engine.prepare(problem, { weights, first, second }, await draw(state.step), planned);
  state.engine = stepper.standIn ?? engine.name;
  const sync = async (): Promise<void> => void Object.assign(state.arrays, await stepper.state());
  try {
    for (let progress = progressAt(state.step); progress < 1; ) {
      const learningRate = optimiser.learningRate * schedule(progress);
      const batch = drawnAhead ?? (await draw(state.step));
      drawnAhead = undefined;
      const loss = await stepper.step(batch, adamRates(optimiser, state.step, learningRate), drawAhead);
      state.diverged = !Number.isFinite(loss);
      if (state.diverged) break;
      state.step++;
      state.seconds = (performance.now() - began) / 1000;
      state.firstLoss ??= loss;
      state.pending = { sum: state.pending.sum + loss, count: state.pending.count + 1 };
      if (epochs) countInEpoch(state, epochs, loss);
      const before = progress;
      progress = progressAt(state.step);
      await endRound(problem, state, stepper, before);

      const validationIsDue = validate && Math.floor(progress * validations) > state.validationsDone;
      if (validationIsDue || Math.floor(progress * LOG_ROWS) > Math.floor(before * LOG_ROWS)) {
        const row: LogRow = {
          step: state.step,
          seconds: state.seconds,
          loss: state.pending.sum / state.pending.count,
          learningRate,
        };
        if (validationIsDue) {
          const present = (await stepper.state()).weights;
          keepIfBest(state, row, present, await validate(unflatten(present, problem.weights), before));
          state.validationsDone = Math.floor(progress * validations);
        }
        if (state.log.every(({ loss }) => row.loss < loss)) state.arrays.lowest = (await stepper.state()).weights;
        state.log.push(row);
        state.pending = { sum: 0, count: 0 };
      }
      // A step may never leave the thread, and then neither Ctrl-C nor a timer nor a finaliser would get a turn.
      await new Promise(setImmediate);
      await afterStep(sync);
    }
    await sync();
    const lastLoss = state.log.at(-1)?.loss ?? 0;
    // A good start's loss is so low that any ordinary rate multiplies it.
    const blewUp = !problem.fallback && (state.firstLoss ?? 0) > 0 && lastLoss > BLOW_UP * (state.firstLoss ?? 0);
    state.diverged ||= blewUp || !state.arrays.weights.every(Number.isFinite);
    const result = state.arrays.outer?.slice(0, weights.length) ?? (await chooseResult(stepper, key, problem, state));
    state.arrays = { weights: result };
  } finally {
    await stepper.release();
  }
  state.finished = true;
}

/** The mean loss of each set of weights, on the same few batches. */
async function lossesOf(
  stepper: Stepper,
  key: string,
  problem: Problem,
  steps: number,
  candidates: Float32Array[],
): Promise<number[]> {
  const count = Math.min(MAX_TRIAL_BATCHES, Math.ceil((steps + 1) / 50));
  const losses = candidates.map(() => 0);
  for (let step = steps; step < steps + count; step++) {
    const batch = await problem.batch(new Random(key, step), step, 1);
    for (const [i, weights] of candidates.entries()) {
      stepper.setWeights(weights);
      losses[i] += (await stepper.step(batch, adamRates(problem.optimiser, step, 0))) / count;
    }
  }
  return losses.map((loss) => (Number.isFinite(loss) ? loss : Number.POSITIVE_INFINITY));
}

/** The weights that validated best, or else the last, unless the start or those of the lowest loss clearly win. */
async function chooseResult(stepper: Stepper, key: string, problem: Problem, state: StageState): Promise<Float32Array> {
  const { best, lowest, weights } = state.arrays;
  const start = flatten(problem.fallback ?? problem.weights);
  const candidates = [best ?? weights, start, ...(lowest && !best ? [lowest] : [])];
  const [usual, ...others] = await lossesOf(stepper, key, problem, state.step, candidates);
  const least = Math.min(...others);
  const earlier = candidates[1 + others.indexOf(least)];
  if (Number.isFinite(usual) && usual - least <= CLEAR_GAIN * Math.abs(least)) return candidates[0];
  if (best) {
    const score = await problem.validate?.(unflatten(earlier, problem.weights));
    if (!(Number(score) < Number(state.bestScore))) return best;
    state.bestScore = score;
  }
  // A loss that has all but vanished may double by chance.
  const isSetback = usual - least > Math.max(Math.abs(least), 0.01 * Math.abs(state.firstLoss ?? 0));
  state.kept = { weights: earlier === start ? 'start' : 'lowest', isSetback };
  return earlier;
}

async function endRound(
  { outer }: Problem,
  { step, arrays }: StageState,
  stepper: Stepper,
  progress: number,
): Promise<void> {
  if (!outer || !arrays.outer || step % outer.every > 0) return;
  stepper.setWeights(outer.update((await stepper.state()).weights, arrays.outer, step / outer.every - 1, progress));
}

function countInEpoch(state: StageState, { steps, converged }: Epochs, loss: number): void {
  const sum = (state.epoch?.sum ?? 0) + loss;
  const previous = state.epoch?.previous;
  const mean = sum / steps;
  state.epoch =
    state.step % steps === 0 ? { sum: 0, previous: mean, converged: converged?.(mean, previous) } : { sum, previous };
}

function keepIfBest(state: StageState, row: LogRow, weights: Float32Array, score: number): void {
  if (!Number.isFinite(score)) return;
  row.validation = score;
  if (state.bestScore !== undefined && state.bestScore <= score) return;
  state.bestScore = score;
  state.arrays.best = weights;
}
