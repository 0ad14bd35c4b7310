/** An image to match, pixel by pixel. */
import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { coordsOf } from '../../numerics/image/grid.ts';
import { resample } from '../../numerics/image/resize.ts';
import { known, moments } from '../../numerics/metrics.ts';
import type { Random } from '../../numerics/random.ts';
import { Beam, hasBeam } from '../beam/beam.ts';
import { cornerLevel, planeOf } from '../beam/figures.ts';
import { MISSING } from '../beam/sensor.ts';
import type { ModelCard } from '../model/card.ts';
import type { Field } from '../model/field.ts';
import { formatNumber } from '../model/settings.ts';
import type { Goal, GoalOptions } from './goal.ts';
import { describeImbalance, judgeMisfit, misfitOnBeam } from './verdict.ts';

export function checkImage(
  { data, size, channels }: Image,
  card: ModelCard,
  what: string,
  wanted = card.channels,
): void {
  if (size.length !== card.grid.length || channels !== wanted) {
    const found = `${size.join('x')} with ${channels} channel(s)`;
    throw new InputError(`The ${what} is ${found}, but it must be ${card.grid.length}D with ${wanted}.`);
  }
  if (data.length === 0 || data.length !== product(size) * channels) {
    throw new InputError(
      `The ${what} has ${data.length} values, but its size ${size.join('x')} needs ${product(size) * channels}.`,
    );
  }
}

function maskWeights(mask: Image | undefined, card: ModelCard, size: number[]): Float32Array {
  if (!mask) return new Float32Array(product(size)).fill(1);
  checkImage(mask, card, 'mask', 1);
  if (!mask.data.every((weight) => weight >= 0 && Number.isFinite(weight))) {
    throw new InputError('The mask has negative or non-finite values: use 0 to ignore a pixel and 1 to count it.');
  }
  return resample(mask, size).data;
}

/** The image at `size`, with NaN at the camera's bad pixels and at stray hits. */
function goodPixels(field: Field, image: Image, size: number[]): Float32Array {
  const { channels, grid, camera } = field.card;
  const data = resample(image, size).data.map((value) => (Number.isFinite(value) ? value : Number.NaN));
  if (!camera?.mask && !camera?.hitHeight) return data;
  const beam = Beam.of(field);
  const { trust } = beam.clean({ data, size, channels });
  const { mask } = beam.sensor;
  const good = mask && resample({ data: Float32Array.from(mask), size: grid, channels: 1 }, size).data;
  return data.map((value, i) =>
    trust[i] === MISSING || (good && good[Math.floor(i / channels)] < 0.999) ? Number.NaN : value,
  );
}

/** A target as the model can see it. A finer one is averaged down to the model's own pixels. */
export interface Wanted extends Image {
  /** For each pixel; 0 where its values are NaN. */
  weights: Float32Array;
  mean: number;
  scale: number;
}

export function prepareTarget(field: Field, target: Image, { mask }: GoalOptions): Wanted {
  const { card } = field;
  const { channels } = card;
  checkImage(target, card, 'target');
  const size = target.size.map((length, axis) => Math.min(length, card.grid[axis]));
  const data = goodPixels(field, target, size);
  const weights = maskWeights(mask, card, size).slice();
  for (let i = 0; i < data.length; i++) if (Number.isNaN(data[i])) weights[Math.floor(i / channels)] = 0;
  for (let i = 0; i < data.length; i++) if (!weights[Math.floor(i / channels)]) data[i] = Number.NaN;
  if (!weights.some(Boolean))
    throw new InputError('Every pixel of the target is masked or not finite: leave some to match.');
  const { mean, deviation } = moments(known(data));
  const scale = deviation || Math.abs(mean) || card.range[1] - card.range[0] || 1;
  return { data, size, channels, weights, mean, scale };
}

/** About `limit` pixels and their weights. Half are where the light is, so that a small beam is not missed. */
function choosePixels({ data, channels, weights, mean }: Wanted, limit: number, random: Random): [number, number][] {
  const interest = (p: number): number => (weights[p] > 0 ? (data[p * channels] - mean) ** 2 : 0);
  let usable = 0;
  let total = 0;
  for (let p = 0; p < weights.length; p++) {
    usable += +(weights[p] > 0);
    total += interest(p);
  }
  const chosen: [number, number][] = [];
  for (let p = 0; p < weights.length; p++) {
    const chance =
      usable <= limit ? 1 : Math.min(1, (limit / 2) * (1 / usable + (total > 0 ? interest(p) / total : 1 / usable)));
    if (weights[p] > 0 && (chance === 1 || random.uniform() < chance)) chosen.push([p, weights[p] / chance]);
  }
  return chosen;
}

