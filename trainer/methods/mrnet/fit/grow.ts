/** Training, coarse to fine: each stage is fitted, frozen and scored before the next is added. */

import { product } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { cropCentre } from '../../../../numerics/image/crop.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { portions, type Run } from '../../../core/run.ts';
import { scaled } from '../../../core/weights.ts';
import { batchingOf, crossingsOf } from '../data/batches.ts';
import { Levels } from '../data/levels.ts';
import { densified, drawPoints, type Sampler, samplers } from '../data/samplers.ts';
import type { Signal } from '../data/signal.ts';
import { toNetworkUnits, toUserUnits, type Units } from '../data/units.ts';
import { initStage, layerName, type Network, stageParameters } from '../model/network.ts';
import { drawFrequencies } from '../model/periodic.ts';
import { type Score, scoreOf, type Window, windowOf } from '../output/score.ts';
import { FrozenStages } from './frozen.ts';
import { type Loss, withMirror } from './losses.ts';
import type { Plan } from './plan.ts';
import { fitStage, type PreparedStage } from './stage.ts';

/** What a step costs besides its weights, counted in weights: a sine and its cosine, and starting the step. */
const SINE_COST = 50;
const STEP_COST = 5e6;
/** Without epochs, a coarser stage takes this share of the last one's steps. */
const COARSE_STEPS = 0.4;
/** An S-Net's amplitudes start with this share of the usual spread, since what remains is noise between samples. */
const QUIET = 0.1;

/** A finished stage. Its pictures are in the user's units. */
export interface StageResult extends Score {
  /** Counts from 1, and is the `lod` at which the model gives `prediction`. */
  stage: number;
  /** Of this stage alone. */
  parameters: number;
  points: number;
  steps: number;
  epochs: number;
  seconds: number;
  /** What the stage trained on. */
  level: Image;
  /** The level at full size, and the sum of the stages so far. Of a signal over 2^20 samples, the central ones. */
  truth: Image;
  prediction: Image;
}

/** What is to be learnt, and how. */
export interface Training {
  signal: Signal;
  range: [number, number];
  units: Units;
  plan: Plan;
  parent?: Network;
  sampler: Sampler;
  loss: Loss;
  /** Whether the loss reads derivatives. */
  withSlopes: boolean;
  seed: number;
}

/** Starts a sum of sinusoids near its level's mean, since its low rate would take thousands of steps to get there. */
function startQuietly(initial: Arrays, stage: number, { data, channels }: Image): void {
  const name = layerName(stage, 'output');
  const bias = initial[`${name}_bias`].data.fill(0);
  if (stage === 0) for (let i = 0; i < data.length; i++) bias[i % channels] += (data[i] * channels) / data.length;
  initial[`${name}_weight`] = scaled(initial[`${name}_weight`], QUIET);
}

export class Growth {
  readonly window: Window;
  /** The stages that are trained, with the widths of all. */
  readonly network: Network;
  readonly #training: Training;
  readonly #levels: Levels;
  /** The stages at the samples of `window`. */
  readonly #onGrid: FrozenStages;
  readonly #waiting: PreparedStage[] = [];

