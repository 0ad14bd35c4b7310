/**
 * A tfjs backend that computes nothing: each kernel appends ONNX nodes, and a tensor only names a node's output.
 * Reshapes and uniform tensors stay symbolic until a node needs them, because tfjs's gradients are full of both.
 */
import { createHash } from 'node:crypto';
import * as tf from '@tensorflow/tfjs-core';
import type { Attributes, Constant, Dtype, Node } from './graph.ts';

type Value =
  | { kind: 'named'; name: string; shape: number[] }
  | { kind: 'uniform'; fill: number }
  | { kind: 'data'; data: tf.TypedArray };

/**
 * Where a graph will run. `serial` is onnxruntime on one thread, which allows a faster scattered sum. `compiled` is the
 * engine of that name: it is serial too, and takes convolutions as tfjs has them, so the graph is no longer ONNX.
 */
export type Target = 'any' | 'serial' | 'compiled';

const labels: string[] = [];

/** Prefixes the nodes that `build` records, so that the graph reads well in a viewer. Has no effect outside a trace. */
export function named<T>(label: string, build: () => T): T {
  labels.push(label);
  try {
    return build();
  } finally {
    labels.pop();
  }
}

export class Recorder extends tf.KernelBackend {
  readonly nodes: Node[] = [];
  readonly constants = new Map<string, Constant>();
  readonly #values = new WeakMap<object, Value>();
  /** Equal work is recorded once. */
  readonly #seen = new Map<string, string>();

  readonly target: Target;

  constructor(target: Target = 'any') {
    super();
    this.target = target;
  }

  /** Appends a node and returns the name of its output. */
  emit(op: string, inputs: string[], attributes: Attributes = {}, dtype: Dtype = 'float32'): string {
    return this.#once(JSON.stringify([op, inputs, attributes]), () => {
      const output = [...labels, op, this.nodes.length].join('_');
      this.nodes.push({ op, inputs, output, dtype, attributes });
      return output;
    });
  }

  constant(dtype: Dtype, shape: number[], data: number[] | tf.TypedArray): string {
    const content = Array.isArray(data) ? data.join() : createHash('sha1').update(data).digest('hex');
    return this.#once(`${dtype} ${shape} ${content}`, () => {
      const name = `constant_${this.constants.size}`;
      this.constants.set(name, { dtype, shape, data });
      return name;
    });
  }

  scalar(value: number, dtype: Dtype = 'float32'): string {
    return this.constant(dtype, [], [value]);
  }

  /** A shape, or a list of axes or offsets. */
  integers(values: number[]): string {
    return this.constant('int64', [values.length], values);
  }

  /** The name under which a node can read `tensor`, in the given shape. */
  operand(tensor: tf.TensorInfo, shape: number[] = tensor.shape): string {
    const value = this.#value(tensor.dataId);
    const dtype = tensor.dtype as Dtype;
    if (value.kind === 'data') return this.constant(dtype, shape, value.data);
    if (value.kind === 'named') return this.#reshape(value.name, value.shape, shape, dtype);
    const scalar = this.scalar(value.fill, dtype);
    return shape.length === 0 ? scalar : this.emit('Expand', [scalar, this.integers(shape)], {}, dtype);
  }

  /** The one number that fills `tensor`, if it is known now. */
  fillOf(tensor: tf.TensorInfo): number | undefined {
    const value = this.#value(tensor.dataId);
    return value.kind === 'uniform' ? value.fill : undefined;
  }

  /** A tfjs tensor that stands for the graph's tensor `name`. */
  tensor(name: string, shape: number[], dtype: tf.DataType = 'float32'): tf.TensorInfo {
    return this.#hold({ kind: 'named', name, shape }, shape, dtype);
  }

  uniform(fill: number, shape: number[], dtype: tf.DataType = 'float32'): tf.TensorInfo {
    return this.#hold({ kind: 'uniform', fill }, shape, dtype);
  }

  /** The same values in another shape; records nothing. */
  view(tensor: tf.TensorInfo, shape: number[]): tf.TensorInfo {
    return this.#hold(this.#value(tensor.dataId), shape, tensor.dtype);
  }

  override write(values: tf.backend_util.BackendValues): object {
    const data = values as tf.TypedArray;
    const isUniform = data.length > 0 && data.every((value) => value === data[0]);
    const dataId = {};
    this.#values.set(dataId, isUniform ? { kind: 'uniform', fill: data[0] } : { kind: 'data', data });
    return dataId;
  }

  override readSync(): never {
    throw new Error('A traced function cannot read the values of a tensor: keep the computation in tfjs operators.');
  }

  override read(): never {
    return this.readSync();
  }

  override disposeData(): boolean {
    return true;
  }

  override numDataIds(): number {
    return 0;
  }

  override incRef(): void {}

  override dispose(): void {}

  override floatPrecision(): 32 {
    return 32;
  }

  #hold(value: Value, shape: number[], dtype: tf.DataType): tf.TensorInfo {
    const dataId = {};
    this.#values.set(dataId, value);
    return { dataId, shape, dtype };
  }

  #value(dataId: object): Value {
    const value = this.#values.get(dataId);
    if (value) return value;
    throw new Error('A traced function used a tensor made outside it: pass it as a weight, or create it inside.');
  }

  #reshape(name: string, from: number[], to: number[], dtype: Dtype): string {
    return tf.util.arraysEqual(from, to) ? name : this.emit('Reshape', [name, this.integers(to)], {}, dtype);
  }

  #once(key: string, create: () => string): string {
    const name = this.#seen.get(key) ?? create();
    this.#seen.set(key, name);
    return name;
  }
}
