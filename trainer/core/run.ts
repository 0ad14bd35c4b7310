/**
 * A run is a budget, spent in named stages. A method is ordinary code that calls `fit` for each; to resume, it is
 * simply called again, and the stages that the checkpoint holds return at once.
 */

import { encodeCsv } from '../../formats/csv.ts';
import { messageOf } from '../../formats/errors.ts';
import { explain } from '../../formats/node/file-errors.ts';
import { removeOutput } from '../../formats/node/files.ts';
import { noteOutput, sourceMarks } from '../../formats/node/overwrite.ts';
import { checkOptions } from '../../formats/options.ts';
import { significant } from '../../numerics/numbers.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { withThreads } from '../../runtime/node/cores.ts';
import { wasmNotice } from '../../runtime/node/native.ts';
import { progressAt } from '../../runtime/progress.ts';
import { chooseEngine } from '../engines/choose.ts';
import type { Engine } from '../engines/engine.ts';
import { type Checkpoint, earlierRun, writeCheckpoint } from './checkpoint.ts';
import type { StageState } from './loop.ts';
import { type Allowance, DivergenceError, freshState, type LogRow, optimise } from './loop.ts';
import { type RunOptions, runSchema } from './options.ts';
import type { Problem } from './problem.ts';
import { flatten, unflatten } from './weights.ts';

const DEFAULT_BUDGET = { seconds: 120 };
const CHECKPOINT_SECONDS = 10;
/** A stage gets this long even if the budget has run out, so that there is a model. */
const MIN_STAGE_SECONDS = 0.02;
/** An error above this share of the data's variance is that of a constant. */
const NEARLY_CONSTANT = 0.9;

/** What a method tells its run. */
export interface RunSetup {
  /** The method's options that a checkpoint must agree on to be resumed. */
  identity?: Record<string, unknown>;
  /** The `fingerprint` of the data, which it must agree on too. */
  data?: string;
  /** For when the user gives neither `time` nor `steps`. Default: 120 seconds. */
  defaultBudget?: Allowance;
  /** The `performance.now()` from which the time counts, if reading the data came first. */
  began?: number;
}

export interface Fit {
  weights: Arrays;
  /** The validation error of `weights`, if the problem has one. */
  score?: number;
  steps: number;
}

export type History = { stage: string; log: LogRow[] }[];

/** Thrown when training is cancelled through its `signal`. */
export class InterruptedError extends Error {
  override readonly name = 'InterruptedError';
}

function adviceOn({ optimiser, rate = { option: 'learningRate', value: optimiser.learningRate } }: Problem): string {
  if (rate === 'fixed') return 'give it more data or a longer budget';
  const [now, lower] = [rate.value, rate.value / 10].map((value) => significant(value, 2));
  return `set \`${rate.option}\` below ${now}, such as ${lower}`;
}

/** One training run, with its budget, engine, checkpoint and log. `Run.with` makes one. */
export class Run {
  readonly seed: number;
  readonly engine: Engine;
  readonly budget: Allowance;
  /** How to lower the rate of the last stage, for a warning. */
  advice = '';
  readonly #options: RunOptions;
  readonly #record: Checkpoint;
  /** The stages that this call of the method has reached, in order. */
  readonly #visited: string[] = [];
  readonly #began: number;
  #savedAt: number;
  /** Whether the last checkpoint failed, which is said once. */
  #isUnsaved = false;
  /** The share of the budget that the stages so far have not asked for. */
  #unclaimed = 1;

  private constructor(options: RunOptions, engine: Engine, record: Checkpoint, began: number) {
    this.seed = options.seed ?? 0;
    this.engine = engine;
    this.budget = record.budget;
    this.#options = options;
    this.#record = record;
    this.#began = began - 1000 * record.seconds;
    this.#savedAt = this.seconds;
  }

  /** Calls `method` with a run, and stops the run's threads afterwards. */
  static async with<T>(options: RunOptions, setup: RunSetup, method: (run: Run) => Promise<T>): Promise<T> {
    const { data, defaultBudget = DEFAULT_BUDGET, began = performance.now() } = setup;
    const { time, steps, seed = 0 } = checkOptions(runSchema, options);
    const identity = { data, ...setup.identity, seed };
    if (options.checkpoint) noteOutput(options.checkpoint);
    const earlier = await earlierRun(options, identity);
    const budget = steps ? { steps } : time ? { seconds: time } : (earlier?.budget ?? defaultBudget);
    const engine = await chooseEngine(options, budget);
    const run = new Run(options, engine, { seconds: 0, stages: new Map(), ...earlier, identity, budget }, began);
    run.say(`Training on the ${engine.name} engine, ${engine.device}.`);
    if (engine.device === 'wasm') run.say(wasmNotice());
    try {
      return await withThreads(options.threads, () => method(run));
    } finally {
      await engine.close();
    }
  }

