/**
 * A beam that is steered across the screen and changes its size:
 *
 *     dark + total(p) / (sx(p) sy(p)) * shape((x - cx(p)) / sx(p), (y - cy(p)) / sy(p); p)
 *
 * A Gaussian process gives each of cx, cy, log sx, log sy and log total, and the `kernel` variant gives the shape. Each
 * shot is centred by its own moments, so jitter does not blur the shape. Nothing is trained by steps.
 */

import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../../exporter/recorder.ts';
import type { Tensors } from '../../../../../exporter/trace.ts';
import type { Regression } from '../../../../../numerics/gaussian-process.ts';
import { crop } from '../../../../../numerics/image/crop.ts';
import { gaussianBlur } from '../../../../../numerics/image/filters.ts';
import { warp } from '../../../../../numerics/image/sampling.ts';
import { extent } from '../../../../../numerics/metrics.ts';
import type { BeamFigures } from '../../../../../runtime/beam/figures.ts';
import type { Arrays } from '../../../../../runtime/model/backend.ts';
import { arrayOf, sampleGrid } from '../../../../core/layers.ts';
import { matrixOf } from '../../../../core/principal-modes.ts';
import { underPrefix, withPrefix } from '../../../../core/weights.ts';
import type { PatternDataset } from '../../data/dataset.ts';
import { affordableSettings, fitFigures, fittedValue, litGroups, MIN_SIZE } from '../../data/figure-fits.ts';
import { darkOf } from '../../data/samples.ts';
import { thinned } from '../../data/split.ts';
import { correlationsWith, fitKernel, type Interpolated, type KernelConfig } from './kernel.ts';
import type { Member, Stage, Variant } from './variant.ts';

const MOMENTS = ['centroidX', 'centroidY', 'rmsX', 'rmsY', 'total'] as const;
/** The shape has this many samples a side, which reach so many rms sizes each way. */
const SIDE = 49;
const REACH = 6;
/** Every point of a prediction reads every mode. */
const MAX_MODES = 24;
/** A centred shape changes little with the settings, so this many of them tell enough. */
const MAX_SHAPES = 320;
/** Far outside the scan a trend would run away, so a logarithm may pass those that were measured by only this much. */
const LEEWAY = 1;

interface MovingConfig {
  grid: number[];
  shape: KernelConfig;
  /** For each of `MOMENTS`, with the least and the greatest value that it may take. */
  moments: (Pick<Regression, 'profile' | 'lengths'> & { limits: number[] })[];
}

/** [SIDE SIDE C]: a shot about its centroid, in units of its rms sizes and with a total of 1. */
async function centredShape(data: PatternDataset, row: number): Promise<Float32Array> {
  const { grid, channels, scaling } = data;
  const beam = data.beams[row] as BeamFigures;
  const sizes = [beam.rmsX, beam.rmsY].map((size) => Math.max(MIN_SIZE, size));
  const [across, down] = sizes.map((size) => (2 * REACH * size) / SIDE);
  // The screen's last pixels are repeated for a little, or a beam that its edge cuts off would be dimmed inside it.
  const margin = 4;
  const image = { data: await data.image(row), size: grid, channels };
  const padded = grid.map((length) => length + 2 * margin);
  const scene = crop(image, -margin, -margin, padded, 'nearest');
  const [left, top] = [beam.centroidX, beam.centroidY].map(
    (centre, axis) => centre + 0.5 + margin - REACH * sizes[axis],
  );
  // A wide beam has many pixels to a sample, whose noise is averaged first.
  const smoothed = Math.min(across, down) > 2 ? gaussianBlur(scene, Math.min(across, down) / 3) : scene;
  const { data: shape } = warp(smoothed, [across, 0, left, 0, down, top], [SIDE, SIDE]);
  const dark = darkOf(data);
  const factor = (scaling.span * sizes[0] * sizes[1]) / beam.total;
  const isRim = (p: number): boolean => [p % SIDE, Math.floor(p / SIDE)].some((at) => at === 0 || at === SIDE - 1);
  // A rim of zeros, which sampling repeats outward, leaves the rest of the screen dark.
  return shape.map((value, i) =>
    Number.isNaN(value) || isRim(Math.floor(i / channels)) ? 0 : (value - dark) * factor,
  );
}

const centred = new WeakMap<PatternDataset, Map<number, Float32Array>>();

async function shapesOf(data: PatternDataset, rows: number[]): Promise<Interpolated> {
  const known = centred.get(data) ?? new Map<number, Float32Array>();
  centred.set(data, known);
  const length = SIDE * SIDE * data.channels;
  const values = new Float32Array(rows.length * length);
  for (const [i, row] of rows.entries()) {
    const shape = known.get(row) ?? (await centredShape(data, row));
    known.set(row, shape);
    values.set(shape, i * length);
  }
  return {
    grid: [SIDE, SIDE],
    channels: data.channels,
    pixelCount: SIDE * SIDE,
    standardised: rows.map((row) => data.standardised[row]),
    image: async (i) => values.slice(i * length, (i + 1) * length),
    pixels: async () => ({ values }),
  };
}

