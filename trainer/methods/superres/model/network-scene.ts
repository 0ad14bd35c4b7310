/**
 * The scene of SuperF (Jyhne et al., 2025): a ReLU network on random Fourier features. A step takes P patches of M
 * pixels, and averages S samples of the network for each pixel.
 */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { arrayOf, dense, stack } from '../../../core/layers.ts';
import type { Problem } from '../../../core/problem.ts';
import { cosine } from '../../../core/schedules.ts';
import type { Tile } from '../data/tile.ts';
import { scaled } from '../data/values.ts';
import type { Settings } from '../options.ts';
import { type Pace, project, tinted } from './camera.ts';
import { type Likelihood, type Pixels, TRUSTED } from './likelihood.ts';
import type { Scene, Stage } from './scene.ts';
import { sampleOffset } from './sensor.ts';

/** Rows of the network in one part of a batch, in a batch of random patches, and in one call when rendering. */
const PART_ROWS = 1024;
const BATCH_ROWS = 4096;
const RENDER_ROWS = 32_768;
const LAST_LEARNING_RATE = 1e-6;

type Patch = { frame: number; left: number; top: number };

export class NetworkScene implements Scene {
  readonly pace: Pace;
  readonly #tile: Tile;
  readonly #settings: Settings;
  readonly #seed: number;
  /** The side of a patch, and the samples along each side of a pixel. */
  readonly #side: number;
  readonly #samples: number;

  constructor(tile: Tile, settings: Settings, seed: number) {
    this.#tile = tile;
    this.#settings = settings;
    this.#seed = seed;
    this.#samples = settings.blur === 'point' ? 1 : settings.scaleFactor;
    const isPaper = settings.preset === 'paper';
    this.#side = isPaper ? Math.max(2, Math.floor(Math.sqrt(PART_ROWS) / this.#samples)) : 2;
    // The paper steps only the present frame's motion. Here Adam steps all, and sees F - 1 zeros between a frame's
    // gradients, which makes its moves the square root of F times longer.
    const pace = isPaper ? 1 / Math.sqrt(tile.frames.length) : settings.register ? 0.02 : 0.25;
    this.pace = { shift: pace * Math.max(...tile.area.size), turn: pace, colour: isPaper ? pace : 0.25 };
  }

