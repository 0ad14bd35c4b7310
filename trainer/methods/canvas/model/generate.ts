/** From a seed to a painting: draws the weights, fixes the colour range, and judges whether the result is dull. */
import * as tf from '@tensorflow/tfjs-core';
import { luma } from '../../../../formats/colour-spaces.ts';
import { InputError } from '../../../../formats/errors.ts';
import { defined } from '../../../../formats/options.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { extent, meanSquaredError, moments } from '../../../../numerics/metrics.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { balance } from './balance.ts';
import { completeDesign, type Design, type DesignOptions, freshSeed, randomDesign, seededLatent } from './design.ts';
import { type Architecture, runNetwork } from './networks.ts';
import { type Painting, RECIPE_FORMAT } from './recipe.ts';
import { changeView, type FullView, plainView, regionOf, usualSize, type View } from './view.ts';
import { drawWeights, layersOf } from './weights.ts';

/** A canvas's network, and the view of it. */
export interface CanvasOptions extends DesignOptions, Partial<View> {
  /** Let the seed pick every setting of the design that is not given, as the original's `random_settings` does. */
  randomSettings?: boolean;
}

export interface Generated extends Painting {
  /** Why a batch would drop it, in words that follow "is". */
  flaw?: string;
}

/** Samples per axis on which the range is measured, by the number of axes. */
const PROBE_SIDE: Record<number, number> = { 2: 128, 3: 28 };
/** The original's limits: 30 grey levels, and 500,000 bits over 512 x 512 pixels. */
const LEAST_CONTRAST = 30;
const LEAST_BITS = 1.9;
/** Neighbouring pixels of a 512-pixel picture that correlate less than this look like static. */
const LEAST_CORRELATION = 0.5;
/** Stretching a range narrower than this share of its values would show float32's rounding. */
const LEAST_SPAN = 1e-4;
/** Half a level breaks up bands without visible grain. */
const DITHER = 0.5;
const TRIES_PER_PICTURE = 50;

export async function initialWeights(architecture: Architecture, axes: number): Promise<Arrays> {
  const drawn = drawWeights(architecture, axes);
  return architecture.design.init === 'balanced' && !architecture.isFitted ? balance(architecture, axes, drawn) : drawn;
}

function greysOf(values: Float32Array, channels: number, [low, high]: [number, number]): Float32Array {
  return new Float32Array(values.length / channels).map((_, i) => {
    const at = i * channels;
    const grey = channels < 3 ? values[at] : luma(values[at], values[at + 1], values[at + 2]);
    return (255 * (grey - low)) / (high - low);
  });
}

/** @param nudged the grey one pixel away from each of `greys` */
export function flawOf(greys: Float32Array, nudged: Float32Array): string | undefined {
  const counts = new Map<number, number>();
  for (const grey of greys) counts.set(Math.round(grey), (counts.get(Math.round(grey)) ?? 0) + 1);
  const bits = [...counts.values()].reduce((sum, n) => sum - (n / greys.length) * Math.log2(n / greys.length), 0);
  const [darkest, brightest] = extent(greys);
  if (brightest - darkest < LEAST_CONTRAST || bits < LEAST_BITS) return 'nearly flat';
  const correlation = 1 - meanSquaredError(greys, nudged) / (2 * moments(greys).deviation ** 2);
  return correlation < LEAST_CORRELATION ? 'noise' : undefined;
}

/** The range is measured on a fixed grid and before any crop, so that it does not depend on the size. */
export async function paint(design: Design, view: FullView): Promise<Generated> {
  const axes = view.size.length;
  const architecture = { design, isFitted: false };
  const weights = await initialWeights(architecture, axes);
  const region = regionOf({ ...view, stretch: true });
  const grid = gridCoords(new Array(axes).fill(PROBE_SIDE[axes]), region);
  const probe = { ...weights, coords: { data: grid, shape: [grid.length / axes, axes] } };
  const { values, nudged } = await compute(probe, ({ coords, ...tensors }) => {
    const latent = tf.tensor(view.latent, [1, design.latentSize]);
    const at = (points: tf.Tensor): tf.Tensor => runNetwork(architecture, layersOf(tensors), points, latent);
    const pixel = tf.tensor1d(region.map(([low, high]) => (high - low) / 512));
    return { values: at(coords), nudged: at(tf.add(coords, pixel)) };
  });
  const isValid = values.data.every(Number.isFinite);
  const [low, high] = isValid ? extent(values.data) : [0, 1];
  const isFlat = high - low <= LEAST_SPAN * Math.max(-low, high, 1e-20);
  const margin = Math.max(1, Math.abs(low));
  const levels: [number, number] = isFlat ? [low - margin, high + margin] : [low, high];
  const [greys, neighbours] = [values, nudged].map(({ data }) => greysOf(data, design.channels, levels));
  const flaw = isValid ? flawOf(greys, neighbours) : 'beyond the range of float32';
  return { recipe: { canvas: RECIPE_FORMAT, design, view, levels }, weights, flaw };
}

export function generate(options: CanvasOptions): Promise<Generated> {
  const { seed = freshSeed(), randomSettings, size } = options;
  const design = completeDesign({ ...(randomSettings && randomDesign(seed)), ...defined(options), seed });
  const usual = usualSize([size].flat().length);
  const view = { ...plainView(usual, seededLatent(design, usual.length)), dither: DITHER };
  return paint(design, changeView(view, options));
}

/** `count` paintings from consecutive seeds, passing over the dull ones. */
export async function* generateBatch(
  count: number,
  options: CanvasOptions & { keepDull?: boolean },
): AsyncGenerator<Generated> {
  const { seed: first = freshSeed(), keepDull } = options;
  let misses = 0;
  for (let seed = first, found = 0; found < count; seed++) {
    const painting = await generate({ ...options, seed });
    if (keepDull || !painting.flaw) {
      found++;
      misses = 0;
      yield painting;
    } else if (++misses === TRIES_PER_PICTURE) {
      throw new InputError(
        `Seeds ${seed - misses + 1} to ${seed} are all dull (the last is ${painting.flaw}): ` +
          'change the initialisation or the scale, or set `keepDull`.',
      );
    }
  }
}
