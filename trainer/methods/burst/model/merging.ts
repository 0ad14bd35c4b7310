/**
 * Unlike DeepRep, these denoisers merge the frames by a fixed rule. A U-Net (Ronneberger et al., 2015) then
 * cleans the mean. Nothing is learned for each frame, so training goes much further in the same time. Outside the
 * U-Net channels come first, since so few would not fill a processor's vectors.
 */
import * as tf from '@tensorflow/tfjs-core';
import { type Convolutions, filterEach } from './convolutions.ts';
import {
  afterFirst,
  channelsFirst,
  channelsLast,
  firstOf,
  movedPositions,
  pixelShuffle,
  pixelUnshuffle,
  Sampler,
} from './sampling.ts';

export interface MergingDesign {
  /** 1 or 3. The weights are those of three, so that a grey network can start from a colour one. */
  channels: number;
  /** Of the U-Net at full size, and at each halving. */
  widths: number[];
  /** Also runs the U-Net on the image turned by half, and averages. Model files do so, and training does not. */
  turns?: boolean;
  upsampler?: never;
  ownFlow?: never;
  conditioned?: never;
}

/** The taps of two blurs, which divide the mean into a base, a coarse band and a fine band. */
const WIDE = [1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2, 1];
const NARROW = [1, 2, 1];
/**
 * Brightness and two colour differences, as an orthonormal matrix.
 * Red, green and blue are too alike to learn quickly from.
 */
const OPPONENT = [
  [1, 1, 1],
  [1, 0, -1],
  [1, -2, 1],
].map((row) => row.map((value) => value / Math.hypot(...row)));

/** What the frames that reach a pixel have in common. Each is [C, H, W], or has one channel. */
interface Merged {
  mean: tf.Tensor;
  /** Of the noise in `mean`. */
  deviation: tf.Tensor;
  count: tf.Tensor;
  /** The variance of the blur that interpolation brought, along x and along y. */
  blurs: tf.Tensor[];
  /** How the values vary with each blur, which shows the detail that it took. */
  trends: tf.Tensor[];
  /**
   * The mean of the negative parts.
   * In the shadows it is zero only if the frames were clipped, which brightens them.
   */
  negative: tf.Tensor;
}

function merge(frames: tf.Tensor, given: tf.Tensor, noise: tf.Tensor): Merged {
  const [length, , height = 1, width = 1] = frames.shape;
  // The first frame is always in view, so no pixel is left without a value.
  const flow = tf.mul(given, tf.reshape(afterFirst(length), [-1, 1, 1, 1]));
  const fraction = tf.sub(flow, tf.floor(flow));
  const blurs = tf.split(tf.mul(fraction, tf.sub(1, fraction)), 2, 1);
  const terms = [
    tf.onesLike(blurs[0]),
    frames,
    tf.square(noise),
    tf.mean(tf.relu(tf.neg(frames)), 1, true),
    ...blurs,
    ...blurs.map((blur) => tf.mul(frames, blur)),
  ];
  const warp = new Sampler(movedPositions(channelsLast(flow)), [1, height, width]);
  const sums = channelsFirst(warp.scatter(channelsLast(tf.concat(terms, 1))));
  const depths = terms.map(({ shape }) => shape[1] ?? 1);
  const [count, ...others] = tf.split(sums, depths);
  const [mean, variance, negative, blurX, blurY, ...products] = others.map((sum) => tf.div(sum, count));
  return {
    mean,
    deviation: tf.sqrt(tf.div(variance, count)),
    count,
    blurs: [blurX, blurY],
    trends: [blurX, blurY].map((blur, axis) => tf.sub(products[axis], tf.mul(mean, blur))),
    negative,
  };
}

/** Blurs [C, H, W] by `taps` along each axis. */
function smooth(image: tf.Tensor, taps: number[]): tf.Tensor {
  const blur = (planes: tf.Tensor): tf.Tensor =>
    [1, taps.length].reduce((x, rows) => filterEach(x, taps, rows), tf.expandDims(planes, 3));
  return tf.reshape(tf.div(blur(image), blur(tf.onesLike(firstOf(image)))), image.shape);
}

/** [C, H, W] to [3, H, W]. Grey has no colour differences. */
function toOpponent(image: tf.Tensor): tf.Tensor {
  if (image.shape[0] === 1) return tf.concat([image, tf.zerosLike(image), tf.zerosLike(image)]);
  return tf.reshape(tf.matMul(OPPONENT, tf.reshape(image, [3, -1])), image.shape);
}

