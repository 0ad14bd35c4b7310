/**
 * A coherent beam behind an aperture. The pupil is A(u) exp(i phase(u)), with the phase linear in the settings; the
 * image is the squared modulus of its Fourier transform, blurred a little, on a background. M is the pupil's side.
 */
import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../../exporter/recorder.ts';
import type { Tensors } from '../../../../../exporter/trace.ts';
import { gridCoords } from '../../../../../numerics/image/grid.ts';
import type { Random } from '../../../../../numerics/random.ts';
import type { Arrays } from '../../../../../runtime/model/backend.ts';
import { arrayOf, dense, initDense, initStack, stack } from '../../../../core/layers.ts';

const WIDTH = 64;
/** The aperture's first radius, in a pupil that spans [-1, 1]. It is learned from there. */
export const APERTURE = 0.8;
/** Powers of (u, v) that bypass the network, so that tilt, defocus and astigmatism each move with one weight. */
const POWERS = [
  [1, 0],
  [0, 1],
  [2, 0],
  [0, 2],
  [1, 1],
  [3, 0],
  [2, 1],
  [1, 2],
  [0, 3],
];
/** Radians per unit of weight. Phases span tens of radians, while Adam moves every weight at one pace. */
const POLYNOMIAL_UNIT = 4;

export interface WaveConfig {
  /** [width, height] of the computed image. */
  size: number[];
  /** The image's half-width and half-height, the longer being 1. */
  extent: number[];
  pupil: number;
  /** The transform's kernel is exp(-i scale u.x). */
  scale: number;
  /** The light in one image, as a sum of intensities. */
  flux: number;
}

/** What the data suggests, in the units of `extent`. */
export interface WaveGuess {
  centre: number[];
  /** [P][2]: how far one standard deviation of each setting moves the beam. */
  shifts: number[][];
  /** The radius of the defocused disc. */
  radius: number;
  background: number;
}

export function initWave({ scale }: WaveConfig, guess: WaveGuess, random: Random): Arrays {
  // A ray through u lands at x = grad phase(u) / scale. The maps are: log amplitude, phase at rest, phase per setting.
  const defocus = guess.radius / (2 * APERTURE);
  const maps = [[], [...guess.centre, defocus, defocus], ...guess.shifts];
  const number = (value: number): Arrays[string] => arrayOf([1], () => value);
  return {
    ...initStack('pupil', [2, WIDTH, WIDTH], random, { weight: 6, bias: Math.PI }, { weight: Math.sqrt(3 / WIDTH) }),
    ...initDense('maps', WIDTH, maps.length, random, { weight: 0.01, bias: 0 }),
    polynomial: arrayOf(
      [POWERS.length, maps.length],
      (i) => (scale * (maps[i % maps.length][Math.floor(i / maps.length)] ?? 0)) / POLYNOMIAL_UNIT,
    ),
    radius: number(0),
    edge: number(0),
    blur: number(0),
    gain: number(0),
    gain_slopes: arrayOf([guess.shifts.length, 1], () => 0),
    background: number(100 * guess.background),
  };
}

function constant(shape: number[], valueAt: (row: number, column: number) => number): tf.Tensor {
  return tf.tensor(arrayOf(shape, (i) => valueAt(Math.floor(i / shape[1]), i % shape[1])).data, shape);
}