  get seconds(): number {
    return (performance.now() - this.#began) / 1000;
  }

  get steps(): number {
    return this.history.reduce((sum, { log }) => sum + (log.at(-1)?.step ?? 0), 0);
  }

  /** The share of the budget that the stages so far have used. Unlike the clock, it is the same in a resumed run. */
  get spent(): number {
    if ('steps' in this.budget) return this.steps / this.budget.steps;
    return this.history.reduce((sum, { log }) => sum + (log.at(-1)?.seconds ?? 0), 0) / this.budget.seconds;
  }

  get history(): History {
    return this.#visited.map((stage) => ({ stage, log: this.#record.stages.get(stage)?.log ?? [] }));
  }

  /** For a model's recipe. */
  get summary(): Record<string, unknown> {
    const engines = new Set(this.#visited.flatMap((stage) => this.#record.stages.get(stage)?.engine ?? []));
    return {
      seed: this.seed,
      budget: this.budget,
      steps: this.steps,
      engine: [...engines].sort().join('+') || this.engine.name,
      device: this.engine.device,
      sources: sourceMarks(),
    };
  }

  say(text: string): void {
    this.#options.reporter?.message?.(text);
  }

  /**
   * Trains one stage.
   *
   * @param name unique within the run
   * @param share of the budget that is still left, from 0 to 1
   */
  async fit(name: string, share: number, problem: Problem): Promise<Fit> {
    if (this.#visited.includes(name)) throw new Error(`internal: two stages are called "${name}"`);
    const stored = this.#record.stages.get(name);
    const state = stored?.arrays.weights.length === flatten(problem.weights).length ? stored : freshState(problem);
    const { budget } = this;
    const stepsBefore = this.steps;
    this.#record.stages.set(name, state);
    this.#visited.push(name);
    const claimed = share * this.#unclaimed;
    this.#unclaimed -= claimed;
    if (!state.finished) {
      // A little time is kept back for measuring and writing the model.
      const left =
        'steps' in budget ? budget.steps - stepsBefore : 0.98 * budget.seconds - this.seconds + state.seconds;
      const allowance =
        'steps' in budget
          ? { steps: Math.max(1, Math.round(share * left)) }
          : { seconds: Math.max(MIN_STAGE_SECONDS, share * left) };
      const planned = 'steps' in budget ? allowance : { seconds: claimed * budget.seconds };
      const afterStep = (sync: () => Promise<void>): Promise<void> | undefined => {
        this.#report(name, stepsBefore + state.step, state.log.at(-1)?.loss);
        const isDue = this.#options.signal?.aborted || this.seconds - this.#savedAt > CHECKPOINT_SECONDS;
        return isDue ? this.#save(sync) : undefined;
      };
      await optimise(this.engine, { key: `${this.seed}/${name}`, problem, allowance, planned, state, afterStep });
    }
    this.advice = adviceOn(problem);
    this.#tellOfTrouble(name, problem, state);
    return { weights: unflatten(state.arrays.weights, problem.weights), score: state.bestScore, steps: state.step };
  }

  /**
   * A warning for the model's card, if it deserves one.
   *
   * @param error the model's mean squared error
   * @param variance of the data, which is the error of the best constant
   */
  constantWarnings(error: number, variance: number): string[] {
    if (variance === 0 || error < NEARLY_CONSTANT * variance) return [];
    const excuses = 'Unless the budget was too short or the rate too low';
    return [`The model is no better than a constant. ${excuses}, ${this.advice}.`];
  }

  /** Call once the outputs are safely written. */
  async discardCheckpoint(): Promise<void> {
    const { checkpoint } = this.#options;
    if (!checkpoint) return;
    await removeOutput(checkpoint).catch((error) => {
      this.say(
        `Warning: the checkpoint is no longer needed, but stays. ${messageOf(explain(error, 'write', checkpoint))}`,
      );
    });
  }

  #tellOfTrouble(name: string, problem: Problem, { diverged, kept, step }: StageState): void {
    const what = diverged
      ? `Training diverged in the stage "${name}", at step ${step}`
      : `The loss rose in the stage "${name}"`;
    // Untrained weights are no model, and must not replace an earlier one.
    if (diverged && (problem.outer || (kept?.weights === 'start' && !problem.fallback))) {
      throw new DivergenceError(`${what}: ${this.advice}.`);
    }
    if (!diverged && !kept?.isSetback) return;
    const which = kept?.weights === 'start' ? 'its start is' : 'the best weights from before that are';
    this.say(`Warning: ${what}, so ${which} kept. To do better, ${this.advice}.`);
  }

  #report(stage: string, steps: number, loss?: number): void {
    const { budget, seconds } = this;
    const fraction = Math.min(1, 'steps' in budget ? steps / budget.steps : seconds / budget.seconds);
    this.#options.reporter?.progress?.({ ...progressAt(stage, fraction, seconds), loss });
  }

  async #save(sync: () => Promise<void>): Promise<void> {
    const { checkpoint, signal } = this.#options;
    const isInterrupted = signal?.aborted;
    if (checkpoint) {
      await sync();
      try {
        await writeCheckpoint(checkpoint, { ...this.#record, seconds: this.seconds });
        this.#isUnsaved = false;
      } catch (error) {
        // A periodic checkpoint only guards the run, so its failure must not end it.
        if (isInterrupted) throw error;
        if (!this.#isUnsaved) this.say(`Warning: training goes on without a new checkpoint. ${messageOf(error)}`);
        this.#isUnsaved = true;
      }
    }
    this.#savedAt = this.seconds;
    if (!isInterrupted) return;
    throw new InterruptedError(checkpoint ? `Stopped, and saved ${checkpoint}. Add \`resume\` to go on.` : 'Stopped.');
  }
}

/**
 * Divides `total`, a share of the budget that is left now, among coming stages. The function that it returns takes a
 * stage's part of `total`, and gives the share to pass to `fit` when that stage's turn has come.
 */
export function portions(total: number): (part: number) => number {
  let left = 1;
  return (part) => {
    const share = Math.min(1, (part * total) / left);
    left -= part * total;
    return share;
  };
}

/** The loss log as CSV. Steps and seconds count from the start of each stage. */
export function historyCsv(history: History): string {
  return encodeCsv(
    ['stage', 'step', 'seconds', 'learning_rate', 'loss', 'validation'],
    history.flatMap(({ stage, log }) =>
      log.map(({ step, seconds, learningRate, loss, validation = '' }) => {
        return [stage, step, Number(seconds.toFixed(3)), learningRate, loss, validation];
      }),
    ),
  );
}