  /** Draws every stage's points and first weights, so that a config that cannot work fails before any training. */
  constructor(training: Training) {
    const { plan, signal, units, parent, sampler, loss, withSlopes, seed } = training;
    this.#training = training;
    this.network = { ...plan.network, weights: { ...parent?.weights } };
    this.window = windowOf(signal.size);
    const { size, region, isWhole } = this.window;
    this.#levels = new Levels(toNetworkUnits(signal, units), plan.stages.length, plan);
    const grid = { data: gridCoords(size, region), shape: [product(size), size.length] };
    const trainsOnGrid = sampler === samplers.regular && isWhole;
    this.#onGrid = new FrozenStages(grid, withSlopes && trainsOnGrid);

    const drawn = { ...this.network, weights: { ...this.network.weights } };
    for (let stage = parent?.widths.length ?? 0; stage < plan.stages.length; stage++) {
      const random = new Random(seed, 'stage', stage);
      const { omega } = plan.stages[stage];
      const frequencies = drawn.period > 0 ? drawFrequencies(drawn, stage, omega, plan.mayRepeat, random) : undefined;
      const initial = initStage(drawn, stage, plan.stages[stage], random, frequencies);
      Object.assign(drawn.weights, initial);
      const target = this.#levels.target(stage);
      const level = sampler === samplers.dense ? densified(target) : target;
      const frozen =
        trainsOnGrid && String(level.size) === String(signal.size)
          ? this.#onGrid
          : new FrozenStages(drawPoints(sampler, level, random), withSlopes);
      if (drawn.model === 'S') startQuietly(initial, stage, level);
      const isSeparable = drawn.model === 'S' && size.length === 2 && sampler === samplers.regular && !withSlopes;
      const batching = isSeparable
        ? crossingsOf(level.size, plan.batchSize)
        : batchingOf(frozen.coords.shape[0], plan.batchSize);
      const whole = plan.mirror ? withMirror(loss, plan.lossWeights.mirror) : loss;
      this.#waiting.push({ stage, initial, level, frozen, batching, loss: whole });
    }
  }

  /** The steps that the config's epochs come to, if it has any. */
  get plannedSteps(): number | undefined {
    if (this.#training.plan.stages[0].epochs === undefined) return undefined;
    return this.#waiting.reduce((sum, prepared) => sum + this.#stepsOf(prepared), 0);
  }

  /**
   * Trains the stages in turn.
   *
   * @param share of the run's budget; without it, each stage runs to the end of its epochs
   */
  async *run(run: Run, share?: number): AsyncGenerator<StageResult> {
    const { plan, signal, units, range } = this.#training;
    const costs = this.#waiting.map((one) => this.#stepsOf(one) * ('steps' in run.budget ? 1 : this.#stepCost(one)));
    const total = costs.reduce((sum, cost) => sum + cost);
    const portion = portions(share ?? 1);
    const mask =
      signal.mask && cropCentre({ data: signal.mask, size: signal.size, channels: 1 }, this.window.size).data;
    for (const cost of costs) {
      // Taken off the list, so that its points and cached features are freed with it.
      const prepared = this.#waiting.shift() as PreparedStage;
      const { weights, steps } = await fitStage(run, share ? portion(cost / total) : 1, plan, this.network, prepared);
      Object.assign(this.network.weights, weights);
      const { sum } = await this.#onGrid.upTo(this.network, prepared.stage + 1);
      const truth = toUserUnits(cropCentre(this.#levels.tower(prepared.stage), this.window.size), units);
      const prediction = toUserUnits({ ...truth, data: sum.data }, units);
      yield {
        stage: prepared.stage + 1,
        parameters: stageParameters(this.network, prepared.stage),
        points: prepared.frozen.coords.shape[0],
        steps,
        epochs: steps / prepared.batching.stepsPerEpoch,
        seconds: run.history.at(-1)?.log.at(-1)?.seconds ?? 0,
        ...scoreOf(prediction, { ...truth, mask }, range, signal.eightBit),
        level: toUserUnits(prepared.level, units),
        truth,
        prediction,
      };
    }
  }

  /** Without epochs, only the ratios count. */
  #stepsOf({ stage, batching }: PreparedStage): number {
    const { stages, filter } = this.#training.plan;
    const { epochs } = stages[stage];
    if (epochs) return epochs * batching.stepsPerEpoch;
    return filter === 'none' || stage === stages.length - 1 ? 1 : COARSE_STEPS;
  }

  #stepCost({ stage, batching }: PreparedStage): number {
    const sines = this.network.widths[stage].reduce((sum, width) => sum + width);
    if (batching.crossings) {
      const [columns, rows] = batching.crossings.counts;
      return STEP_COST + sines * (2 * batching.rows * this.network.channels + SINE_COST * (columns + rows));
    }
    return STEP_COST + batching.rows * (stageParameters(this.network, stage) + SINE_COST * sines);
  }
}
