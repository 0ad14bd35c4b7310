/** The mean image plus principal modes, whose amplitudes a Gaussian process interpolates. It takes no steps. */

import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../../exporter/recorder.ts';
import type { FloatArray } from '../../../../../formats/array.ts';
import { product } from '../../../../../formats/array.ts';
import { type Covariance, profiles } from '../../../../../numerics/gaussian-process.ts';
import { resample, shrinkToFit } from '../../../../../numerics/image/resize.ts';
import { sumOf } from '../../../../../numerics/metrics.ts';
import { Random } from '../../../../../numerics/random.ts';
import { matMul } from '../../../../core/compute.ts';
import { arrayOf, sampleGrid } from '../../../../core/layers.ts';
import { matrixOf, principalModes } from '../../../../core/principal-modes.ts';
import { meanImages, meanRow, meanSettings } from '../../data/averages.ts';
import type { PatternDataset, PixelTable } from '../../data/dataset.ts';
import { affordableSettings } from '../../data/figure-fits.ts';
import { type Group, thinned } from '../../data/split.ts';
import { chooseCovariance, fitModes, type Observations } from './mode-regression.ts';
import type { Member, Stage, Variant } from './variant.ts';

const MAX_MODES = 192;
/** Values in all the stored modes together (32 MB), and in one of them. */
const MAX_STORED = 2 ** 23;
const MAX_PER_MODE = 2 ** 19;
/** Settings on which the covariance is chosen. */
const TUNING_POINTS = 128;

export interface KernelConfig extends Covariance {
  /** [width, height] of the stored modes. */
  size: number[];
}

/** Images to interpolate: a scan's own, or their centred shapes. */
export interface Interpolated
  extends Pick<PatternDataset, 'grid' | 'channels' | 'pixelCount' | 'standardised' | 'image'> {
  pixels(): Promise<Pick<PixelTable, 'values'>>;
}

async function observe(data: Interpolated, groups: Group[], modes: number): Promise<Observations> {
  const columns = new Random('kernel').choose(data.pixelCount, Math.ceil(2 ** 22 / (groups.length * data.channels)));
  const images = await meanImages(data, groups, columns);
  const mean = meanRow(images);
  for (let i = 0; i < images.data.length; i++) images.data[i] -= mean[i % mean.length];
  return {
    points: meanSettings(data, groups),
    shots: groups.map(({ length }) => length),
    ...(await principalModes(images, modes)),
  };
}

/** [K, samples C]: the groups' mean images, summed under each row of `mixtures` [K][groups] in one pass. */
async function mixImages(
  data: Interpolated,
  groups: Group[],
  mixtures: Float64Array[],
  size: number[],
): Promise<FloatArray> {
  const length = product(size) * data.channels;
  const shots = groups.flatMap((rows, g) =>
    rows.map((row) => ({ row, weights: mixtures.map((mixture) => mixture[g] / rows.length) })),
  );
  const sums = new Float32Array(mixtures.length * length);
  const perPass = Math.ceil(MAX_STORED / length);
  for (let first = 0; first < shots.length; first += perPass) {
    const some = shots.slice(first, first + perPass);
    const images = new Float32Array(some.length * length);
    for (const [i, { row }] of some.entries()) {
      const image = { data: await data.image(row), size: data.grid, channels: data.channels };
      images.set(resample(image, size).data, i * length);
    }
    const shares = matrixOf(some.map(({ weights }) => weights)); // [shots, K]
    const part = await matMul(shares, { data: images, shape: [some.length, length] }, true);
    for (let i = 0; i < sums.length; i++) sums[i] += part.data[i];
  }
  return { data: sums, shape: [mixtures.length, length] };
}

export async function fitKernel(
  data: Interpolated,
  { groups: all, run }: Pick<Stage, 'groups' | 'run'>,
  known?: Covariance,
  modes = MAX_MODES,
): Promise<Member<KernelConfig>> {
  const groups = thinned(all, affordableSettings(run));
  const observations = await observe(data, groups, modes);
  const { profile, lengths } =
    known ??
    chooseCovariance(
      groups.length > TUNING_POINTS ? await observe(data, thinned(groups, TUNING_POINTS), modes) : observations,
    );
  const size = shrinkToFit(data.grid, MAX_PER_MODE / data.channels);
  const length = product(size) * data.channels;
  const n = groups.length;
  const fitted = fitModes(observations, { profile, lengths }).slice(0, Math.floor(MAX_STORED / length) - 1);
  // The graph needs one mode, even if the settings predict none.
  const kept = fitted.length > 0 ? fitted : [{ mode: -1, coefficients: new Float64Array(n) }];
  const centred = (mode: Float64Array = new Float64Array(n)): Float64Array => {
    const mean = sumOf(mode) / n;
    return mode.map((value) => value - mean);
  };
  const images = await mixImages(
    data,
    groups,
    [new Float64Array(n).fill(1 / n), ...kept.map(({ mode }) => centred(observations.modes[mode]))],
    size,
  );
  const weights = {
    centres: matrixOf(observations.points),
    coefficients: arrayOf([n, kept.length], (i) => kept[i % kept.length].coefficients[Math.floor(i / kept.length)]),
    mean: { data: images.data.slice(0, length), shape: [length] },
    modes: { data: images.data.subarray(length), shape: [kept.length, length] },
  };
  return { variant: 'kernel', config: { profile, lengths, size }, weights };
}

/** Standardised settings [B, P] to their correlations [B, n] with `centres` [n, P]. */
export function correlationsWith(centres: tf.Tensor, settings: tf.Tensor, { profile, lengths }: Covariance): tf.Tensor {
  return named('correlation', () => {
    const [a, b, c, d] = profiles[profile];
    const gaps = tf.div(tf.sub(tf.expandDims(settings, 1), centres), lengths); // [B, n, P]
    const squared = tf.sum(tf.square(gaps), 2);
    const r = tf.sqrt(tf.add(squared, 1e-12)); // the offset keeps the derivative finite at a training point
    const decay = tf.exp(tf.maximum(tf.sub(tf.mul(r, -c), tf.mul(squared, d)), -40));
    return tf.mul(tf.add(tf.add(1, tf.mul(r, a)), tf.mul(squared, b)), decay);
  });
}

export const kernel: Variant<KernelConfig> = {
  isExact: true,
  forward(weights, config, coords, settings) {
    const { size } = config;
    const count = settings.shape[0];
    const correlations = correlationsWith(weights.centres, settings, config);
    const amplitudes = tf.matMul(correlations, weights.coefficients); // [B, K]
    const images = tf.add(tf.matMul(amplitudes, weights.modes), weights.mean); // [B, h w C]
    const values = sampleGrid(tf.reshape(tf.transpose(images), [product(size), -1]), size, coords); // [N, C B]
    return tf.reshape(tf.transpose(tf.reshape(values, [-1, count])), [count, coords.shape[0], -1]);
  },
  start: (stage) => fitKernel(stage.data, stage),
  improve: (member, stage) => fitKernel(stage.data, stage, member.config),
};
