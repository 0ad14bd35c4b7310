/** The first layer of a periodic network: whole numbers of cycles per period, so that the sum tiles exactly. */

import type { FloatArray } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Random } from '../../../../numerics/random.ts';
import { arrayOf } from '../../../core/layers.ts';
import { layerName, type Network } from './network.ts';

/** The cycles along each axis of every unit in a trained stage. */
function cyclesOf({ weights, period }: Network, stage: number): number[][] {
  const { data, shape } = weights[`${layerName(stage, 0)}_weight`];
  const [axes, width] = shape;
  const cycles = (unit: number, axis: number): number =>
    Math.round((data[axis * width + unit] * period) / (2 * Math.PI));
  return Array.from({ length: width }, (_, unit) => Array.from({ length: axes }, (__, axis) => cycles(unit, axis)));
}

/** A wave and its opposite are alike, so an image takes only those that run to the right. */
function cyclesAt(index: number, axes: number, most: number): number[] {
  const side = 2 * most + 1;
  return axes === 1 ? [index - most] : [Math.floor(index / side), (index % side) - most];
}

/** How many vectors there are of at most `most` cycles, zero included. */
function latticeSize(axes: number, most: number): number {
  return (2 * most + 1) * (axes === 1 ? 1 : most + 1);
}

/** The lowest omega_0 that offers `count` frequencies. */
export function omegaOffering(count: number, axes: number): number {
  let most = 1;
  while (latticeSize(axes, most) <= count) most++;
  return most;
}

/**
 * Distinct frequencies [D, width] in radians per unit, none of them zero.
 *
 * @param mayRepeat whether those of earlier stages may be drawn again
 */
export function drawFrequencies(
  network: Network,
  stage: number,
  omega: number,
  mayRepeat: boolean,
  random: Random,
): FloatArray {
  const axes = network.domain.length;
  const width = network.widths[stage][0];
  const most = Math.floor(omega);
  const earlier = Array.from({ length: mayRepeat ? 0 : stage }, (_, other) => cyclesOf(network, other)).flat();
  const taken = new Set([new Array(axes).fill(0), ...earlier].map(String));
  const drawn = random
    .choose(latticeSize(axes, most), width + taken.size)
    .map((index) => cyclesAt(index, axes, most))
    .filter((cycles) => !taken.has(String(cycles)));
  if (drawn.length < width) {
    throw new InputError(
      `Stage ${stage + 1} needs ${width} periodic frequencies, but omega_0 = ${omega} leaves ${drawn.length}: ` +
        'raise omega_0, or lower the first width in hidden_features.',
    );
  }
  return arrayOf([axes, width], (i) => (2 * Math.PI * drawn[i % width][Math.floor(i / width)]) / network.period);
}
