/** An MR-Net as a field whose one setting is the level of detail, and back. */
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../../../exporter/field.ts';
import type { Tensors } from '../../../../exporter/trace.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { readModelFile, readWeights } from '../../../../runtime/model/file.ts';
import { scaleOutput, type Units } from '../data/units.ts';
import { type Architecture, type Jet, type Network, parameterCount, positionOf, runStage } from './network.ts';

export type Description = Pick<ModelCard, 'grid' | 'range' | 'eightBit' | 'quality' | 'recipe'>;

/** At the level of detail `lod` [B, 1], stage k, from 0, has the weight clamp(lod - k, 0, 1). */
function blend(network: Network, units: Units, weights: Tensors, coords: tf.Tensor, lod: tf.Tensor): tf.Tensor {
  const position = positionOf(network, coords);
  let carried: Jet | undefined;
  const outputs = network.widths.map((_, stage) => {
    const { output, features } = runStage(network, weights, stage, position, carried);
    carried = features;
    return tf.reshape(scaleOutput(output.value, units), [1, -1]); // [1, N x C]
  });
  const shares = tf.clipByValue(tf.sub(lod, [...outputs.keys()]), 0, 1); // [B, stages]
  const sum = tf.matMul(shares, tf.concat(outputs, 0)); // [B, N x C]
  return tf.add(tf.reshape(sum, [lod.shape[0], coords.shape[0], network.channels]), units.offset);
}

export function exportMrNet(network: Network, units: Units, description: Description): Uint8Array {
  const { weights, ...architecture } = network;
  const stages = network.widths.length;
  const variant = network.model === 'siren' ? 'SIREN' : `${network.model}-Net`;
  return exportField({
    card: {
      kind: 'mrnet',
      channels: network.channels,
      params: [{ name: 'lod', unit: '', min: 0, max: stages, default: stages }],
      ...description,
      recipe: { variant, parameters: parameterCount(network), architecture, units, ...description.recipe },
    },
    weights,
    forward: (tensors, coords, lod) => ({ value: blend(network, units, tensors, coords, lod) }),
  });
}

export function importMrNet(bytes: Uint8Array, name: string): { network: Network; units: Units; card: ModelCard } {
  const file = readModelFile(bytes, name);
  const { card } = file;
  const { architecture, units } = card.recipe as { architecture?: Architecture; units?: Units };
  if (card.kind !== 'mrnet' || !architecture || !units) {
    throw new InputError(`${name} is a ${card.kind} model: give one made by "train mrnet".`);
  }
  const stored = Object.entries(readWeights(file)).filter(([key]) => /^stage\d+_[a-z\d]+_(weight|bias)$/.test(key));
  return { network: { ...architecture, weights: Object.fromEntries(stored) }, units, card };
}
