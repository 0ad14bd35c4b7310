/** One stage as a problem for the shared loop: its own weights train, on top of the frozen stages before it. */
import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { derivative } from '../../../../numerics/image/filters.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { Problem } from '../../../core/problem.ts';
import type { Run } from '../../../core/run.ts';
import { constant, cosine } from '../../../core/schedules.ts';
import { mapValues, scaled } from '../../../core/weights.ts';
import { type Batching, batchesOf } from '../data/batches.ts';
import { valuesAt } from '../data/samplers.ts';
import {
  type Jet,
  layerName,
  type Network,
  packJets,
  positionOf,
  runStages,
  sinusoidsOnGrid,
  unpackJet,
} from '../model/network.ts';
import type { FrozenStages } from './frozen.ts';
import type { Loss } from './losses.ts';
import type { Plan } from './plan.ts';

export interface PreparedStage {
  /** Counts from 0. */
  stage: number;
  /** The stage's weights at their starting values. */
  initial: Arrays;
  level: Image;
  /** At the points to train on. */
  frozen: FrozenStages;
  batching: Batching;
  loss: Loss;
}

/**
 * Adam moves every number by about the learning rate. Training a weight divided by its gain makes it move that many
 * times faster, which is all that the factors omega do once the weights are drawn.
 */
function gainOf(name: string, { stages }: Plan, stage: number): number {
  const { hiddenOmega, rate, frequencyRate } = stages[stage];
  if (name.startsWith(layerName(stage, 0))) return frequencyRate / rate;
  return name.startsWith(layerName(stage, 'output')) ? 1 : hiddenOmega;
}

/** The level at the stage's points, with its derivatives in units of the domain if the loss reads them. */
function targetOf({ domain, period }: Network, { level, frozen }: PreparedStage): Jet<FloatArray> {
  const wraps = domain.every(([low, high]) => high - low === period);
  const slopeAlong = ([low, high]: number[], axis: number): FloatArray => {
    const { data, shape } = valuesAt(derivative(level, axis, wraps), frozen.coords, wraps);
    const perUnit = level.size[axis] / (high - low);
    // In a mirror image of the level, it runs the other way.
    const isMirrored = (row: number): boolean =>
      !wraps && Math.floor((frozen.coords.data[row * domain.length + axis] + 1) / 2) % 2 !== 0;
    return { data: data.map((slope, i) => slope * perUnit * (isMirrored(Math.floor(i / shape[1])) ? -1 : 1)), shape };
  };
  return { value: valuesAt(level, frozen.coords, wraps), slopes: frozen.withSlopes ? domain.map(slopeAlong) : [] };
}

/** Trains a stage on `share` of the budget that is left, and returns its weights. `network` holds the earlier ones. */
export async function fitStage(
  run: Run,
  share: number,
  plan: Plan,
  network: Network,
  prepared: PreparedStage,
): Promise<{ weights: Arrays; steps: number }> {
  const { stage, initial, frozen, batching } = prepared;
  const { rate, epochs, lossTolerance, changeTolerance } = plan.stages[stage];
  const name = `stage ${stage + 1}`;
  const frequencies = `${layerName(stage, 0)}_weight`;
  const fixed: Arrays = network.period > 0 ? { [frequencies]: initial[frequencies] } : {};
  const free = Object.fromEntries(Object.entries(initial).filter(([key]) => !(key in fixed)));
  const gains = mapValues(free, (_, key) => gainOf(key, plan, stage));

  const isCached = frozen.canServe(network, stage);
  const table: Arrays = {
    coords: frozen.coords,
    ...packJets({ target: targetOf(network, prepared) }),
    ...(isCached && (await frozen.upTo(network, stage))),
  };

  function predict(weights: Tensors, coords: tf.Tensor, withSlopes: boolean, cache?: Tensors): Jet {
    if (cache?.rows) {
      const own = sinusoidsOnGrid(network, weights, stage, cache.columns, cache.rows);
      return { value: cache.sum && plan.filter !== 'laplace' ? tf.add(cache.sum, own) : own, slopes: [] };
    }
    const position = positionOf(network, coords, withSlopes);
    const { sum, features } = cache
      ? { sum: unpackJet(cache, 'sum'), features: unpackJet(cache, 'features') }
      : runStages(network, weights, [0, stage], position);
    const earlier = { sum: plan.filter === 'laplace' ? undefined : sum, features };
    return runStages(network, weights, [stage, stage + 1], position, earlier).sum as Jet;
  }

  const batchAt = batchesOf(table, batching, `${run.seed}/${name}`);
  const start = mapValues(free, (array, key) => scaled(array, 1 / gains[key]));
  // A stage that adds nothing leaves the model as good as it was.
  const silent = mapValues(start, (array, key) =>
    key.startsWith(layerName(stage, 'output')) ? scaled(array, 0) : array,
  );
  const problem: Problem = {
    weights: start,
    fallback: stage > 0 ? silent : undefined,
    frozen: { ...network.weights, ...fixed },
    batch: (_, step) => batchAt(step),
    loss(trained, batch) {
      const weights = mapValues(trained, (tensor, key) => (key in gains ? tf.mul(tensor, gains[key]) : tensor));
      return prepared.loss({
        coords: batch.coords,
        predicted: predict(weights, batch.coords, frozen.withSlopes, isCached ? batch : undefined),
        target: unpackJet(batch, 'target') as Jet,
        predictAt: (coords) => predict(weights, coords, false).value,
      });
    },
    split: { axes: { ...mapValues(table, () => 0), ...(batching.crossings && { rows: 0 }) }, parts: batching.parts },
    optimiser: { learningRate: rate },
    schedule: plan.schedule === 'cosine' ? cosine() : constant,
    maxSteps: epochs && epochs * batching.stepsPerEpoch,
    epochs: {
      steps: batching.stepsPerEpoch,
      converged: (loss, previous) =>
        loss < lossTolerance || (previous !== undefined && Math.abs(loss - previous) < changeTolerance * loss),
    },
  };
  const { weights, steps } = await run.fit(name, share, problem);
  return { weights: { ...fixed, ...mapValues(weights, (array, key) => scaled(array, gains[key])) }, steps };
}
