/** Scores models on a fixed sample of the pixels of some images. */

import type * as tf from '@tensorflow/tfjs-core';
import { encodeModel } from '../../../../exporter/protobuf.ts';
import { type Tensors, trace } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import { Random } from '../../../../numerics/random.ts';
import { MEASURED, trustedError } from '../../../../runtime/beam/sensor.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import type { PatternDataset } from '../data/dataset.ts';
import { ceilingOf, samplesAt } from '../data/samples.ts';
import { type Group, thinned } from '../data/split.ts';
import { variants } from '../model/variants/index.ts';
import type { Member } from '../model/variants/variant.ts';

/** Enough values to tell models 0.1 dB apart, and few enough to score a network in a fraction of a second. */
const MAX_VALUES = 2 ** 17;
const MAX_PIXELS = 2 ** 14;
const MAX_SHOTS_IN_ALL = 400;
const ROWS_PER_CALL = 8192;

export type Forward = (weights: Tensors, coords: tf.Tensor, settings: tf.Tensor) => tf.Tensor;

export class ValidationSet {
  readonly groups: Group[];
  /** Of the first pixel table. */
  readonly columns: number[];
  /** [B, N, C], the shots of `groups` in order. */
  readonly truth: Float32Array;
  readonly #trust: Float32Array;
  readonly #ceiling: number;
  readonly #coords: FloatArray;
  readonly #settings: FloatArray;
  /** By the identity of a member's weights. */
  readonly #answers = new WeakMap<Arrays, Float32Array>();

  private constructor(groups: Group[], columns: number[], samples: ReturnType<typeof samplesAt>, ceiling: number) {
    this.#trust = samples.trust?.data ?? samples.target.data.map(() => MEASURED);
    this.#ceiling = ceiling;
    this.groups = groups;
    this.columns = columns;
    this.truth = samples.target.data;
    this.#coords = samples.coords;
    this.#settings = samples.settings;
  }

  static async on(data: PatternDataset, all: Group[]): Promise<ValidationSet> {
    const groups = all.map((rows) => thinned(rows, Math.max(2, Math.floor(MAX_SHOTS_IN_ALL / all.length))));
    const rows = groups.flat();
    const count = Math.min(MAX_PIXELS, Math.ceil(MAX_VALUES / (rows.length * data.channels)));
    // The key is the one that released checkpoints' scores were taken with.
    const columns = new Random('exam').choose(data.pixelCount, count);
    return new ValidationSet(groups, columns, samplesAt(data, await data.pixels(), rows, columns), ceilingOf(data));
  }

  errorOf(answer: ArrayLike<number>): number {
    let sum = 0;
    let count = 0;
    for (let i = 0; i < answer.length; i++) {
      sum += trustedError(Math.min(answer[i], this.#ceiling), this.truth[i], this.#trust[i]) ** 2;
      count += Math.abs(this.#trust[i]);
    }
    const error = sum / count;
    return Number.isNaN(error) ? Number.POSITIVE_INFINITY : error;
  }

  /** What a member predicts for `truth`. */
  async answer({ variant, config, weights }: Member): Promise<Float32Array> {
    const forward: Forward = (tensors, coords, settings) =>
      variants[variant].forward(tensors, config, coords, settings);
    const answer = this.#answers.get(weights) ?? (await this.predict(weights, forward));
    this.#answers.set(weights, answer);
    return answer;
  }

  async score(member: Member): Promise<number> {
    return this.errorOf(await this.answer(member));
  }

  async predict(weights: Arrays, forward: Forward): Promise<Float32Array> {
    const [count, width] = this.#settings.shape;
    const taken = Math.min(count, Math.ceil(ROWS_PER_CALL / this.columns.length));
    const graph = trace({
      inputs: { coords: this.#coords.shape, settings: [taken, width] },
      weights,
      run: ({ coords, settings }, tensors) => ({ value: forward(tensors, coords, settings) }),
    });
    const session = await (await nodeBackend({ device: 'cpu' })).open(encodeModel(graph));
    const answer = new Float32Array(this.truth.length);
    for (let next = 0; next < count; next += taken) {
      const first = Math.min(next, count - taken);
      const data = this.#settings.data.subarray(first * width, (first + taken) * width);
      const { value } = await session.run({ coords: this.#coords, settings: { data, shape: [taken, width] } });
      answer.set(value.data, (first * answer.length) / count);
    }
    await session.release();
    return answer;
  }
}
