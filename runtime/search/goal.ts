/** What a search aims at: where to look at the field, and how what is seen there differs from what is wanted. */

import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { coordsOf, gridCoords } from '../../numerics/image/grid.ts';
import { resample } from '../../numerics/image/resize.ts';
import { moments } from '../../numerics/metrics.ts';
import type { Random } from '../../numerics/random.ts';
import { Beam } from '../beam/beam.ts';
import { type BeamFigures, figureNames } from '../beam/figures.ts';
import type { ModelCard } from '../model/card.ts';
import type { Field } from '../model/field.ts';

/** An image of any size that covers the model's field of view, or some of its beam figures. */
export type Target = Image | { figures: Partial<BeamFigures> };

export interface GoalOptions {
  /** Weights of any size, one per pixel: 0 ignores a pixel. Pixels of the target that are NaN are ignored too. */
  mask?: Image;
  /** Match the target's shape at any brightness. */
  freeGain?: boolean;
  /** Match it on any constant level. */
  freeBackground?: boolean;
}

export interface Goal {
  /** [N, D] */
  coords: Float32Array;
  /** Picks the values at `coords` out of an image of the whole field of view. */
  pick(image: Image): Float32Array;
  /** How many residuals there are. */
  length: number;
  /**
   * Writes the residuals of a prediction [N, C] into `residuals`, scaled so that their squares sum to about 1 for a
   * useless prediction. target = gain x prediction + background is the fit that they are left by.
   */
  compare(prediction: ArrayLike<number>, residuals: Float64Array): { gain: number; background: number };
  hasFreeLevels: boolean;
  /** What a cost of 1 means, in the target's units. */
  scale: number;
}

function checkSamples({ data, size, channels }: Image, card: ModelCard, what: string, wanted: number): void {
  if (size.length !== card.grid.length || channels !== wanted) {
    throw new InputError(
      `The ${what} is ${size.join('x')} with ${channels} channel(s), but it must be ${card.grid.length}D with ${wanted}.`,
    );
  }
  if (data.length === 0 || data.length !== product(size) * channels) {
    throw new InputError(
      `The ${what} has ${data.length} values, but its size ${size.join('x')} needs ${product(size) * channels}.`,
    );
  }
}

function picker(card: ModelCard, size: number[], indices?: number[]): Goal['pick'] {
  return (image) => {
    checkSamples(image, card, 'image', card.channels);
    const { data, channels } = resample(image, size);
    if (!indices) return data;
    return new Float32Array(indices.length * channels).map(
      (_, i) => data[indices[Math.floor(i / channels)] * channels + (i % channels)],
    );
  };
}

function maskWeights(mask: Image | undefined, card: ModelCard, size: number[]): Float32Array {
  if (!mask) return new Float32Array(product(size)).fill(1);
  checkSamples(mask, card, 'mask', 1);
  if (!mask.data.every((weight) => weight >= 0 && Number.isFinite(weight))) {
    throw new InputError('The mask has negative or non-finite values: use 0 to ignore a pixel and 1 to count it.');
  }
  return resample(mask, size).data;
}

