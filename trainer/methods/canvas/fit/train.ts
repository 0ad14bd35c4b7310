/** Fits any of the networks to an image or a volume. Each step sees a random batch, not the whole image. */

import * as tf from '@tensorflow/tfjs';
import { z } from 'zod';
import { product } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { between, checkOptions, defined } from '../../../../formats/options.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { arrayOf } from '../../../core/layers.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { RunOptions } from '../../../core/options.ts';
import { type OutputOptions, prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import type { Problem } from '../../../core/problem.ts';
import { Run } from '../../../core/run.ts';
import type { Schedule } from '../../../core/schedules.ts';
import { Canvas } from '../canvas.ts';
import { type FitQuality, type FitTarget, gather, loadTarget, measure } from '../data/target.ts';
import { type Design, designOf, seededLatent } from '../model/design.ts';
import { exportCanvas, withWholeModel } from '../model/file.ts';
import { initialWeights } from '../model/generate.ts';
import { outputSpan, runNetwork } from '../model/networks.ts';
import { architectureOf, type Painting, RECIPE_FORMAT, type Recipe } from '../model/recipe.ts';
import { plainView } from '../model/view.ts';
import { layersOf } from '../model/weights.ts';
import { comparisonFigure } from '../output/evaluate.ts';
import { checkLoss, type LossWeights, lossOf, patchOf, patchSampler } from './losses.ts';

export interface FitOptions extends RunOptions, OutputOptions, Partial<Design> {
  /** Default `{ l2: 1 }`. */
  loss?: LossWeights;
  learningRate?: number;
  weightDecay?: number;
  /** Train the latent beside the weights. */
  trainLatent?: boolean;
  /** Cosine warm restarts, as in the original, in place of one cosine. */
  restarts?: boolean;
  /** Called `count` times at even intervals. The best of those canvases is then the result. */
  snapshots?: { count: number; take(canvas: Canvas, epoch: number): Promise<unknown> };
}

export interface FittedCanvas extends Trained {
  canvas: Canvas;
}

const DEFAULT_SECONDS = 60;
const [PARTS, PART_SAMPLES] = [2, 1024];
/** The first period of the warm restarts: the original's 200 steps, or the same share of its 10,000 under a time budget. */
const [FIRST_PERIOD, USUAL_STEPS] = [200, 10_000];

const optimiserSchema = z.object({
  learningRate: between(1e-12, 10).default(1e-2),
  weightDecay: between(0, 1e6).default(0),
});

/** What fits well, with the finest detail that the network starts with set by the data's size. */
function usualDesign(network: Design['network'], size: number[]): Partial<Design> {
  const side = Math.max(...size);
  if (network === 'siren') {
    return { width: 85, latentSize: 0, init: 'siren', finalActivation: 'none', scale: Math.max(0.25, side / 128) };
  }
  const fourier = Math.min(16, Math.max(1, Math.round(Math.log2(side)) - 1));
  // The encoding repeats every 2 units, so at scale 1 opposite edges would look alike.
  return { width: 64, activations: 'gelu', init: 'dip', finalActivation: 'tanh', fourier, scale: 0.5 };
}

/** Each period is twice as long as the last. */
export function warmRestarts(firstShare: number): Schedule {
  return (progress) => {
    const elapsed = progress / firstShare + 1;
    return (1 + Math.cos(Math.PI * (elapsed / 2 ** Math.floor(Math.log2(elapsed)) - 1))) / 2;
  };
}

function problemOf(recipe: Recipe, target: FitTarget, weights: Arrays, options: FitOptions): Problem {
  const { loss = { l2: 1 }, trainLatent } = options;
  const { size, channels, range } = target;
  const { levels, view } = recipe;
  const patch = patchOf(loss, size);
  const sample = patchSampler(size, patch, PARTS * Math.ceil(PART_SAMPLES / product(patch)));
  const latent: Arrays =
    view.latent.length > 0 ? { latent: arrayOf([1, view.latent.length], (i) => view.latent[i]) } : {};
  const signed = (values: tf.Tensor, [low, high]: [number, number]): tf.Tensor =>
    tf.div(tf.sub(values, (low + high) / 2), (high - low) / 2);
  return {
    weights: { ...weights, ...(trainLatent && latent) },
    frozen: trainLatent ? {} : latent,
    batch(random) {
      const indices = sample(random);
      const { coords, values } = gather(target, indices);
      return {
        coords: { data: coords, shape: [indices.length, size.length] },
        values: { data: values, shape: [indices.length, channels] },
      };
    },
    loss(tensors, { coords, values }) {
      const raw = runNetwork(architectureOf(recipe), layersOf(tensors), coords, tensors.latent);
      return lossOf(loss, patch, signed(tf.reshape(raw, values.shape), levels), signed(values, range));
    },
    split: { axes: { coords: 0, values: 0 }, parts: PARTS },
    optimiser: { ...checkOptions(optimiserSchema, options), beta2: 0.99, epsilon: 1e-7 },
  };
}

function paintingOf(recipe: Recipe, { latent, ...weights }: Arrays): Painting {
  return { recipe: latent ? { ...recipe, view: { ...recipe.view, latent: [...latent.data] } } : recipe, weights };
}

async function drawReport(painting: Painting, target: FitTarget, title: string, run: Run): Promise<Uint8Array> {
  const figure = await withWholeModel(painting, ({ field }) => comparisonFigure(title, field, target));
  addLossCurve(figure, run.history, 'squared error of snapshots');
  return figure.toPng();
}

/**
 * Fits a canvas to an image, to a multi-page file or folder of slices, or to samples in memory.
 *
 * @example
 * const { canvas } = await trainCanvas('logo.png', { time: 30 });
 * await canvas.save('large.png', { size: 2048 });
 */
export async function trainCanvas(source: string | Image, options: FitOptions = {}): Promise<FittedCanvas> {
  const began = performance.now();
  const { loss = { l2: 1 }, seed = 0, trainLatent, restarts, snapshots } = options;
  checkLoss(loss);
  const runOptions = await prepareOutputs(options);
  if (options.steps === undefined && !options.resume) runOptions.time ??= DEFAULT_SECONDS;
  const target = await loadTarget(source);
  const { size, channels, range } = target;
  const { network } = designOf({ network: options.network ?? 'siren' });
  const design = designOf({ ...usualDesign(network, size), ...defined(options), network, seed, channels });
  const view = plainView(size, seededLatent(design, size.length));
  const recipe: Recipe = { canvas: RECIPE_FORMAT, design, view, levels: outputSpan(design), fitted: { size, range } };
  const problem = problemOf(recipe, target, await initialWeights(architectureOf(recipe), size.length), options);
  const score = (painting: Painting): Promise<FitQuality> =>
    withWholeModel(painting, ({ field }) => measure(field, target));

  async function method(run: Run): Promise<FittedCanvas> {
    const schedule = restarts
      ? warmRestarts(FIRST_PERIOD / ('steps' in run.budget ? run.budget.steps : USUAL_STEPS))
      : undefined;
    let epoch = 0;
    const watching: Partial<Problem> = {
      validations: snapshots?.count,
      batch(random, step, progress) {
        epoch = Math.floor(progress * (snapshots?.count ?? 0));
        return problem.batch(random, step, progress);
      },
      async validate(weights) {
        const painting = paintingOf(recipe, weights);
        await snapshots?.take(new Canvas(painting), epoch);
        return ((2 * (await score(painting)).rmse) / (range[1] - range[0])) ** 2;
      },
    };
    const { weights } = await run.fit('fit', 1, { ...problem, schedule, ...(snapshots && watching) });
    const painting = paintingOf(recipe, weights);
    const canvas = new Canvas(painting);
    const quality = await score(painting);
    const parameters = canvas.parameterCount;
    const bytes = exportCanvas(painting, { quality, training: { parameters, loss, ...run.summary } });
    const title = `${network}, ${parameters} parameters: ${quality.psnr.toFixed(1)} dB`;
    const files = await writeOutputs(run, options, bytes, () => drawReport(painting, target, title, run));
    return { bytes, card: readCard(bytes), files, canvas };
  }

  const count = new Canvas(paintingOf(recipe, problem.weights)).parameterCount;
  options.reporter?.message?.(`Fitting ${size.join(' x ')} x ${channels} values with ${network}, ${count} parameters.`);
  const identity = { ...design, loss, ...problem.optimiser, trainLatent, restarts };
  return Run.with(runOptions, { identity, data: fingerprint(target.data), began }, method);
}
