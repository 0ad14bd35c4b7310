/** Operations on values, which append steps only when a formula will not do. */
import { backend_util } from '@tensorflow/tfjs-core';
import { product } from '../../../formats/array.ts';
import {
  dense,
  isCall,
  isView,
  type Reduction,
  reshapedStrides,
  restride,
  type Step,
  shifted,
  type Value,
  type View,
  within,
} from './program.ts';

/** A longer formula would run out of registers. */
const MAX_TERMS = 48;
const CHEAP = new Set(['add', 'sub', 'mul', 'neg', 'relu', 'greater']);

/** Whether working a value out again for each of its users costs less than a pass through memory. */
export function isCheap({ shape, term }: Value): boolean {
  const calls = within(term).filter(isCall);
  const views = within(term).filter(isView);
  const last = shape.findLastIndex((size) => size > 1);
  const whole = views.filter(({ strides }) => shape.every((size, axis) => size === 1 || strides[axis] !== 0));
  return (
    calls.length <= 2 &&
    calls.every(({ name }) => CHEAP.has(name)) &&
    whole.length <= 1 &&
    views.every(({ strides, lookup }) => !lookup && (strides[last] ?? 0) <= 1)
  );
}

export class Builder {
  readonly steps: Step[] = [];
  /** A convolution and its filter's gradient pad the same input. */
  readonly #padded = new Map<Value, Map<string, Value>>();

  /** Writes a value to memory of its own, from which its later users read it. */
  store(value: Value): View {
    const target = dense(value.shape);
    this.steps.push({ ...value, target });
    value.term = target;
    return target;
  }

  view(value: Value): View {
    return isView(value.term) && !value.term.lookup ? value.term : this.store(value);
  }

  reshape(value: Value, shape: number[]): Value {
    const change = (strides: number[]): number[] | undefined => reshapedStrides(value.shape, shape, strides);
    if (within(value.term).some((term) => isView(term) && !change(term.strides))) this.store(value);
    return { shape, term: restride(value.term, (strides) => change(strides) ?? []) };
  }

  broadcast(value: Value, shape: number[]): Value {
    if (isCall(value.term) && product(shape) > product(value.shape)) this.store(value);
    const added = shape.length - value.shape.length;
    const change = (strides: number[]): number[] =>
      shape.map((_, axis) => (value.shape[axis - added] > 1 ? strides[axis - added] : 0));
    return { shape, term: restride(value.term, change) };
  }

  call(name: string, operands: (Value | number)[]): Value {
    const values = operands.map((term) => (typeof term === 'number' ? { shape: [], term } : term));
    const shape = values.map((value) => value.shape).reduce(backend_util.assertAndGetBroadcastShape);
    const terms = values.map((value) => this.broadcast(value, shape).term);
    const result = { shape, term: name === 'mul' && terms[1] === 1 ? terms[0] : { name, terms } };
    if (within(result.term).length > MAX_TERMS) this.store(result);
    return result;
  }

  /** The reduced axes are kept, with size 1. */
  reduce(reduction: Reduction, value: Value, axes: number[]): Value {
    const shape = value.shape.map((size, axis) => (axes.includes(axis) ? 1 : size));
    const term = dense(shape);
    const target = restride(term, (strides) => strides.map((stride, axis) => (axes.includes(axis) ? 0 : stride)));
    this.steps.push({ ...value, target, reduction });
    return { shape, term };
  }

  /** The factors have the axes of `shape`, and then those of `summed`. */
  contract(shape: number[], summed: number[], factors: [View, View]): Value {
    const term = dense(shape);
    const target = restride(term, (strides) => [...strides, ...summed.map(() => 0)]);
    this.steps.push({ shape: [...shape, ...summed], target, factors });
    return { shape, term };
  }

  concat(parts: Value[], axis: number): Value {
    const shape = backend_util.computeOutShape(
      parts.map((part) => part.shape),
      axis,
    );
    const term = dense(shape);
    const starts = shape.map(() => 0);
    for (const part of parts) {
      this.steps.push({ ...part, target: shifted(term, starts) });
      starts[axis] += part.shape[axis];
    }
    return { shape, term };
  }

  /** Puts `value` at `starts` in a tensor of `shape` that is `fill` elsewhere, with its elements `gaps` apart. */
  pad(value: Value, shape: number[], starts: number[], fill = 0, gaps = shape.map(() => 1)): Value {
    if (product(shape) === product(value.shape)) return value;
    const key = JSON.stringify([shape, starts, fill, gaps]);
    const known = this.#padded.get(value) ?? new Map<string, Value>();
    const earlier = known.get(key);
    if (earlier) return earlier;
    const term = dense(shape);
    if (gaps.some((gap) => gap > 1)) this.steps.push({ shape, term: fill, target: term });
    else this.#fillBorder(term, shape, starts, value.shape, fill);
    const target = restride(term, (strides) => strides.map((stride, axis) => stride * gaps[axis]), starts);
    this.steps.push({ ...value, target });
    this.#padded.set(value, known.set(key, { shape, term }));
    return { shape, term };
  }

  #fillBorder(whole: View, shape: number[], starts: number[], inner: number[], fill: number): void {
    for (const [axis, size] of shape.entries()) {
      const end = starts[axis] + inner[axis];
      const slab = (from: number, to: number): void => {
        const target = { ...whole, offset: from * whole.strides[axis] };
        if (to > from) this.steps.push({ shape: shape.with(axis, to - from), term: fill, target });
      };
      slab(0, starts[axis]);
      slab(end, size);
    }
  }
}
