/** The weights of a PyTorch module, from which a method's `compat/checkpoint.ts` builds its own network. */
import { type FloatArray, product, stridedCopy } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { isRecord, type Pickled, PickledArray, type PickledRecord } from '../../formats/pickle.ts';
import type { Arrays } from '../../runtime/model/backend.ts';

export class StateDict {
  readonly #file: string;
  readonly #tensors: PickledRecord;
  readonly #unused: Set<string>;

  constructor(file: string, saved: Pickled | undefined) {
    this.#file = file;
    if (!isRecord(saved)) throw this.unlike('its weights are missing');
    this.#tensors = saved;
    this.#unused = new Set(Object.keys(saved));
  }

  unlike(detail: string): InputError {
    return new InputError(
      `${this.#file} is not of the original's network: ${detail}. Give a checkpoint that its unchanged code saved.`,
    );
  }

  has(name: string): boolean {
    return name in this.#tensors;
  }

  /** How many of the names for 0, 1, 2, ... there are. */
  count(nameAt: (index: number) => string): number {
    let count = 0;
    while (this.has(nameAt(count))) count++;
    return count;
  }

  /** A tensor with its axes reversed, which turns PyTorch's [outputs, inputs] into ours, or else in the given order. */
  take(name: string, order?: number[]): FloatArray {
    const tensor = this.#tensors[name];
    if (!(tensor instanceof PickledArray) || tensor.data.length === 0) {
      throw this.unlike(tensor === undefined ? `it has no ${name}` : `${name} is no tensor of 16- to 64-bit floats`);
    }
    const { data, shape } = tensor;
    const axes = order ?? [...shape.keys()].reverse();
    if (axes.length !== shape.length) throw this.unlike(`${name} has the shape [${shape}]`);
    const strides = axes.map((axis) => product(shape.slice(axis + 1)));
    const moved = axes.map((axis) => shape[axis]);
    const values = Float32Array.from(stridedCopy(data, moved, strides));
    if (!values.every(Number.isFinite)) {
      throw new InputError(
        `${this.#file} has NaN or infinity in ${name}, so its training diverged: give an earlier one.`,
      );
    }
    this.#unused.delete(name);
    return { data: values, shape: moved };
  }

  /** A network that left out a tensor, or read one in another shape, would give other values than the original. */
  checkFits(weights: Arrays, shapes: Record<string, { shape: number[] }>): void {
    const [unused] = this.#unused;
    if (unused !== undefined) throw this.unlike(`${unused} has no place in it`);
    for (const name of new Set([...Object.keys(weights), ...Object.keys(shapes)])) {
      const [found, wanted] = [weights, shapes].map((all) => (all[name] ? `[${all[name].shape}]` : 'none'));
      if (found !== wanted) throw this.unlike(`its ${name} would have the shape ${found}, not ${wanted}`);
    }
  }
}