/** A goal that looks at about `limit` points, or fewer. */
export function imageGoal(field: Field, target: Wanted, options: GoalOptions, limit: number, random: Random): Goal {
  const { card } = field;
  const { size, channels, scale } = target;
  const { freeGain, freeBackground } = options;
  const pixels = choosePixels(target, limit, random);
  const length = pixels.length * channels;
  const places = new Int32Array(length).map((_, i) => pixels[Math.floor(i / channels)][0] * channels + (i % channels));
  const wanted = new Float32Array(length).map((_, i) => target.data[places[i]]);
  const total = channels * pixels.reduce((sum, [, weight]) => sum + weight, 0);
  const weights = new Float64Array(length).map((_, i) => pixels[Math.floor(i / channels)][1] / total);
  const factors = weights.map((weight) => Math.sqrt(weight) / scale);
  const wantedMean = weights.reduce((sum, weight, i) => sum + weight * wanted[i], 0);
  /** Added to every prediction: what the instrument showed and the model did not. */
  const correction = new Float32Array(length);

  /** Weighted least squares in closed form, so that the search never sees these two unknowns. */
  function fitLevels(prediction: ArrayLike<number>): { gain: number; background: number } {
    let mean = 0;
    for (let i = 0; freeBackground && i < length; i++) mean += weights[i] * (prediction[i] + correction[i]);
    let overlap = 0;
    let square = 0;
    for (let i = 0; freeGain && i < length; i++) {
      const centred = prediction[i] + correction[i] - mean;
      overlap += weights[i] * centred * wanted[i];
      square += weights[i] * centred * centred;
    }
    const gain = freeGain ? Math.max(0, overlap / square || 0) : 1;
    return { gain, background: freeBackground ? wantedMean - gain * mean : 0 };
  }

  function compare(prediction: ArrayLike<number>, _: number[], residuals: Float64Array): void {
    const { gain, background } = fitLevels(prediction);
    for (let i = 0; i < length; i++)
      residuals[i] = factors[i] * (gain * (prediction[i] + correction[i]) + background - wanted[i]);
  }

  function backgroundWarnings(brightness: number): string[] {
    const { dark = Number.NaN } = card.camera ?? {};
    const level = cornerLevel(planeOf(target));
    if (freeBackground || !(Math.abs(level - dark) > Math.max(0.03 * brightness, 0.5 * Math.abs(dark)))) return [];
    const [found, usual] = [level, dark].map((value) => formatNumber(value, brightness));
    const remedy = 'add the difference to it, or use `freeBackground`';
    return [`The target's background is ${found}, but the camera's dark level is ${usual}: ${remedy}.`];
  }

  return {
    coords: coordsOf(size, pixels.length, (i) => pixels[i][0]),
    length,
    scale,
    compare,
    correct(measured, prediction) {
      checkImage(measured, card, 'image');
      const values = goodPixels(field, measured, size);
      for (let i = 0; i < length; i++) correction[i] = values[places[i]] - prediction[i] || 0;
    },
    judge(prediction, row) {
      const residuals = new Float64Array(length);
      compare(prediction, row, residuals);
      const relativeResidual = Math.sqrt(residuals.reduce((sum, residual) => sum + residual * residual, 0));
      const levels = fitLevels(prediction);
      const [seen, difference] = [0, 1].map(() => new Float32Array(target.data.length).fill(Number.NaN));
      for (let i = 0; i < length; i++) {
        seen[places[i]] = wanted[i];
        difference[places[i]] = residuals[i] / factors[i];
      }
      const beam = hasBeam(card) ? misfitOnBeam({ data: seen, size, channels }, difference) : undefined;
      // A target without a beam, such as a dark screen, is judged over the whole of it.
      const misfit = beam?.brightness
        ? beam
        : { residual: relativeResidual, imbalance: 0, swelling: 0, brightness: scale, rms: scale };
      const gain = levels.gain || 1;
      const onBeam = { ...misfit, brightness: misfit.brightness / gain, rms: misfit.rms / gain };
      const { verdict, tolerance } = judgeMisfit(card, onBeam);
      const reasons = misfit.residual <= tolerance ? [describeImbalance(misfit)] : [];
      return {
        verdict,
        relativeResidual,
        residual: relativeResidual * scale,
        ...levels,
        onBeam: { ...onBeam, tolerance },
        doubt: Math.max(relativeResidual, typicalResidual(card, scale / gain), 1e-4),
        warnings: verdict === 'reached' || !beam ? [] : [...backgroundWarnings(misfit.brightness), ...reasons],
      };
    },
  };
}

/** A target that was drawn or rendered has no noise and may be matched exactly, but the model is no better for that. */
function typicalResidual({ quality }: ModelCard, scale: number): number {
  return Math.min(1, (0.5 * (quality.rmse ?? 0)) / scale || 0);
}