function imageGoal(card: ModelCard, target: Image, options: GoalOptions, limit: number, random: Random): Goal {
  checkSamples(target, card, 'target', card.channels);
  const { channels } = card;
  // A finer target is averaged down: the model knows nothing below its own pixels.
  const size = target.size.map((length, axis) => Math.min(length, card.grid[axis]));
  const { data } = resample(target, size);
  const mask = maskWeights(options.mask, card, size);
  const usable: number[] = [];
  for (let i = 0; i < mask.length; i++) {
    let isUsable = mask[i] > 0;
    for (let c = 0; c < channels; c++) isUsable &&= Number.isFinite(data[i * channels + c]);
    if (isUsable) usable.push(i);
  }
  if (usable.length === 0)
    throw new InputError('Every pixel of the target is masked or not finite: leave some to match.');
  const indices = usable.length <= limit ? usable : random.choose(usable.length, limit).map((i) => usable[i]);
  const pick = picker(card, size, indices);
  const wanted = pick({ data, size, channels });
  const length = wanted.length;
  const total = channels * indices.reduce((sum, i) => sum + mask[i], 0);
  const weights = new Float64Array(length).map((_, i) => mask[indices[Math.floor(i / channels)]] / total);
  const scale = moments(wanted).deviation || Math.abs(wanted[0]) || card.range[1] - card.range[0] || 1;
  const factors = weights.map((weight) => Math.sqrt(weight) / scale);
  const wantedMean = weights.reduce((sum, weight, i) => sum + weight * wanted[i], 0);
  const { freeGain, freeBackground } = options;

  /** Weighted least squares in closed form, so that the search never sees these two unknowns. */
  function fitLevels(prediction: ArrayLike<number>): { gain: number; background: number } {
    if (!freeGain && !freeBackground) return { gain: 1, background: 0 };
    let mean = 0;
    if (freeBackground) for (let i = 0; i < length; i++) mean += weights[i] * prediction[i];
    let [overlap, square] = [0, 0];
    for (let i = 0; freeGain && i < length; i++) {
      const centred = prediction[i] - mean;
      overlap += weights[i] * centred * wanted[i];
      square += weights[i] * centred * centred;
    }
    const gain = freeGain ? Math.max(0, overlap / square || 0) : 1;
    return { gain, background: freeBackground ? wantedMean - gain * mean : 0 };
  }

  return {
    coords: coordsOf(size, indices.length, (i) => indices[i]),
    pick,
    length,
    scale,
    hasFreeLevels: Boolean(freeGain || freeBackground),
    compare(prediction, residuals) {
      const levels = fitLevels(prediction);
      const { gain, background } = levels;
      for (let i = 0; i < length; i++) residuals[i] = factors[i] * (gain * prediction[i] + background - wanted[i]);
      return levels;
    },
  };
}

function figuresGoal(field: Field, figures: Partial<BeamFigures>, options: GoalOptions): Goal {
  if (options.mask || options.freeGain || options.freeBackground) {
    throw new InputError('A mask, a free gain and a free background apply to images, not to beam figures: drop them.');
  }
  const wanted = Object.entries(figures) as [keyof BeamFigures, number][];
  const wrong = wanted.find(([name, value]) => !figureNames.includes(name) || !Number.isFinite(value));
  if (wrong || wanted.length === 0) {
    const found = wrong ? `"${wrong[0]}" = ${wrong[1]} is no beam figure` : 'No beam figure is given';
    throw new InputError(`${found}: give numbers for any of ${figureNames.join(', ')}.`);
  }
  const { card } = field;
  const { grid, channels } = card;
  const size = Beam.of(field).size;
  // Sizes and the total are matched relative to themselves; a centroid, relative to a quarter of the image.
  const units = wanted.map(([name, value]) => {
    if (name === 'centroidX' || name === 'centroidY') return grid[name === 'centroidX' ? 0 : 1] / 4;
    return Math.abs(value) || 1;
  });
  return {
    coords: gridCoords(size),
    pick: picker(card, size),
    length: wanted.length,
    scale: 1,
    hasFreeLevels: false,
    compare(data, residuals) {
      const found = Beam.of(field).measure({ data, size, channels });
      for (const [i, [name, value]] of wanted.entries()) {
        residuals[i] = (found[name] - value) / units[i] / Math.sqrt(wanted.length);
      }
      return { gain: 1, background: 0 };
    },
  };
}

/** A goal that looks at no more than `limit` points. */
export function makeGoal(field: Field, target: Target, options: GoalOptions, limit: number, random: Random): Goal {
  return 'figures' in target
    ? figuresGoal(field, target.figures, options)
    : imageGoal(field.card, target, options, limit, random);
}
