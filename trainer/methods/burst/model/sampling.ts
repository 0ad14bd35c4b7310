/** Bilinear sampling and its adjoint, in tfjs. Images are [N, H, W, C], and are zero outside. */
import * as tf from '@tensorflow/tfjs-core';

/** Positions in pixels, each [F, H, W]. */
export interface Positions {
  x: tf.Tensor;
  y: tf.Tensor;
}

/** 0, 1, 2, ... as a running sum, because a list of constants could not follow a free axis. */
function count(length: number): tf.Tensor {
  return tf.cumsum(tf.ones([length]), 0, true);
}

/** [F]: 0 for the first frame, and 1 for the others. */
export function afterFirst(frames: number): tf.Tensor {
  return tf.step(count(frames));
}

/** [N, ...] to [1, ...] */
export function firstOf(x: tf.Tensor): tf.Tensor {
  return tf.slice(x, 0, 1);
}

/** [N, C, H, W] to [N, H, W, C] */
export function channelsLast(x: tf.Tensor): tf.Tensor {
  return tf.transpose(x, [0, 2, 3, 1]);
}

/** [1, H, W, C] to [C, H, W] */
export function channelsFirst(x: tf.Tensor): tf.Tensor {
  return tf.squeeze(tf.transpose(x, [0, 3, 1, 2]), [0]);
}

/** Where each pixel of `frames` images lies. */
export function pixelPositions(frames: number, height: number, width: number): Positions {
  return {
    x: tf.tile(tf.reshape(count(width), [1, 1, width]), [frames, height, 1]),
    y: tf.tile(tf.reshape(count(height), [1, height, 1]), [frames, 1, width]),
  };
}

/** Where each pixel points, by `flow` [F, H, W, 2]. */
export function movedPositions(flow: tf.Tensor): Positions {
  const [frames, height, width] = flow.shape;
  const [dx, dy] = tf.unstack(flow, 3);
  const { x, y } = pixelPositions(frames, height, width);
  return { x: tf.add(x, dx), y: tf.add(y, dy) };
}

function within(position: tf.Tensor, length: number): tf.Tensor {
  // Whole positions only: 1 from 0 to length - 1, and 0 elsewhere.
  return tf.step(tf.mul(tf.add(position, 0.5), tf.sub(length, position)));
}

/** The row of each whole position in images of `shape` laid end to end, and 1 where it is inside them. */
export function locate({ x, y }: Positions, [images, height, width]: number[]): { rows: tf.Tensor; inside: tf.Tensor } {
  const inside = tf.mul(within(x, width), within(y, height));
  const line = images === 1 ? y : tf.add(y, tf.reshape(tf.mul(count(images), height), [images, 1, 1]));
  const rows = tf.mul(tf.add(tf.mul(line, width), x), inside);
  return { rows: tf.cast(tf.reshape(rows, [-1]), 'int32'), inside };
}

/** A linear map from images to their values at given positions. */
export class Sampler {
  /** [F, H, W, 1]: the share of each sample that comes from inside the image. */
  readonly coverage: tf.Tensor;
  readonly #source: number[];
  readonly #shape: number[];
  readonly #corners: { rows: tf.Tensor; weight: tf.Tensor }[];
  /** The corners' weights, repeated for a number of channels: a plain product is faster than a broadcast one. */
  readonly #widened = new Map<number, tf.Tensor[]>();

  /** @param source [N, H, W] of the images: one for all F frames, or one for each */
  constructor({ x, y }: Positions, source: number[]) {
    const left = tf.floor(x);
    const top = tf.floor(y);
    const across = tf.sub(x, left);
    const down = tf.sub(y, top);
    this.#source = source;
    this.#shape = x.shape;
    this.#corners = [0, 1, 2, 3].map((corner) => {
      const isRight = corner & 1;
      const isBelow = corner >> 1;
      const { rows, inside } = locate({ x: tf.add(left, isRight), y: tf.add(top, isBelow) }, source);
      const share = tf.mul(isRight ? across : tf.sub(1, across), isBelow ? down : tf.sub(1, down));
      return { rows, weight: tf.reshape(tf.mul(share, inside), [-1, 1]) };
    });
    this.coverage = tf.reshape(this.#corners.map(({ weight }) => weight).reduce(plus), [...x.shape, 1]);
  }

  sample(images: tf.Tensor): tf.Tensor {
    const channels = images.shape[3] ?? 1;
    const table = tf.reshape(images, [-1, channels]);
    const parts = this.#weights(channels).map((weight, i) => tf.mul(tf.gather(table, this.#corners[i].rows), weight));
    return tf.reshape(parts.reduce(plus), [...this.#shape, channels]);
  }

  /** The adjoint of `sample`: each value is added back to the pixels that it would be read from. */
  scatter(values: tf.Tensor): tf.Tensor {
    const channels = values.shape[3] ?? 1;
    const table = tf.reshape(values, [-1, channels]);
    const pixels = tf.util.sizeFromShape(this.#source);
    const parts = this.#weights(channels).map((weight, i) =>
      tf.unsortedSegmentSum(tf.mul(table, weight), this.#corners[i].rows as tf.Tensor1D, pixels),
    );
    return tf.reshape(parts.reduce(plus), [...this.#source, channels]);
  }

  #weights(channels: number): tf.Tensor[] {
    const weights =
      this.#widened.get(channels) ?? this.#corners.map(({ weight }) => tf.matMul(weight, tf.ones([1, channels])));
    this.#widened.set(channels, weights);
    return weights;
  }
}

function plus(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  return tf.add(a, b);
}

/** [N, H, W, r x r x C] to [N, rH, rW, C]; the channel is the fastest index. */
export function pixelShuffle(x: tf.Tensor, r: number): tf.Tensor {
  const [images, height, width, depth] = x.shape;
  const rows = tf.transpose(tf.reshape(x, [images * height, width, r, depth / r]), [0, 2, 1, 3]);
  return tf.reshape(rows, [images, r * height, r * width, depth / (r * r)]);
}

/** The inverse of `pixelShuffle`. */
export function pixelUnshuffle(x: tf.Tensor, r: number): tf.Tensor {
  const [images, height, width, depth] = x.shape;
  const rows = tf.transpose(tf.reshape(x, [(images * height) / r, r, width / r, r * depth]), [0, 2, 1, 3]);
  return tf.reshape(rows, [images, height / r, width / r, r * r * depth]);
}

export function enlargeNearest(x: tf.Tensor, r: number): tf.Tensor {
  return pixelShuffle(tf.concat(new Array(r * r).fill(x), 3), r);
}

/** @param first where the first new pixel lies among the old. By default their areas line up. */
export function enlargeBilinear(images: tf.Tensor, r: number, first = 0.5 / r - 0.5): tf.Tensor {
  const [frames, height, width] = images.shape;
  const { x, y } = pixelPositions(frames, r * height, r * width);
  const shrunk = (position: tf.Tensor): tf.Tensor => tf.add(tf.div(position, r), first);
  const sampler = new Sampler({ x: shrunk(x), y: shrunk(y) }, [frames, height, width]);
  return tf.div(sampler.sample(images), sampler.coverage);
}