function fromOpponent(image: tf.Tensor, channels: number): tf.Tensor {
  if (channels === 1) return firstOf(image);
  return tf.reshape(tf.matMul(OPPONENT, tf.reshape(image, [3, -1]), true), image.shape);
}

function residual(layers: Convolutions, name: string, x: tf.Tensor): tf.Tensor {
  const width = x.shape[3] ?? 1;
  return tf.add(x, layers.linear(`${name}_b`, layers.relu(`${name}_a`, x, width), width));
}

/** Adds to `x` what the smaller levels, of `widths`, make of it. */
function withLevels(layers: Convolutions, x: tf.Tensor, [width, ...smaller]: number[]): tf.Tensor {
  if (!width) return x;
  const name = `level${smaller.length}`;
  const down = layers.linear(`${name}_down`, pixelUnshuffle(x, 2), width, { size: 1 });
  const inner = withLevels(layers, residual(layers, `${name}_first`, down), smaller);
  const up = layers.linear(`${name}_up`, residual(layers, `${name}_last`, inner), 4 * (x.shape[3] ?? 1), { size: 1 });
  return tf.add(x, pixelShuffle(up, 2));
}

/**
 * [N, H, W, C] turned by half.
 * The indices are running sums, because a list of constants could not follow a free axis.
 */
function turned(image: tf.Tensor): tf.Tensor {
  const backwards = (length: number): tf.Tensor => tf.cast(tf.cumsum(tf.ones([length]), 0, true, true), 'int32');
  return [1, 2].reduce((x, axis) => tf.gather(x, backwards(x.shape[axis]), axis), image);
}

/** frames and noise [F, C, H, W], and flow [F, 2, H, W], to the image [C, H, W]. */
export function mergeAndClean(
  layers: Convolutions,
  { channels, turns, widths: [width, ...smaller] }: MergingDesign,
  { frames, flow, noise }: Record<'frames' | 'flow' | 'noise', tf.Tensor>,
): tf.Tensor {
  const { mean, deviation, count, blurs, trends, negative } = merge(frames, flow, noise);
  const base = smooth(mean, WIDE);
  const soft = smooth(mean, NARROW);
  const typical = smooth(tf.mean(deviation, 0, true), WIDE);
  // Everything is in units of the noise nearby. The second term keeps the detail of a nearly clean burst in range.
  const unit = tf.add(tf.add(typical, tf.mul(tf.mean(tf.abs(base), 0, true), 0.02)), 1e-7);
  const rarity = tf.rsqrt(count);
  const scaled = (x: tf.Tensor, factor: tf.Tensor | number): tf.Tensor => tf.mul(x, tf.div(factor, unit));
  const fine = toOpponent(scaled(tf.sub(mean, soft), 1));
  const coarse = toOpponent(scaled(tf.sub(soft, base), 1));
  const ofColours = [
    scaled(tf.sub(tf.squeeze(firstOf(frames), [0]), mean), tf.mul(rarity, 0.3)),
    ...trends.map((trend) => scaled(trend, 4)),
    tf.sub(scaled(deviation, 1), 1),
    tf.sub(tf.mul(tf.log(tf.add(scaled(tf.relu(base), 1), 0.5)), 0.5), 0.7),
  ];
  const evidence = [
    fine,
    tf.mul(coarse, 0.5),
    ...ofColours.map(toOpponent),
    ...blurs.map((blur) => tf.sub(tf.mul(blur, 4), 0.5)),
    tf.sub(rarity, 0.4),
    scaled(negative, tf.mul(rarity, 2)),
  ];
  const input = channelsLast(tf.expandDims(tf.concat(evidence)));
  const unet = (x: tf.Tensor): tf.Tensor => {
    const features = residual(layers, 'full', withLevels(layers, layers.linear('first', x, width), smaller));
    return layers.linear('last', layers.relu('mixer', tf.leakyRelu(features, 0.3), width / 2), 9);
  };
  const output = turns ? tf.mul(tf.add(unet(input), turned(unet(turned(input)))), 0.5) : unet(input);
  // Where the scene is flat the noise must cancel exactly, which a factor on each band learns much sooner than a sum.
  const [added, ofFine, ofCoarse] = tf.split(channelsFirst(output), 3);
  const removed = tf.add(
    tf.mul(fine, tf.sigmoid(tf.mul(ofFine, 2))),
    tf.mul(coarse, tf.sigmoid(tf.sub(tf.mul(ofCoarse, 2), 2))),
  );
  return tf.add(mean, tf.mul(fromOpponent(tf.sub(tf.mul(added, 0.5), removed), channels), unit));
}
