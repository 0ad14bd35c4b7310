/** The losses of a fit, on values from -1 to 1, and the batches that they need. */

import * as tf from '@tensorflow/tfjs-core';
import { z } from 'zod';
import { product } from '../../../../formats/array.ts';
import { shown } from '../../../../formats/options.ts';
import type { Random } from '../../../../numerics/random.ts';
import { meanSquare, total } from '../../../core/layers.ts';

/** Weights by name: `l1`, `l2`, `ssim`, and `output` for the mean square of the output. */
export type LossWeights = Record<string, number>;

const names = ['l1', 'l2', 'ssim', 'output'];

/** SSIM's Gaussian window and constants (Wang et al., 2004), for a range of 2. */
const SIGMA = 1.5;
const C1 = 0.02 ** 2;
const C2 = 0.06 ** 2;
/** The sides of the window and of a patch, by the number of axes. */
const sides: Record<number, { window: number; patch: number }> = {
  2: { window: 11, patch: 16 },
  3: { window: 5, patch: 8 },
};

function weightRule(name: string): z.ZodType<number> {
  return z.number({ error: ({ input }) => `The ${name} loss has weight ${shown(input)}: give 0 or more.` }).min(0);
}

function unshipped(name: string, network: string): z.ZodType<number> {
  const need = `The ${name} loss needs the trained weights of ${network}, which fieldcast does not ship`;
  return z.literal(0, `${need}: set its weight to 0. The nearest in spirit is ssim.`);
}

export const lossSchema = z
  .object({
    ...Object.fromEntries(names.map((name) => [name, weightRule(name)])),
    perceptual: unshipped('perceptual', 'LPIPS'),
    lpips: unshipped('lpips', 'LPIPS'),
    discriminator: unshipped('discriminator', 'a VQGAN discriminator'),
  })
  .partial()
  .catchall(
    z.custom(() => false, {
      error: ({ path }) => `There is no loss "${String(path?.at(-1))}": use ${names.join(', ')}.`,
    }),
  )
  .refine(
    ({ l1, l2, ssim }) => l1 || l2 || ssim,
    'No loss compares the canvas with the image: give l1, l2 or ssim a weight above 0.',
  );

/** The block of neighbours that a batch is made of: single samples, unless SSIM needs windows. */
export function patchOf({ ssim }: LossWeights, size: number[]): number[] {
  return size.map((length) => (ssim ? Math.min(length, sides[size.length].patch) : 1));
}

function positionIn(size: number[], index: number): number[] {
  return size.map((length, axis) => Math.floor(index / product(size.slice(0, axis))) % length);
}

/** Returns a function that draws the flat indices of `count` patches, one patch after another. */
export function patchSampler(size: number[], patch: number[], count: number): (random: Random) => Float64Array {
  const strides = size.map((_, axis) => product(size.slice(0, axis)));
  const offsets = Array.from({ length: product(patch) }, (_, i) =>
    positionIn(patch, i).reduce((sum, position, axis) => sum + position * strides[axis], 0),
  );
  return (random) => {
    const indices = new Float64Array(count * offsets.length);
    for (let at = 0; at < indices.length; ) {
      let corner = 0;
      for (let axis = 0; axis < size.length; axis++) {
        // Patches that would hang over the edge are pushed inside, or the border would hardly be seen.
        const start = random.integer(size[axis] + patch[axis] - 1) - patch[axis] + 1;
        corner += strides[axis] * Math.max(0, Math.min(start, size[axis] - patch[axis]));
      }
      for (const offset of offsets) indices[at++] = corner + offset;
    }
    return indices;
  };
}

/** [samples of a patch, windows]: each column is one placing of the window, and sums to 1. */
function windowsOf(patch: number[]): tf.Tensor {
  const window = patch.map((length) => Math.min(length, sides[patch.length].window));
  const placings = patch.map((length, axis) => length - window[axis] + 1);
  const columns = Array.from({ length: product(placings) }, (_, column) => {
    const corner = positionIn(placings, column);
    const weights = Array.from({ length: product(patch) }, (_, sample) => {
      const away = positionIn(patch, sample).map((position, axis) => position - corner[axis] - (window[axis] - 1) / 2);
      const isInside = away.every((distance, axis) => Math.abs(distance) < window[axis] / 2);
      return isInside ? Math.exp(-(Math.hypot(...away) ** 2) / (2 * SIGMA ** 2)) : 0;
    });
    const mass = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => weight / mass);
  });
  return tf.tensor2d(columns[0].map((_, sample) => columns.map((column) => column[sample])));
}

/** The mean SSIM of two batches of patches, each [patches x samples, C]. */
function similarity(a: tf.Tensor, b: tf.Tensor, patch: number[]): tf.Tensor {
  const windows = windowsOf(patch);
  const samples = product(patch);
  // SSIM compares brightness as a ratio, so black has to be zero.
  const [x, y] = [a, b].map((values) => {
    const patches = tf.reshape(tf.add(values, 1), [-1, samples, Number(values.shape[1])]);
    return tf.reshape(tf.transpose(patches, [0, 2, 1]), [-1, samples]); // [patches x C, samples]
  });
  const local = (values: tf.Tensor): tf.Tensor => tf.matMul(values, windows); // [patches x C, windows]
  const meanX = local(x);
  const meanY = local(y);
  const cross = tf.mul(meanX, meanY);
  const squares = tf.add(tf.square(meanX), tf.square(meanY));
  const covariance = tf.sub(local(tf.mul(x, y)), cross);
  const variances = tf.sub(local(tf.add(tf.square(x), tf.square(y))), squares);
  const brightness = tf.div(tf.add(tf.mul(cross, 2), C1), tf.add(squares, C1));
  return tf.mean(tf.mul(brightness, tf.div(tf.add(tf.mul(covariance, 2), C2), tf.add(variances, C2))));
}

/** `output` and `target` are [patches x samples, C]. */
export function lossOf(weights: LossWeights, patch: number[], output: tf.Tensor, target: tf.Tensor): tf.Tensor {
  const terms: Record<string, () => tf.Tensor> = {
    l1: () => tf.mean(tf.abs(tf.sub(output, target))),
    l2: () => meanSquare(output, target),
    ssim: () => tf.sub(1, similarity(output, target, patch)),
    output: () => tf.mean(tf.square(output)),
  };
  return total(names.filter((name) => weights[name]).map((name) => tf.mul(terms[name](), weights[name])));
}
