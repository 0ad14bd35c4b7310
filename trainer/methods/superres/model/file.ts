/** The scene as a field that every command and the viewer open. */
import * as tf from '@tensorflow/tfjs-core';
import { exportField, type FieldDefinition } from '../../../../exporter/field.ts';
import type { Image } from '../../../../formats/image.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { dense, sampleGrid } from '../../../core/layers.ts';
import type { Fitted, TileFit } from '../fit/tile-fit.ts';
import { NetworkScene } from './network-scene.ts';

type Card = FieldDefinition['card'];

/** `sampleGrid` counts pixels in float32, and a browser has to hold the values. */
const MAX_VALUES = 2 ** 24;

/** How many times smaller than the result its copy in the model must be. */
export function reductionOf([width, height]: number[], channels: number): number {
  let factor = 1;
  const pixels = (): number => Math.ceil(width / factor) * Math.ceil(height / factor);
  while (pixels() * channels > MAX_VALUES) factor++;
  return factor;
}

export function exportGrid(card: Card, image: Image): Uint8Array {
  const { data, size, channels } = filled(image);
  return exportField({
    card,
    weights: { scene: { data, shape: [size[0] * size[1], channels] } },
    forward: ({ scene }, coords) => ({ value: tf.expandDims(sampleGrid(scene, size, coords), 0) }),
  });
}

/** The network itself, if the fit has one. */
export function exportNetwork(card: Card, fit: TileFit, fitted: Fitted): Uint8Array | undefined {
  const { scene, tile } = fit;
  if (!(scene instanceof NetworkScene && fitted.raw)) return undefined;
  const own = Object.entries(fitted.weights).filter(([name]) => /^(scene|value)_/.test(name));
  const half = tile.area.size.map((length) => length / 2);
  const centre = half.map((length) => length + tile.margin);
  return exportField({
    card,
    weights: { ...Object.fromEntries(own), frequencies: scene.frequencies(fitted.raw.stage.setting) },
    forward(weights, coords) {
      const raw = dense(weights, 'value', scene.features(weights, tf.add(tf.mul(coords, half), centre))); // [N, C]
      const value = fit.units(fitted).reduce((x, { gain, offset }) => tf.add(tf.mul(x, gain), offset), raw);
      return { value: tf.expandDims(tf.clipByValue(value, ...card.range), 0) };
    },
  });
}
