/** Draws a network's weights by running it once, and runs it with weights that exist. */
import * as tf from '@tensorflow/tfjs-core';
import { named } from '../../../../exporter/recorder.ts';
import { type Tensors, trace } from '../../../../exporter/trace.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import type { Design } from './design.ts';
import { type Architecture, type DenseOptions, type Layers, runNetwork } from './networks.ts';

export function layersOf(weights: Tensors): Layers {
  return {
    dense: (name, x, outputs, { omega = 1 } = {}) =>
      named(name, () => {
        const [latents, points, inputs] = x.shape;
        const bias = weights[`${name}_bias`] ?? 0;
        const rows = tf.add(tf.matMul(tf.reshape(x, [-1, inputs]), weights[`${name}_weight`]), bias);
        return tf.reshape(tf.mul(rows, omega), [latents, points, outputs]);
      }),
    scalar: (name) => weights[name],
  };
}

type Draw = (random: Random) => number;

interface Distributions {
  weight: Draw;
  bias?: Draw;
}

function within(bound: number): Draw {
  return (random) => random.uniform(-bound, bound);
}

function distributions(design: Design, fanIn: number, role: DenseOptions['role']): Distributions {
  const { init, network, initMean, initStd, initMin, initMax } = design;
  if (init === 'normal') return { weight: (random) => initMean + initStd * random.normal() };
  if (init === 'uniform') return { weight: (random) => random.uniform(initMin, initMax) };
  if (init === 'siren') {
    const draw = within(role === 'position' ? 1 / fanIn : Math.sqrt(6 / fanIn));
    return { weight: draw, bias: draw };
  }
  const weight: Draw = (random) => random.normal() / Math.sqrt(fanIn);
  return init === 'dip' && network === 'conv' ? { weight, bias: within(1 / Math.sqrt(fanIn)) } : { weight };
}

/** A fit starts best from flat grey, and from modulations that change nothing. */
function neutralStart({ network }: Design, role: DenseOptions['role']): Distributions | undefined {
  if (role === 'output') return { weight: () => 0 };
  return network === 'siren' && role === 'latent' ? { weight: () => 0, bias: () => 1 } : undefined;
}

/** Fresh weights. For `balanced` they are those of `dip`, which `balance` then adjusts. */
export function drawWeights(architecture: Architecture, axes: number): Arrays {
  const { design, isFitted } = architecture;
  const weights: Arrays = {};
  const layers: Layers = {
    dense(name, x, outputs, { role, bias: hasBias = true, fanIn } = {}) {
      const [latents, points, inputs] = x.shape;
      const neutral = isFitted ? neutralStart(design, role) : undefined;
      const { weight, bias = () => 0 } = neutral ?? distributions(design, fanIn ?? inputs, role);
      // Each unit has its own stream, so a fourth channel leaves the other three as they were.
      const units = Array.from({ length: outputs }, (_, unit) => new Random(design.weightSeed, name, unit));
      weights[`${name}_weight`] = arrayOf([inputs, outputs], (i) => weight(units[i % outputs]));
      if (hasBias) weights[`${name}_bias`] = arrayOf([outputs], (unit) => bias(units[unit]));
      return tf.zeros([latents, points, outputs]);
    },
    scalar(name, low, high) {
      weights[name] = arrayOf([1], () => new Random(design.weightSeed, name).uniform(low, high));
      return tf.scalar(0);
    },
  };
  trace({
    inputs: { coords: [1, axes], latent: [1, design.latentSize] },
    run: ({ coords, latent }) => ({ value: runNetwork(architecture, layers, coords, latent) }),
  });
  return weights;
}
