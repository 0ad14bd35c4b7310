/** The flow network that the `customflow` presets train together with the rest. Sides must be multiples of 8. */
import * as tf from '@tensorflow/tfjs-core';
import { type Convolutions, filterEach } from './convolutions.ts';
import { afterFirst, enlargeBilinear, firstOf, locate, movedPositions, pixelPositions, Sampler } from './sampling.ts';

/** The layers' output is multiplied by this, so that small weights can give flows of many pixels. */
const FLOW_UNIT = 20;

/** The mean product of 3 x 3 patches, at each whole offset within `radius`: [F, H, W, (2 radius + 1)²] */
function correlation(own: tf.Tensor, other: tf.Tensor, radius: number): tf.Tensor {
  const [frames, height, width, channels] = own.shape;
  const { x, y } = pixelPositions(frames, height, width);
  const table = tf.reshape(other, [-1, channels]);
  const side = 2 * radius + 1;
  const costs = Array.from({ length: side * side }, (_, i) => {
    const at = { x: tf.add(x, (i % side) - radius), y: tf.add(y, Math.floor(i / side) - radius) };
    const { rows, inside } = locate(at, other.shape);
    return tf.mul(tf.mean(tf.mul(own, tf.reshape(tf.gather(table, rows), own.shape)), 3), inside);
  });
  return filterEach(tf.stack(costs, 3), new Array(9).fill(1 / 9));
}

/** frames [F, H, W, C] to flow [F, H, W, 2], which is zero for the first. `asOriginal` is that of the design. */
export function flowNetwork(layers: Convolutions, frames: tf.Tensor, asOriginal = false): tf.Tensor {
  const halving = { stride: 2, onEven: asOriginal };
  const half = layers.relu('flow_half', layers.stack('flow_full', frames, { width: 32, blocks: 1 }), 32, halving);
  const quarter = layers.relu('flow_quarter', layers.blocks('flow_half', half, 1), 32, halving);
  const fine = layers.relu('flow_fine', layers.blocks('flow_quarter', quarter, 4), 64);
  const coarse = layers.relu('flow_coarse', fine, 64, halving);

  /** The features that stay in place, and those that are searched. The original searches each frame, not the first. */
  const pairOf = (level: tf.Tensor): tf.Tensor[] =>
    asOriginal ? [tf.add(tf.zerosLike(level), firstOf(level)), level] : [level, firstOf(level)];
  function predict(name: string, [own, other]: tf.Tensor[], radius: number): tf.Tensor {
    const mean = correlation(own, other, radius);
    const joined = tf.concat([asOriginal ? tf.mul(mean, 9 * (own.shape[3] ?? 1)) : mean, own], 3);
    return layers.linear(`${name}_out`, layers.relu(`${name}_b`, layers.relu(`${name}_a`, joined, 128), 64), 2);
  }

  const guess = tf.mul(enlargeBilinear(predict('flow_guess', pairOf(coarse), 3), 2), 2);
  const [own, other] = pairOf(fine);
  const warp = new Sampler(movedPositions(asOriginal ? guess : tf.mul(guess, FLOW_UNIT)), other.shape.slice(0, 3));
  const refined = tf.add(guess, predict('flow_refine', [own, warp.sample(other)], 2));
  const isLater = afterFirst(frames.shape[0]);
  return tf.mul(enlargeBilinear(refined, 4), tf.reshape(tf.mul(isLater, 4 * FLOW_UNIT), [-1, 1, 1, 1]));
}