  init(likelihood: Likelihood): Arrays {
    const { networkDepth, networkHiddenDim: width, projectionDim, preset } = this.#settings;
    const { frames } = this.#tile;
    const random = new Random(this.#seed, 'network');
    const layer = (name: string, inputs: number, outputs: number, gain = 1, bias = 0): Arrays => ({
      [`${name}_weight`]: arrayOf([inputs, outputs], () => gain * Math.sqrt(2 / inputs) * random.normal()),
      [`${name}_bias`]: arrayOf([outputs], () => bias),
    });
    const hidden = Array.from({ length: networkDepth - 1 }, (_, i) =>
      layer(`scene_${i}`, i ? width : projectionDim, width),
    );
    const [gain, bias] = preset === 'paper' ? [1, 0] : [0.1, TRUSTED / 3];
    return Object.assign(
      {},
      ...hidden,
      layer('value', width, frames[0].channels, gain),
      likelihood.readsScene ? layer('variance', width, frames.length * frames[0].channels, gain, bias) : {},
    );
  }

  /** [2, K]: radians per frame pixel. */
  frequencies(fourierScale: number): FloatArray {
    const random = new Random(this.#seed, 'frequencies');
    const unit = (2 * Math.PI * fourierScale) / Math.max(...this.#tile.area.size);
    return arrayOf([2, this.#settings.projectionDim / 2], () => unit * random.normal());
  }

  /** The last hidden layer [N, width] at `points` [N, 2] of the scene. `weights` include `frequencies`. */
  features(weights: Tensors, points: tf.Tensor): tf.Tensor {
    const phases = tf.matMul(points, weights.frequencies);
    return stack(weights, 'scene', tf.concat([tf.sin(phases), tf.cos(phases)], 1), tf.relu);
  }

  problem(stage: Stage): Omit<Problem, 'weights'> {
    const { learningRate, weightDecay, preset } = this.#settings;
    const { used } = stage;
    const isPaper = preset === 'paper';
    const rows = (this.#side * this.#samples) ** 2;
    const parts = isPaper ? this.#patchesOf(0).length : BATCH_ROWS / PART_ROWS;
    const patchesAt = (random: Random, step: number): Patch[] => {
      if (isPaper) return this.#patchesOf(used[step % used.length]);
      const [across, down] = this.#tile.frames[0].size.map((length) => length + this.#side - 1);
      return Array.from({ length: parts * Math.ceil(PART_ROWS / rows) }, () => ({
        frame: used[random.integer(used.length)],
        left: random.integer(across) - this.#side + 1,
        top: random.integer(down) - this.#side + 1,
      }));
    };
    return {
      frozen: { frequencies: this.frequencies(stage.setting) },
      batch: (random, step) => this.#batch(patchesAt(random, step), random),
      loss: (weights, batch) => stage.likelihood.loss(weights, this.#pixels(weights, batch, stage)),
      split: { axes: { frame: 0, u: 0, v: 0, mask: 0, measured: 1 }, parts },
      optimiser: { learningRate, weightDecay },
      schedule: cosine({ warmUp: isPaper ? 0 : 0.03, floor: Math.min(1, LAST_LEARNING_RATE / learningRate) }),
    };
  }

  async render(weights: Arrays, setting: number): Promise<Image> {
    const { scale } = this.#settings;
    const size = scaled(this.#tile.sceneSize, scale);
    const { channels } = this.#tile.median;
    const data = new Float32Array(size[0] * size[1] * channels);
    const frequencies = this.frequencies(setting);
    for (let first = 0; first < size[0] * size[1]; first += RENDER_ROWS) {
      const points = arrayOf([Math.min(RENDER_ROWS, size[0] * size[1] - first), 2], (i) => {
        const pixel = first + (i >> 1);
        return ((i % 2 === 0 ? pixel % size[0] : Math.floor(pixel / size[0])) + 0.5) / scale;
      });
      const { value } = await compute({ ...weights, frequencies, points }, (tensors) => ({
        value: dense(tensors, 'value', this.features(tensors, tensors.points)),
      }));
      data.set(value.data, first * channels);
    }
    return { data, size, channels };
  }

  async logVariances(weights: Arrays, stage: Stage): Promise<Image[]> {
    const frequencies = this.frequencies(stage.setting);
    const maps: Image[] = [];
    for (const [frame, { size }] of this.#tile.frames.entries()) {
      const patches = this.#patchesOf(frame);
      // Two samples a side are enough for a picture.
      const batch = this.#batch(patches, new Random(frame), Math.min(2, this.#samples));
      const { log } = await compute({ ...weights, ...batch, frequencies }, (tensors) => ({
        log: tf.mean(stage.likelihood.logVariance(tensors, this.#pixels(tensors, tensors, stage)), 0),
      }));
      const data = new Float32Array(size[0] * size[1]);
      this.#eachPixel(patches, (at, _, x, y) => {
        if (x < size[0] && y < size[1]) data[y * size[0] + x] = log.data[at];
      });
      maps.push({ data, size, channels: 1 });
    }
    return maps;
  }

  #patchesOf(frame: number): Patch[] {
    const [across, down] = this.#tile.frames[0].size.map((length) => Math.ceil(length / this.#side));
    return Array.from({ length: across * down }, (_, i) => ({
      frame,
      left: (i % across) * this.#side,
      top: Math.floor(i / across) * this.#side,
    }));
  }

  #eachPixel(patches: Patch[], visit: (at: number, frame: number, x: number, y: number) => void): void {
    const side = this.#side;
    for (const [p, { frame, left, top }] of patches.entries()) {
      for (let m = 0; m < side * side; m++)
        visit(p * side * side + m, frame, left + (m % side), top + Math.floor(m / side));
    }
  }

  #batch(patches: Patch[], random: Random, samples = this.#samples): Arrays {
    const { frames, excess } = this.#tile;
    const { size, channels } = frames[0];
    const count = patches.length;
    const pixels = this.#side ** 2;
    const each = samples ** 2;
    const zeros = (...shape: number[]): FloatArray => arrayOf(shape, () => 0);
    const u = zeros(count, pixels * each);
    const v = zeros(count, pixels * each);
    const mask = zeros(count, pixels);
    const measured = zeros(channels, count, pixels);
    const offset = (index: number): number => 0.5 + sampleOffset(this.#settings.blur, index, samples, random);
    this.#eachPixel(patches, (at, frame, x, y) => {
      for (let s = 0; s < each; s++) {
        u.data[at * each + s] = x + offset(s % samples) - size[0] / 2;
        v.data[at * each + s] = y + offset(Math.floor(s / samples)) - size[1] / 2;
      }
      const pixel = y * size[0] + x;
      if (x < 0 || y < 0 || x >= size[0] || y >= size[1] || Number.isNaN(excess[frame].data[pixel])) return;
      mask.data[at] = 1;
      for (let c = 0; c < channels; c++)
        measured.data[c * count * pixels + at] = frames[frame].data[pixel * channels + c];
    });
    const frame = arrayOf([count, frames.length], (i) =>
      patches[Math.floor(i / frames.length)].frame === i % frames.length ? 1 : 0,
    );
    return { frame, u, v, mask, measured };
  }

  #pixels(weights: Tensors, { frame, u, v, mask, measured }: Tensors, { camera, likelihood }: Stage): Pixels {
    const [channels, count, pixels] = measured.shape as number[];
    const positions = project(tf.matMul(frame, camera.motions(weights)), u, v);
    const columns = positions.map((axis) => tf.reshape(axis, [-1, 1]));
    const features = this.features(weights, tf.concat(columns, 1));
    // The last layer is linear, so it may follow the mean over a pixel's samples.
    const pooled = tf.mean(tf.reshape(features, [count * pixels, -1, features.shape[1] as number]), 1); // [P M, width]
    const seen = tf.reshape(tf.transpose(dense(weights, 'value', pooled)), measured.shape);
    const predicted = this.#settings.colorShift
      ? tinted(seen, tf.matMul(camera.colours(weights), frame, false, true))
      : seen;
    const result = { predicted, measured, mask, columns: this.#side };
    if (!likelihood.readsScene) return result;
    const variances = tf.transpose(dense(weights, 'variance', pooled));
    const all = tf.reshape(variances, [-1, channels, count, pixels]); // [F, C, P, M]
    return { ...result, rawVariance: tf.sum(tf.mul(all, tf.reshape(tf.transpose(frame), [-1, 1, count, 1])), 0) };
  }
}
