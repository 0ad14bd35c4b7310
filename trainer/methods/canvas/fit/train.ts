/** Fits any of the networks to an image or a volume. Each step sees a random batch, not the whole image. */

import * as tf from '@tensorflow/tfjs-core';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readingFor } from '../../../../formats/frames.ts';
import type { Image } from '../../../../formats/image.ts';
import { guarded } from '../../../../formats/node/overwrite.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import { describeGaps } from '../../../../numerics/image/gaps.ts';
import { variance } from '../../../../numerics/metrics.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { fingerprint } from '../../../core/checkpoint.ts';
import { arrayOf } from '../../../core/layers.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import { prepareOutputs, type Trained, writeOutputs } from '../../../core/outputs.ts';
import type { Problem } from '../../../core/problem.ts';
import { Run } from '../../../core/run.ts';
import type { Schedule } from '../../../core/schedules.ts';
import { readFitConfig } from '../compat/fit-config.ts';
import { type FitTarget, gather, loadTarget } from '../data/target.ts';
import { completeDesign, type Design, describeIdleSettings, seededLatent } from '../model/design.ts';
import { exportCanvas, withWholeModel } from '../model/file.ts';
import { initialWeights } from '../model/generate.ts';
import { outputSpan, runNetwork } from '../model/networks.ts';
import { architectureOf, type Painting, RECIPE_FORMAT, type Recipe } from '../model/recipe.ts';
import { plainView } from '../model/view.ts';
import { layersOf } from '../model/weights.ts';
import { type FitOptions, fitSchema } from '../options.ts';
import { Canvas } from '../output/canvas.ts';
import { comparisonFigure, type FitQuality, measure } from '../output/evaluate.ts';
import { lossOf, patchOf, patchSampler } from './losses.ts';

export interface FittedCanvas extends Trained {
  canvas: Canvas;
}

const DEFAULT_BUDGET = { seconds: 60 };
const PARTS = 2;
const PART_SAMPLES = 1024;
/** The first period of warm restarts: the original's 200 steps, or under a time budget their share of its 10,000. */
const FIRST_PERIOD = 200;
const USUAL_STEPS = 10_000;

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
  const { loss = { l2: 1 }, learningRate = 0.01, weightDecay = 0, trainLatent } = options;
  const { size, range } = target;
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
    batch: (random) => gather(target, sample(random)),
    loss(tensors, { coords, values }) {
      const raw = runNetwork(architectureOf(recipe), layersOf(tensors), coords, tensors.latent);
      return lossOf(loss, patch, signed(tf.reshape(raw, values.shape), levels), signed(values, range));
    },
    split: { axes: { coords: 0, values: 0 }, parts: PARTS },
    optimiser: { learningRate, weightDecay, beta2: 0.99, epsilon: 1e-7 },
  };
}

function paintingOf(recipe: Recipe, { latent, ...weights }: Arrays): Painting {
  return { recipe: latent ? { ...recipe, view: { ...recipe.view, latent: [...latent.data] } } : recipe, weights };
}

const fitCanvas = guarded(async (source: string | Image, options: FitOptions): Promise<FittedCanvas> => {
  const began = performance.now();
  const { loss = { l2: 1 }, seed = 0, trainLatent, restarts, snapshots } = options;
  const runOptions = await prepareOutputs(options);
  const target = await loadTarget(source, readingFor(options));
  for (const gaps of describeGaps(target, 'The image')) options.reporter?.message?.(`Warning: ${gaps}`);
  const { size, channels, range } = target;
  const { network } = completeDesign({ network: 'siren', ...defined(options) });
  const design = completeDesign({ ...usualDesign(network, size), ...defined(options), network, seed, channels });
  for (const line of describeIdleSettings(options, design)) options.reporter?.message?.(line);
  const view = plainView(size, seededLatent(design, size.length));
  const recipe: Recipe = { canvas: RECIPE_FORMAT, design, view, levels: outputSpan(design), fitted: { size, range } };
  const initial = await initialWeights(architectureOf(recipe), size.length);
  const problem = problemOf(recipe, target, initial, options);
  const parameters = new Canvas({ recipe, weights: initial }).parameterCount;
  const score = (painting: Painting): Promise<FitQuality> =>
    withWholeModel(painting, ({ field }) => measure(field, target));

  async function method(run: Run): Promise<FittedCanvas> {
    const schedule = restarts
      ? warmRestarts(FIRST_PERIOD / ('steps' in run.budget ? run.budget.steps : USUAL_STEPS))
      : undefined;
    const watching: Partial<Problem> = {
      validations: snapshots?.count,
      async validate(weights, progress) {
        const painting = paintingOf(recipe, weights);
        if (progress !== undefined) await snapshots?.take(new Canvas(painting), Math.floor(progress * snapshots.count));
        return ((2 * (await score(painting)).rmse) / (range[1] - range[0])) ** 2;
      },
    };
    const { weights } = await run.fit('fit', 1, { ...problem, schedule, ...(snapshots && watching) });
    const painting = paintingOf(recipe, weights);
    const measured = await score(painting);
    const warnings = run.constantWarnings(measured.rmse ** 2, variance(target.data, channels));
    const quality = { ...measured, ...(warnings.length > 0 && { warnings }) };
    const bytes = exportCanvas(painting, {
      quality,
      geometry: target.geometry,
      training: { parameters, loss, ...run.summary },
    });
    const card = readCard(bytes);
    const title = `${network}, ${parameters} parameters: ${formatPsnr(quality.psnr, peakOfRange(card.range))}`;
    const files = await writeOutputs(run, options, bytes, async () => {
      const figure = await withWholeModel(painting, ({ field }) => comparisonFigure(title, field, target));
      addLossCurve(figure, run.history, { validated: 'squared error of snapshots' });
      return figure.toPng();
    });
    return { bytes, card, files, canvas: new Canvas(painting) };
  }

  options.reporter?.message?.(
    `Fitting ${size.join(' x ')} x ${channels} values with ${network}, ${parameters} parameters.`,
  );
  const identity = { ...design, loss, ...problem.optimiser, trainLatent, restarts };
  const data = fingerprint(target.data);
  return Run.with(runOptions, { identity, data, defaultBudget: DEFAULT_BUDGET, began }, method);
});

/**
 * Fits a canvas to an image, to a multi-page file or folder of slices, or to samples in memory. Without `source`, each
 * image that the config names is fitted: `results` has them all, and the other fields are those of the first.
 *
 * @example
 * const { canvas } = await trainCanvas('logo.png', { time: 30 });
 * await canvas.save('large.png', { size: 2048 });
 */
export const trainCanvas = guarded(
  async (source?: string | Image, options: FitOptions = {}): Promise<FittedCanvas & { results: FittedCanvas[] }> => {
    checkOptions(fitSchema, options);
    const results: FittedCanvas[] = [];
    if (options.config) {
      for (const fit of await readFitConfig(options.config, source, options)) results.push(await fitCanvas(...fit));
    } else if (source) results.push(await fitCanvas(source, options));
    else throw new InputError('There is nothing to fit: give an image, or a `config` that names one.');
    return { ...results[0], results };
  },
);
