/**
 * A field backed by a grid of H x W pixels. Each step blurs it once with the sensor, and all F frames of M pixels read
 * from that table: a thousandth of the arithmetic of asking a network for every sample.
 */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { mixChannels } from '../../../../numerics/image/colour.ts';
import { deinterleave, interleave } from '../../../../numerics/image/planes.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { arrayOf } from '../../../core/layers.ts';
import type { Problem } from '../../../core/problem.ts';
import { cosine } from '../../../core/schedules.ts';
import type { Tile } from '../data/tile.ts';
import { scaled } from '../data/values.ts';
import type { Settings } from '../options.ts';
import { type Pace, project, tinted } from './camera.ts';
import { type Likelihood, type Pixels, TRUSTED } from './likelihood.ts';
import { bending, edgeMetric, type Palette, paletteOf, roughness } from './prior.ts';
import type { Scene, Stage } from './scene.ts';
import { Sensor } from './sensor.ts';

/** A frame's variances are a grid of their own, this many times coarser than the frame, and move this much faster. */
const VARIANCE_CELL = 2;
const VARIANCE_PACE = 4;

/** A pixel may move this much faster than a network's weight, so that one learning rate suits both. */
const PIXEL_PACE = 40;
/** A stage has converged by then. */
const MAX_STEPS = 400;

/** table [C, rows * columns] at x and y [F, M], whose whole numbers are its entries, to [C, F, M]. */
function interpolate(table: tf.Tensor, [columns, rows]: number[], x: tf.Tensor, y: tf.Tensor): tf.Tensor {
  const channels = table.shape[0];
  const left = tf.floor(tf.clipByValue(x, 0, columns - 2));
  const top = tf.floor(tf.clipByValue(y, 0, rows - 2));
  const across = tf.sub(x, left);
  const down = tf.sub(y, top);
  const planes = tf.tensor3d(Array.from({ length: channels }, (_, c) => [[c * rows * columns]]));
  const first = tf.add(tf.add(tf.mul(top, columns), left), planes); // [C, F, M]
  const flat = tf.reshape(table, [-1]);
  const at = (offset: number): tf.Tensor =>
    tf.reshape(tf.gather(flat, tf.cast(tf.reshape(tf.add(first, offset), [-1]), 'int32')), first.shape);
  const mix = (a: tf.Tensor, b: tf.Tensor, share: tf.Tensor): tf.Tensor => tf.add(a, tf.mul(tf.sub(b, a), share));
  return mix(mix(at(0), at(1), across), mix(at(columns), at(columns + 1), across), down);
}

/** planes [K, H, W], across [W, W'] and down [H, H'] to [K, W', H']: transposed, which keeps both products plain. */
function separable(planes: tf.Tensor, across: tf.Tensor, down: tf.Tensor): tf.Tensor {
  const [count, height, width] = planes.shape as number[];
  const half = tf.reshape(tf.matMul(tf.reshape(planes, [-1, width]), across), [count, height, -1]);
  const turned = tf.reshape(tf.transpose(half, [0, 2, 1]), [-1, height]);
  return tf.reshape(tf.matMul(turned, down), [count, -1, down.shape[1] as number]);
}

/** [coarse, fine]: linear interpolation along one axis. */
function enlarging(coarse: number, fine: number): FloatArray {
  const identity = arrayOf([coarse, coarse], (i) => (i % (coarse + 1) === 0 ? 1 : 0)).data;
  const { data } = resize({ data: identity, size: [coarse, coarse], channels: 1 }, [fine, coarse], 'bilinear');
  return { data, shape: [coarse, fine] };
}

export class GridScene implements Scene {
  readonly pace: Pace;
  readonly #tile: Tile;
  readonly #settings: Settings;
  readonly #sensor: Sensor;
  readonly #palette: Palette;
  /** [W, H] */
  readonly #size: number[];
  readonly #cells: number[];

  constructor(tile: Tile, settings: Settings) {
    this.#tile = tile;
    this.#settings = settings;
    this.#sensor = new Sensor(settings.blur, settings.scale, settings.sharpening);
    this.#palette = paletteOf(tile.median);
    this.#size = scaled(tile.sceneSize, settings.scale);
    this.#cells = tile.frames[0].size.map((length) => Math.ceil(length / VARIANCE_CELL));
    const shift = settings.register ? 0.2 : 1;
    this.pace = { shift, turn: (2 * shift) / Math.hypot(...tile.area.size), colour: 0.02 };
  }

