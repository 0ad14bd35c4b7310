/** Between the user's values and the network's, which are of order 1 and perhaps in another colour space. */

import * as tf from '@tensorflow/tfjs-core';
import { LUMA } from '../../../../formats/colour-spaces.ts';
import type { Image } from '../../../../formats/image.ts';
import { mixChannels } from '../../../../numerics/image/colour.ts';
import { moments } from '../../../../numerics/metrics.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';

/** user = offset + scale x network, the latter first turned into RGB if it is `ycbcr`. */
export interface Units {
  offset: number;
  scale: number;
  ycbcr: boolean;
}

/** Rows give Y, Cb and Cr (ITU-R BT.601, as in JPEG). Chroma is centred on zero, so that zero is black. */
const TO_YCBCR = [LUMA, [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]];
const TO_RGB = [
  [1, 0, 1.402],
  [1, -0.344136, -0.714136],
  [1, 1.772, 0],
];

/** An image's range becomes 0 to 1. A 1D signal swings about its mean by at most 1. */
export function unitsFor({ data, size }: Image, [low, high]: [number, number], ycbcr: boolean): Units {
  const offset = size.length === 1 ? moments(data).mean : low;
  return { offset, scale: Math.max(high - offset, offset - low) || 1, ycbcr };
}

/** What a model's values are multiplied by to give a signal's: the original's models give pictures from 0 to 1. */
export function factorFor({ recipe }: ModelCard, { eightBit }: { eightBit: boolean }): number {
  return recipe.isNormalised && eightBit ? 255 : 1;
}

export function toNetworkUnits(samples: Image, { offset, scale, ycbcr }: Units): Image {
  const scaled = { ...samples, data: samples.data.map((value) => (value - offset) / scale) };
  return ycbcr ? mixChannels(scaled, TO_YCBCR) : scaled;
}

export function toUserUnits(samples: Image, { offset, scale, ycbcr }: Units): Image {
  const plain = ycbcr ? mixChannels(samples, TO_RGB) : samples;
  return { ...plain, data: plain.data.map((value) => offset + scale * value) };
}

/** A stage's output [N, C] in the user's units, but for the offset, which is added once to the sum. */
export function scaleOutput(output: tf.Tensor, { scale, ycbcr }: Units): tf.Tensor {
  return tf.mul(ycbcr ? tf.matMul(output, tf.tensor2d(TO_RGB), false, true) : output, scale);
}