/** amplitude [M M], of unit power; phase [B, M M] */
function pupilOf(weights: Tensors, side: number, settings: tf.Tensor): { amplitude: tf.Tensor; phase: tf.Tensor } {
  const points = side * side;
  const u = gridCoords([side, side]);
  const powers = constant([points, POWERS.length], (i, k) => u[2 * i] ** POWERS[k][0] * u[2 * i + 1] ** POWERS[k][1]);
  const smooth = dense(weights, 'maps', stack(weights, 'pupil', tf.tensor(u, [points, 2]), tf.sin));
  const maps = tf.add(smooth, tf.matMul(powers, tf.mul(weights.polynomial, POLYNOMIAL_UNIT))); // [M M, 2 + P]
  const [shading, rest, slopes] = tf.split(maps, [1, 1, settings.shape[1] as number], 1);

  const inside = tf.sub(
    tf.add(APERTURE, tf.mul(weights.radius, 0.2)),
    constant([points, 1], (i) => Math.hypot(u[2 * i], u[2 * i + 1])),
  );
  const aperture = tf.sigmoid(tf.mul(inside, tf.mul(tf.exp(weights.edge), side)));
  const raw = tf.reshape(tf.mul(aperture, tf.exp(tf.mul(shading, 0.1))), [points]);
  return {
    amplitude: tf.mul(raw, tf.rsqrt(tf.add(tf.sum(tf.square(raw)), 1e-9))),
    phase: tf.add(tf.matMul(settings, slopes, false, true), tf.reshape(rest, [points])),
  };
}

/** [2 M, n] twice: what [real; imaginary] is multiplied by to give the transform's real and its imaginary part. */
function transform({ size, extent, pupil, scale }: WaveConfig, axis: number): tf.Tensor[] {
  const [u, x] = [gridCoords([pupil]), gridCoords([size[axis]])];
  return [0, 1].map((part) =>
    constant([2 * pupil, size[axis]], (row, column) => {
      const quarterTurns = Math.floor(row / pupil) - part;
      return Math.cos(scale * u[row % pupil] * x[column] * extent[axis] - (quarterTurns * Math.PI) / 2);
    }),
  );
}

/** [n, n], a Gaussian whose rows sum to 1 */
function blurMatrix(weights: Tensors, length: number): tf.Tensor {
  const exponent = tf.mul(
    constant([length, length], (i, j) => -2 * (i - j) ** 2),
    tf.exp(tf.mul(weights.blur, -2)),
  );
  // The floor keeps far tails from becoming denormal numbers, which are a hundred times slower to multiply.
  const kernel = tf.exp(tf.maximum(exponent, -25));
  return tf.div(kernel, tf.sum(kernel, 1, true));
}

/** settings [B, P] to images [h, B, w]. With the rows outermost, every product is one plain matrix product. */
export function waveImages(weights: Tensors, config: WaveConfig, settings: tf.Tensor): tf.Tensor {
  const { pupil: side, size, extent, scale, flux } = config;
  const [width, height] = size;
  const { amplitude, phase } = pupilOf(weights, side, settings);
  const power = named('fourier', () => {
    const angle = tf.transpose(tf.reshape(phase, [-1, side, side]), [1, 0, 2]); // [M, B, M]
    const parts = [tf.cos, tf.sin].map((part) => tf.mul(part(angle), tf.reshape(amplitude, [side, 1, side])));
    const field = tf.reshape(tf.concat(parts, 2), [-1, 2 * side]); // [M B, 2 M]
    const halves = transform(config, 0).map((matrix) => tf.reshape(tf.matMul(field, matrix), [side, -1]));
    const alongX = tf.concat(halves); // [2 M, B w]
    const [real, imaginary] = transform(config, 1).map((matrix) => tf.matMul(matrix, alongX, true)); // [h, B w]
    return tf.add(tf.square(real), tf.square(imaginary));
  });
  const blurred = named('blur', () => {
    const alongY = tf.reshape(tf.matMul(blurMatrix(weights, height), power), [-1, width]); // [h B, w]
    return tf.reshape(tf.matMul(alongY, blurMatrix(weights, width), false, true), [height, -1, width]);
  });
  // By Parseval, the power sums to the number of pixels in one period of the transform.
  const periodArea = ((Math.PI * side) / scale) ** 2 * (width / (2 * extent[0])) * (height / (2 * extent[1]));
  const gain = tf.exp(tf.mul(tf.add(weights.gain, tf.matMul(settings, weights.gain_slopes)), 0.2)); // [B, 1]
  return tf.add(tf.mul(blurred, tf.mul(gain, flux / periodArea)), tf.mul(weights.background, 0.01));
}
