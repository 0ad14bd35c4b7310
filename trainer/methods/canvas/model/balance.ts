/**
 * The `balanced` initialisation. Unscaled normal weights give noise in a deep network and a flat colour in a saturated
 * one. So, as in LSUV (Mishkin and Matas, 2016), each layer is measured on the picture and rescaled before the next.
 * The spreads that it aims for, and the palette, are drawn from the seed: that is what makes seeds differ in character.
 */
import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { type Design, seededLatent } from './design.ts';
import { type Architecture, type DenseOptions, type Layers, runNetwork } from './networks.ts';
import { layersOf } from './weights.ts';

/** Samples per axis on which layers are measured, by the number of axes. */
const PROBE_SIDE: Record<number, number> = { 2: 32, 3: 10 };
/** Keeps a layer that is constant over the picture from being divided by zero. */
const LEAST_VARIANCE = 1e-8;

/** The hue of orange, in radians from red. */
const WARM = Math.PI / 6;

type Span = [number, number];

/** What a hidden layer's spread is drawn from. Before a step it sharpens edges; before a wave it adds ripples. */
const spreads: Record<Design['network'], { step: Span; wave: Span; other: Span }> = {
  mlp: { step: [8, 60], wave: [1, 3], other: [3, 10] },
  conv: { step: [2, 12], wave: [0.8, 2], other: [1.5, 5] },
  ws: { step: [10, 60], wave: [1.5, 3.5], other: [4, 12] },
  simple: { step: [1.5, 4], wave: [1.5, 4], other: [1.5, 4] },
  siren: { step: [2, 8], wave: [1, 1.9], other: [1, 3] },
};

function spanOf({ network }: Design, { role, before = 'none' }: DenseOptions): Span {
  if (role === 'position') return network === 'ws' || network === 'siren' ? [0.3, 1.2] : [0.5, 2.5];
  if (['tanh', 'hardtanh', 'sigmoid'].includes(before)) return spreads[network].step;
  return ['sin', 'cos', 'gauss'].includes(before) ? spreads[network].wave : spreads[network].other;
}

function logUniform(random: Random, low: number, high: number): number {
  return low * (high / low) ** random.uniform();
}

/** What unit-variance features [C] become: lightness, and a main and a weaker direction of hue, about a tint. */
function palette(random: Random, channels: number): { mixing: number[][]; tint: number[] } {
  const hue = (angle: number, strength: number): number[] =>
    [0, 1, 2].map((c) => strength * Math.cos(angle - (2 * Math.PI * c) / 3));
  // Hues drawn evenly give green against magenta, which is harsh, as often as warm against cool.
  const main = WARM + 0.55 * random.normal();
  const base = WARM + Math.PI * random.integer(2) + 0.75 * random.normal();
  const contrast = random.uniform(1, 1.8);
  const lightness = random.uniform(-0.8, 0.8);
  const mixing = [
    [...hue(base + random.normal(), random.uniform(0, 0.6)).map((value) => value + contrast), 0],
    [...hue(main, random.uniform(0.5, 1.3)), 0],
    [...hue(main + Math.PI / 2, random.uniform(0.05, 0.4)), 0],
    [0, 0, 0, 1.5],
  ];
  const tint = [...hue(base, random.uniform(0.2, 1.1)).map((value) => value + lightness), 1];
  return { mixing: mixing.slice(0, channels).map((row) => row.slice(0, channels)), tint: tint.slice(0, channels) };
}

/** A layer's new weight [inputs, K] and bias [K], given its input `rows` [R, inputs] and its drawn `weight`. */
function rescaled(
  design: Design,
  name: string,
  rows: tf.Tensor,
  weight: tf.Tensor,
  options: DenseOptions,
): tf.Tensor[] {
  const { role = 'hidden', omega = 1 } = options;
  const units = Number(weight.shape[1]);
  const random = new Random(design.weightSeed, 'balance', name);
  const drawn = (draw: () => number): tf.Tensor => tf.tensor1d(Array.from({ length: units }, draw));
  if (role === 'latent') return [tf.mul(weight, 0.7), drawn(() => 0.5 * random.normal())];

  const mean = tf.mean(rows, 0, true); // [1, inputs]
  const variances = tf.mean(tf.square(tf.matMul(tf.sub(rows, mean), weight)), 0); // [K]
  const centred = (scaled: tf.Tensor, offsets: tf.Tensor): tf.Tensor[] => [
    scaled,
    tf.sub(offsets, tf.reshape(tf.matMul(mean, scaled), [units])),
  ];
  if (role === 'output') {
    const { mixing, tint } = palette(random, units);
    const standard = tf.mul(weight, tf.rsqrt(tf.add(variances, LEAST_VARIANCE)));
    // `simple` ends in a sine, which would wrap strong colours round.
    const gain = design.network === 'simple' ? 0.5 : 1;
    return centred(tf.matMul(standard, tf.mul(tf.tensor2d(mixing), gain)), tf.mul(tf.tensor1d(tint), gain));
  }
  const spread = (design.initStd * logUniform(random, ...spanOf(design, options))) / omega;
  const gain = tf.mul(tf.rsqrt(tf.add(tf.mean(variances), LEAST_VARIANCE)), spread);
  const [even, bias] = centred(
    tf.mul(weight, gain),
    drawn(() => 0.7 * spread * random.normal()),
  );
  // Uneven units put crisp lines among soft washes.
  const emphasis = drawn(() => Math.exp(0.7 * random.normal() - 0.3));
  return [tf.mul(even, emphasis), tf.mul(bias, emphasis)];
}

/** Measured at scale 1 on the seed's own latent and the whole picture, so that no view changes the weights. */
export function balance(architecture: Architecture, axes: number, drawn: Arrays): Promise<Arrays> {
  const { network, initStd } = architecture.design;
  // These two have gentler activations in 3D than in 2D.
  const boost = axes === 3 && (network === 'mlp' || network === 'ws') ? 1.4 : 1;
  const design = { ...architecture.design, scale: 1, initStd: boost * initStd };
  const coords = gridCoords(new Array(axes).fill(PROBE_SIDE[axes]));
  return compute({ coords: { data: coords, shape: [coords.length / axes, axes] } }, (inputs) => {
    const weights: Tensors = {};
    const original = (name: string): tf.Tensor => tf.tensor(drawn[name].data, drawn[name].shape);
    const layers: Layers = {
      dense(name, x, outputs, options = {}) {
        // A layer that is used several times is set by its first use.
        if (!weights[`${name}_weight`]) {
          const rows = tf.reshape(x, [-1, Number(x.shape[2])]);
          const [weight, bias] = rescaled(design, name, rows, original(`${name}_weight`), options);
          Object.assign(weights, { [`${name}_weight`]: weight }, options.bias !== false && { [`${name}_bias`]: bias });
        }
        return layersOf(weights).dense(name, x, outputs, options);
      },
      scalar(name) {
        // A factor of up to 10 on one axis would turn every picture into stripes.
        weights[name] = name.endsWith('_scale') ? tf.pow(original(name), 0.3) : original(name);
        return weights[name];
      },
    };
    const latent = tf.tensor(seededLatent(design, axes), [1, design.latentSize]);
    runNetwork({ ...architecture, design }, layers, inputs.coords, latent);
    return weights;
  });
}