  init(likelihood: Likelihood): Arrays {
    const { median, excess } = this.#tile;
    const scene = deinterleave(mixChannels(resize(filled(median), this.#size, 'bicubic'), this.#palette.fromColours));
    if (!likelihood.readsScene) return { scene };
    const [columns, rows] = this.#cells;
    const maps = excess.map((map) =>
      resize({ ...map, data: map.data.map((value) => value || 0) }, this.#cells, 'bilinear'),
    );
    const variance = arrayOf([excess.length, columns, rows], (i) => {
      const value =
        maps[Math.floor(i / (columns * rows))].data[(i % rows) * columns + (Math.floor(i / rows) % columns)];
      return Math.max(TRUSTED, Math.log(value / (likelihood.floor ?? 1))) / VARIANCE_PACE;
    });
    return { scene, variance };
  }

  problem(stage: Stage): Omit<Problem, 'weights'> {
    const { learningRate, weightDecay, scale } = this.#settings;
    const { frames } = this.#tile;
    const { image } = stage.from;
    // The likelihood is a mean. This makes the smoothness a weight against one frame, however many there are.
    const weight = 1 / (frames.length * frames[0].data.length * scale);
    return {
      frozen: { ...this.#constants(stage), ...(image && edgeMetric(image, this.#palette, scale)) },
      batch: () => ({}),
      loss: (weights) => {
        const variation = roughness(weights, stage.setting);
        const penalty = stage.damping
          ? tf.add(variation, tf.mul(bending(weights.scene, scale), stage.damping))
          : variation;
        return tf.add(stage.likelihood.loss(weights, this.#pixels(weights, stage)), tf.mul(penalty, weight));
      },
      optimiser: {
        learningRate: PIXEL_PACE * learningRate,
        weightDecay: weightDecay / PIXEL_PACE,
        beta2: 0.99,
        epsilon: 1e-13,
      },
      rate: { option: 'learningRate', value: learningRate },
      schedule: cosine({ warmUp: 0.05 }),
      maxSteps: MAX_STEPS,
    };
  }

  async render({ scene }: Arrays): Promise<Image> {
    return mixChannels(interleave(scene), this.#palette.toColours);
  }

  async logVariances(weights: Arrays, stage: Stage): Promise<Image[]> {
    const { maps } = await compute({ ...weights, ...this.#constants(stage) }, (tensors) => ({
      maps: tf.mean(stage.likelihood.logVariance(tensors, this.#pixels(tensors, stage)), 0),
    }));
    const count = maps.shape[1];
    return this.#tile.frames.map(({ size }, k) => ({
      data: maps.data.slice(k * count, (k + 1) * count),
      size,
      channels: 1,
    }));
  }

  #constants({ used }: Stage): Arrays {
    const { frames, excess } = this.#tile;
    const { size, channels } = frames[0];
    const count = size[0] * size[1];
    const measured = arrayOf([channels, frames.length, count], () => 0);
    const mask = arrayOf([frames.length, count], () => 0);
    for (const [k, { data }] of frames.entries()) {
      const counts = used.includes(k);
      for (let p = 0; p < count; p++) {
        if (counts && !Number.isNaN(excess[k].data[p])) mask.data[k * count + p] = 1;
        for (let c = 0; c < channels; c++)
          measured.data[(c * frames.length + k) * count + p] = data[p * channels + c] || 0;
      }
    }
    return {
      measured,
      mask,
      u: arrayOf([1, count], (p) => (p % size[0]) + 0.5 - size[0] / 2),
      v: arrayOf([1, count], (p) => Math.floor(p / size[0]) + 0.5 - size[1] / 2),
      across: this.#sensor.matrix(this.#size[0]),
      down: this.#sensor.matrix(this.#size[1]),
      cellsAcross: enlarging(this.#cells[0], size[0]),
      cellsDown: enlarging(this.#cells[1], size[1]),
    };
  }

  #pixels(weights: Tensors, { camera, likelihood }: Stage): Pixels {
    const { scene, measured, mask, u, v, across, down } = weights;
    const readings = separable(scene, across, down); // [C, W', H']
    const [channels, width, height] = readings.shape as number[];
    const table = tf.matMul(tf.tensor2d(this.#palette.toColours), tf.reshape(readings, [channels, -1]));
    const { stride, start } = this.#sensor.placement;
    const [x, y] = project(tf.add(tf.mul(camera.motions(weights), stride), [0, 0, start, 0, 0, start]), u, v);
    const seen = interpolate(table, [height, width], y, x);
    const predicted = this.#settings.colorShift ? tinted(seen, camera.colours(weights)) : seen;
    const pixels = { predicted, measured, mask, columns: this.#tile.frames[0].size[0] };
    if (!likelihood.readsScene) return pixels;
    const maps = separable(tf.mul(weights.variance, VARIANCE_PACE), weights.cellsDown, weights.cellsAcross);
    return { ...pixels, rawVariance: tf.reshape(maps, [1, ...mask.shape]) };
  }
}
