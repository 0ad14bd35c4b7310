/** A volume's .onnx file: its card, writing it, and reading its weights back. */
import { basename } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../../../exporter/field.ts';
import { readDequantised } from '../../../../exporter/quantise.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { ModelCard, Quality } from '../../../../runtime/model/card.ts';
import { keys, readModelFile } from '../../../../runtime/model/file.ts';
import type { SourceVolume } from '../data/series.ts';
import type { Plan } from '../fit/plan.ts';
import { type Architecture, forward, type Network } from './network.ts';

/** It holds no time or thread count, so that one seed gives one file on any machine of a kind. */
export function cardOf(
  plan: Plan,
  { path, step, time, channel }: SourceVolume,
  facts: { range: [number, number]; quality: Quality; steps: number },
): Omit<ModelCard, 'format'> {
  const { grid, geometry, name, method, type, seed, paper, reading } = plan;
  const { range, quality, steps } = facts;
  const recipe = {
    ...{ source: basename(path), type, bigEndian: reading.bigEndian, fill: reading.fill },
    ...{ axes: reading.axes, time, channel },
    ...{ method, preset: paper ? 'paper' : undefined, seed, steps },
    series: name === undefined ? undefined : { name: channel === undefined ? name : `${name}-c${channel}`, step },
  };
  return { kind: 'volume', grid, channels: 1, params: [], range, ...geometry, quality, recipe };
}

export function exportNetwork(
  architecture: Architecture,
  { weights, quantised = {}, scale: [low, high] }: Network,
  card: Omit<ModelCard, 'format'>,
  corrections?: string,
): Uint8Array {
  return exportField({
    card,
    weights,
    quantised,
    metadata: corrections ? { [keys.corrections]: corrections } : {},
    forward: (tensors, coords) => {
      const unit = forward(architecture, tensors, coords);
      return { value: tf.expandDims(tf.add(tf.mul(unit, (high - low) / 2), (high + low) / 2), 0) };
    },
  });
}

/** The weights of any volume model. */
export async function readStart(path: string): Promise<Omit<Architecture, 'grid'> & { weights: Arrays }> {
  const file = readModelFile(await readBytes(path), path);
  if (file.packed) throw new InputError(`${path} is packed, and holds no network: start from one that does.`);
  const all = Object.entries(readDequantised(file));
  const named = new Map(all.filter(([name]) => /^(h_\d+|out)_(weight|bias)$/.test(name)));
  const width = named.get('h_0_weight')?.shape[1];
  if (file.card.kind !== 'volume' || !width) {
    throw new InputError(`${path} is a ${file.card.kind} model: start from a volume's.`);
  }
  const weights = Object.fromEntries([...named].sort(([a], [b]) => Number(a > b) - Number(a < b)));
  return { weights, width, depth: named.size / 2 - 1, paper: file.card.recipe.preset === 'paper' };
}
