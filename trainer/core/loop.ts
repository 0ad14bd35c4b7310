/** The training loop. Every method's every stage goes through `optimise`. */
import { InputError } from '../../formats/errors.ts';
import { Random } from '../../numerics/random.ts';
import type { Engine, Stepper } from '../engines/engine.ts';
import { type AdamState, adamRates } from './optimiser.ts';
import type { Epochs, Problem } from './problem.ts';
import { cosine } from './schedules.ts';
import { flatten, unflatten } from './weights.ts';

/** Rows of the loss log per stage. */
const LOG_ROWS = 100;
/** A stage that ends this many times above its first loss has diverged, though the numbers are finite. */
const BLOW_UP = 100;

export type Allowance = { steps: number } | { seconds: number };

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
  firstLoss?: number;
  /** The losses that are not yet in the log. */
  pending: { sum: number; count: number };
  /** The summed loss of the present epoch, and the mean of the last. */
  epoch?: { sum: number; previous?: number; converged?: boolean };
  log: LogRow[];
  validationsDone: number;
  bestScore?: number;
  /** `best` holds the weights that validated best. A finished stage keeps only `weights`, its result. */
  arrays: Partial<AdamState<Float32Array>> & { weights: Float32Array; best?: Float32Array; outer?: Float32Array };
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
  /** Updated in place. */
  state: StageState;
  /** Called after each step. `sync` brings `state.arrays` up to date, for a checkpoint. */
  afterStep(sync: () => void): void | Promise<void>;
}

export async function optimise(engine: Engine, { key, problem, allowance, state, afterStep }: Stage): Promise<void> {
  const { optimiser, schedule = cosine(), validate, validations = 4, epochs } = problem;
  const began = performance.now() - 1000 * state.seconds;
  const progressNow = (): number => {
    const used = 'steps' in allowance ? state.step / allowance.steps : state.seconds / allowance.seconds;
    if (state.epoch?.converged) return 1;
    return Math.min(1, Math.max(used, state.step / (problem.maxSteps ?? Number.POSITIVE_INFINITY)));
  };
  const batchAt = (progress: number): ReturnType<Problem['batch']> =>
    problem.batch(new Random(key, state.step), state.step, progress);

  const { weights, first = new Float32Array(weights.length), second = new Float32Array(weights.length) } = state.arrays;
  const stepper = await engine.prepare(problem, { weights, first, second }, await batchAt(progressNow()));
  const sync = (): void => void Object.assign(state.arrays, stepper.state());
  try {
    for (let progress = progressNow(); progress < 1; ) {
      const learningRate = optimiser.learningRate * schedule(progress);
      const loss = await stepper.step(await batchAt(progress), adamRates(optimiser, state.step, learningRate));
      state.diverged = !Number.isFinite(loss);
      if (state.diverged) break;
      state.step++;
      state.seconds = (performance.now() - began) / 1000;
      state.firstLoss ??= loss;
      state.pending = { sum: state.pending.sum + loss, count: state.pending.count + 1 };
      if (epochs) countInEpoch(state, epochs, loss);
      const before = progress;
      progress = progressNow();
      endRound(problem, state, stepper, before);

      const validationIsDue = validate && Math.floor(progress * validations) > state.validationsDone;
      if (validationIsDue || Math.floor(progress * LOG_ROWS) > Math.floor(before * LOG_ROWS)) {
        const row: LogRow = {
          step: state.step,
          seconds: state.seconds,
          loss: state.pending.sum / state.pending.count,
          learningRate,
        };
        if (validationIsDue) {
          const present = stepper.state().weights;
          keepIfBest(state, row, present, await validate(unflatten(present, problem.weights)));
          state.validationsDone = Math.floor(progress * validations);
        }
        state.log.push(row);
        state.pending = { sum: 0, count: 0 };
      }
      await afterStep(sync);
    }
    sync();
  } finally {
    await stepper.release();
  }
  const lastLoss = state.log.at(-1)?.loss ?? 0;
  const blewUp = state.firstLoss !== undefined && state.firstLoss > 0 && lastLoss > BLOW_UP * state.firstLoss;
  state.diverged ||= blewUp || !state.arrays.weights.every(Number.isFinite);
  state.arrays = { weights: state.arrays.outer?.slice(0, weights.length) ?? state.arrays.best ?? state.arrays.weights };
  state.finished = true;
}

function endRound({ outer }: Problem, { step, arrays }: StageState, stepper: Stepper, progress: number): void {
  if (!outer || !arrays.outer || step % outer.every > 0) return;
  stepper.setWeights(outer.update(stepper.state().weights, arrays.outer, step / outer.every - 1, progress));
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
