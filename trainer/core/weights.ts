/** Named weights, and the one vector [W] that the optimiser sees. */

import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../exporter/trace.ts';
import type { FloatArray } from '../../formats/array.ts';
import type { Arrays } from '../../runtime/model/backend.ts';

export function mapValues<A, B>(record: Record<string, A>, map: (value: A, name: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value, name)]));
}

export function withPrefix<T>(prefix: string, record: Record<string, T>): Record<string, T> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [prefix + name, value]));
}

/** The entries whose names start with `prefix`, without it. */
export function underPrefix<T>(prefix: string, record: Record<string, T>): Record<string, T> {
  const entries = Object.entries(record).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(entries.map(([name, value]) => [name.slice(prefix.length), value]));
}

export function flatten(weights: Arrays): Float32Array {
  const flat = new Float32Array(Object.values(weights).reduce((sum, { data }) => sum + data.length, 0));
  let offset = 0;
  for (const { data } of Object.values(weights)) {
    flat.set(data, offset);
    offset += data.length;
  }
  return flat;
}

/** Cuts `flat` into arrays with the names and shapes of `layout`. */
export function unflatten(flat: Float32Array, layout: Arrays): Arrays {
  let end = 0;
  return mapValues(layout, ({ data, shape }) => {
    end += data.length;
    return { data: flat.slice(end - data.length, end), shape };
  });
}

export function unflattenTensor(flat: tf.Tensor, layout: Arrays): Tensors {
  const parts = tf.split(
    flat,
    Object.values(layout).map(({ data }) => data.length),
  );
  return Object.fromEntries(Object.entries(layout).map(([name, { shape }], i) => [name, tf.reshape(parts[i], shape)]));
}

export function scaled({ data, shape }: FloatArray, factor: number): FloatArray {
  return { data: data.map((value) => value * factor), shape };
}