/** `trendTerms` as a constant [1], slopes [P, 1] and a lower triangle of curvatures [P, P]. */
function trendWeights({ trend, degree, coefficients, lengths: { length } }: Regression): Arrays {
  const curvature = (i: number, j: number): number => (j <= i ? trend[1 + length + (i * (i + 1)) / 2 + j] : 0);
  return {
    coefficients: arrayOf([coefficients.length, 1], (i) => coefficients[i]),
    constant: arrayOf([1], () => trend[0]),
    slopes: arrayOf([length, 1], (i) => trend[1 + i] ?? 0),
    ...(degree > 1 && { curvatures: arrayOf([length, length], (k) => curvature(Math.floor(k / length), k % length)) }),
  };
}

async function fitMoving({ data, groups: all, run }: Stage, known?: MovingConfig): Promise<Member<MovingConfig>> {
  const most = Math.min(MAX_SHAPES, affordableSettings(run));
  const groups = thinned(litGroups(data, all), most).map((rows) => thinned(rows, 16));
  const rows = groups.flat();
  const { points, fits } = fitFigures({ run, data }, all, MOMENTS);
  let next = 0;
  const renumbered = groups.map((group) => group.map(() => next++));
  const shape = await fitKernel(await shapesOf(data, rows), { groups: renumbered, run }, known?.shape, MAX_MODES);
  const moments = MOMENTS.map((name) => {
    const [low, high] = extent(rows.map((row) => fittedValue(data.beams[row] as BeamFigures, name)));
    const leeway = name.startsWith('centroid') ? 4 * Math.max(...data.grid) : LEEWAY;
    return { profile: fits[name].profile, lengths: fits[name].lengths, limits: [low - leeway, high + leeway] };
  });
  const weights: Arrays = Object.assign(
    {
      centres: matrixOf(points),
      dark: arrayOf([1], () => darkOf(data)),
      unit: arrayOf([1], () => Math.log(data.scaling.span)),
    },
    withPrefix('shape_', shape.weights),
    ...MOMENTS.map((name) => withPrefix(`${name}_`, trendWeights(fits[name]))),
  );
  return { variant: 'moving', config: { grid: data.grid, shape: shape.config, moments }, weights };
}

/** Each of `MOMENTS` [B, 1], scales as their logarithms. */
function momentsAt(weights: Tensors, { moments }: MovingConfig, settings: tf.Tensor): tf.Tensor[] {
  return MOMENTS.map((name, k) =>
    named(name, () => {
      const { coefficients, constant, slopes, curvatures } = underPrefix(`${name}_`, weights);
      const process = tf.matMul(correlationsWith(weights.centres, settings, moments[k]), coefficients);
      const line = tf.add(tf.matMul(settings, slopes), constant);
      const trend = curvatures
        ? tf.add(line, tf.sum(tf.mul(tf.matMul(settings, curvatures), settings), 1, true))
        : line;
      return tf.clipByValue(tf.add(trend, process), moments[k].limits[0], moments[k].limits[1]);
    }),
  );
}

export const moving: Variant<MovingConfig> = {
  isExact: true,
  objection: ({ data, groups }) =>
    litGroups(data, groups).length < 2 ? 'needs a beam on a dark background at two settings or more' : undefined,
  forward(weights, config, coords, settings) {
    const [count, points] = [settings.shape[0], coords.shape[0]];
    const [cx, cy, logX, logY, logTotal] = momentsAt(weights, config, settings);
    const half = config.grid.map((length) => length / 2);
    const pixels = tf.sub(tf.mul(tf.add(coords, 1), half), 0.5); // [N, 2]
    const centre = tf.expandDims(tf.concat([cx, cy], 1), 1); // [B, 1, 2]
    const logSize = tf.expandDims(tf.concat([logX, logY], 1), 1); // [B, 1, 2]
    const offsets = tf.sub(pixels, centre); // [B, N, 2]
    const places = tf.reshape(tf.mul(offsets, tf.mul(tf.exp(tf.neg(logSize)), 1 / REACH)), [-1, 2]); // [B N, 2]

    const { centres, coefficients, modes, mean } = underPrefix('shape_', weights);
    const amplitudes = tf.matMul(correlationsWith(centres, settings, config.shape), coefficients); // [B, K]
    const look = (images: tf.Tensor): tf.Tensor =>
      sampleGrid(tf.reshape(images, [SIDE * SIDE, -1]), [SIDE, SIDE], places);
    const seen = tf.reshape(look(tf.transpose(modes)), [count, -1, modes.shape[0]]); // [B, N C, K]
    const departure = tf.sum(tf.mul(seen, tf.expandDims(amplitudes, 1)), 2); // [B, N C]
    const shape = tf.add(tf.reshape(look(mean), [count, -1]), departure);
    const height = tf.exp(tf.sub(logTotal, tf.add(tf.add(logX, logY), weights.unit))); // [B, 1]
    return tf.reshape(tf.add(tf.mul(shape, height), weights.dark), [count, points, -1]);
  },
  start: (stage) => fitMoving(stage),
  improve: (member, stage) => fitMoving(stage, member.config),
};
