/** A burst network's first weights. */
import * as tf from '@tensorflow/tfjs-core';
import { trace } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import { mapValues } from '../../../core/weights.ts';
import type { WeightSpec } from './convolutions.ts';
import { burstNetwork, type DeepRepDesign, type Design, inputShapes } from './network.ts';

export function listWeights(design: Design): Record<string, WeightSpec> {
  const specs: Record<string, WeightSpec> = {};
  const note = (name: string, spec: WeightSpec): tf.Tensor => {
    specs[name] = spec;
    return tf.zeros(spec.shape);
  };
  trace({
    inputs: inputShapes(design, [2, 16, 16]),
    run: ({ frames, flow, noise }) => burstNetwork(design, note, { frames, flow, noise }),
  });
  return specs;
}

function draw({ shape, fanIn, copies }: WeightSpec, random: Random): FloatArray {
  if (!copies) return arrayOf(shape, () => random.uniform(-1, 1) / Math.sqrt(fanIn));
  const outputs = shape[3];
  const distinct = shape[3] / copies;
  const { data } = arrayOf([fanIn, distinct], () => random.normal() * Math.sqrt(2 / fanIn));
  return arrayOf(shape, (i) => data[Math.floor(i / outputs) * distinct + (i % distinct)]);
}

/**
 * Makes the latent's first channels the image itself. Training then starts from the aligned least-squares mean of the
 * frames, instead of spending its first thousands of steps on finding it.
 */
function startAsLeastSquares(weights: Arrays, design: DeepRepDesign): void {
  const colours = design.upsampler ? 3 : design.channels;
  /** Makes `output` of a layer a sum of inputs, each [channel, weight, tap]; the tap defaults to the centre. */
  const connect = (name: string, output: number, ...inputs: number[][]): void => {
    const { data, shape } = weights[`${name}_weight`];
    for (let i = output; i < data.length; i += shape[3]) data[i] = 0;
    for (const [input, weight = 1, tap = (shape[0] * shape[1]) >> 1] of inputs) {
      data[(tap * shape[2] + input) * shape[3] + output] = weight;
    }
  };
  // The other features see nothing of the image at first, so the two least-squares problems start apart.
  const formation = weights.formation_weight;
  for (let i = 0; i < formation.data.length; i++) {
    if (Math.floor(i / design.features) % design.latent < colours) formation.data[i] = 0;
  }
  weights.weights_out_bias.data.fill(1);
  if (!design.upsampler) {
    for (let colour = 0; colour < colours; colour++) {
      connect('start', colour, [colour]);
      connect('formation', colour, [colour]);
    }
    return;
  }
  for (const [plane, colour] of [0, 1, 1, 2].entries())
    connect('formation', plane, [colour, 1, 3 * (plane >> 1) + (plane & 1)]);
  for (let copy = 0; copy < 4; copy++) {
    const red = copy * design.latent;
    connect('start', red, [0]);
    connect('start', red + 1, [1, 0.5], [2, 0.5]);
    connect('start', red + 2, [3]);
  }
}

export function initialWeights(design: Design, seed: number): Arrays {
  const weights = mapValues(listWeights(design), (spec, name) => draw(spec, new Random(seed, name)));
  weights.prior?.data.fill(1);
  if (design.conditioned) startAsLeastSquares(weights, design);
  return weights;
}
