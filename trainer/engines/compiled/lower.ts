/** Lowers a graph of fixed shapes, traced for the `compiled` target, to steps. Its names go no further than this. */
import { backend_util } from '@tensorflow/tfjs-core';
import type { Graph, Node } from '../../../exporter/graph.ts';
import { product } from '../../../formats/array.ts';
import { Builder, isCheap } from './builder.ts';
import { convolution, filterGradient, inputGradient, matrixProduct, transposed, type Window } from './contractions.ts';
import {
  dense,
  isView,
  type Memory,
  type Reduction,
  restride,
  type Step,
  shifted,
  UnsupportedError,
  type Value,
  type View,
} from './program.ts';

/** Float32 holds whole numbers exactly up to here. */
const MAX_WHOLE = 2 ** 24;
/** Addresses are computed in C's int. */
const MAX_ELEMENTS = 2 ** 29;

interface Operation extends Pick<Node, 'attributes' | 'dtype'> {
  builder: Builder;
  operands: Value[];
  /** The numbers in an operand that is a constant. */
  list(operand: number): number[];
}

type Rule = (operation: Operation) => Value;

const ELEMENTWISE = `Abs Neg Sin Cos Exp Log Sqrt Tanh Sigmoid Relu Erf Floor Ceil Not Add Sub Mul Div Pow Max Min Equal
  Greater GreaterOrEqual Less LessOrEqual Where`.split(/\s+/);

function calling(name: string): Rule {
  return ({ builder, operands }) => builder.call(name, operands);
}

function reducing(reduction: Reduction): Rule {
  return ({ builder, operands: [x], list, attributes }) => {
    const kept = builder.reduce(reduction, x, list(1));
    const dropped = x.shape.filter((_, axis) => !list(1).includes(axis));
    return attributes.keepdims ? kept : builder.reshape(kept, dropped);
  };
}

function convolving(lower: (builder: Builder, a: Value, b: Value, window: Window) => Value): Rule {
  return ({ builder, operands: [a, b], attributes }) => lower(builder, a, b, attributes as unknown as Window);
}

/** `table` with its `axis` replaced by the axes of `rows`, whose elements say where along it to go. */
function lookUp(builder: Builder, table: Value, rows: Value, axis: number): Value & { term: View } {
  const count = table.shape[axis];
  if (count > MAX_WHOLE) throw new UnsupportedError(`a table of ${count} rows`);
  const view = builder.view(table);
  const spread = restride(builder.view(rows), (strides) => table.shape.map(() => 0).toSpliced(axis, 1, ...strides));
  const strides = view.strides.toSpliced(axis, 1, ...rows.shape.map(() => 0));
  const term = { ...view, strides, lookup: { rows: spread, count, stride: view.strides[axis] } };
  return { shape: table.shape.toSpliced(axis, 1, ...rows.shape), term };
}

const rules: Record<string, Rule> = {
  ...Object.fromEntries(ELEMENTWISE.map((op) => [op, calling(op.toLowerCase())])),
  And: calling('mul'),
  Or: calling('max'),
  Reciprocal: ({ builder, operands: [x] }) => builder.call('div', [1, x]),
  Clip: ({ builder, operands: [x, low, high] }) => builder.call('min', [builder.call('max', [x, low]), high]),
  LeakyRelu: ({ builder, operands: [x], attributes }) =>
    builder.call('leaky', [x, (attributes.alpha as { float: number }).float]),
  Cast: ({ builder, operands: [x], dtype }) => {
    if (dtype === 'bool') return builder.call('where', [x, 1, 0]);
    // Only indices, which are whole already, are cast to int64.
    return dtype === 'int32' ? builder.call('trunc', [x]) : x;
  },

  Identity: ({ operands: [x] }) => x,
  Reshape: ({ builder, operands: [x], list }) => builder.reshape(x, list(1)),
  Expand: ({ builder, operands: [x], list }) =>
    builder.broadcast(x, backend_util.assertAndGetBroadcastShape(x.shape, list(1))),
  Transpose: ({ operands: [x], attributes }) => transposed(x, attributes.perm as number[]),
  Slice: ({ operands: [x], list }) => {
    const starts = x.shape.map((_, axis) => list(1)[list(3).indexOf(axis)] ?? 0);
    const shape = x.shape.map((size, axis) => (list(2)[list(3).indexOf(axis)] ?? size) - starts[axis]);
    return { shape, term: shifted(x.term, starts) };
  },
  Tile: ({ builder, operands: [x], list }) => {
    const single = x.shape.flatMap((size) => [1, size]);
    const repeated = x.shape.flatMap((size, axis) => [list(1)[axis], size]);
    const shape = x.shape.map((size, axis) => list(1)[axis] * size);
    return builder.reshape(builder.broadcast(builder.reshape(x, single), repeated), shape);
  },
  Concat: ({ builder, operands, attributes }) => builder.concat(operands, attributes.axis as number),
  Pad: ({ builder, operands: [x], list }) => {
    const pads = list(1);
    if (pads.some((pad) => pad < 0)) throw new UnsupportedError('negative padding');
    const shape = x.shape.map((size, axis) => pads[axis] + size + pads[axis + x.shape.length]);
    return builder.pad(x, shape, pads.slice(0, shape.length), list(2)[0]);
  },
  Gather: ({ builder, operands: [table, rows], attributes }) => lookUp(builder, table, rows, attributes.axis as number),
  ScatterND: ({ builder, operands: [start, rows, updates] }) => {
    const sums = { ...start };
    builder.store(sums);
    const { term: target } = lookUp(builder, sums, builder.reshape(rows, [rows.shape[0]]), 0);
    builder.steps.push({ ...updates, target });
    return sums;
  },

  ReduceSum: reducing('add'),
  ReduceMax: reducing('max'),
  ReduceMin: reducing('min'),
  ReduceMean: (operation) => {
    const sum = reducing('add')(operation);
    return operation.builder.call('div', [sum, product(operation.operands[0].shape) / product(sum.shape)]);
  },
  // Each element is the sum of a window that slides over the input, with zeros on one side.
  CumSum: ({ builder, operands: [x], list, attributes: { exclusive, reverse } }) => {
    const axis = (list(1)[0] + x.shape.length) % x.shape.length;
    const length = x.shape[axis];
    if (length > 1024) throw new UnsupportedError(`a running sum of ${length} elements`);
    const starts = x.shape.map(() => 0);
    const padded = builder.pad(x, x.shape.with(axis, 2 * length), starts.with(axis, reverse ? 0 : length));
    const first = starts.with(axis, exclusive === reverse ? 1 : 0);
    const term = restride(padded.term, (strides) => [strides[axis], ...strides], first);
    return builder.reshape(builder.reduce('add', { shape: [length, ...x.shape], term }, [0]), x.shape);
  },
  MatMul: ({ builder, operands: [a, b] }) => matrixProduct(builder, a, b),
  Gemm: ({ builder, operands, attributes: { transA, transB } }) => {
    // Stored before they are transposed, so that the loops which work them out stay contiguous.
    for (const operand of operands) builder.view(operand);
    const [a, b] = [transA, transB].map((flips, i) => (flips ? transposed(operands[i], [1, 0]) : operands[i]));
    return matrixProduct(builder, a, b);
  },
  Conv2D: convolving(convolution),
  Conv2DBackpropInput: convolving(inputGradient),
  Conv2DBackpropFilter: convolving(filterGradient),
};

export interface Program {
  steps: Step[];
  constants: Float32Array;
  /** The arrays of a call, after the scratch array and the constants: the graph's inputs, then its outputs. */
  ports: { name: string; size: number }[];
}

/**
 * Single numbers become terms.
 * The rest are laid end to end, outside the source, so that builds do not depend on them.
 */
function placeConstants({ constants }: Graph, values: Map<string, Value>): Float32Array {
  const memory: Memory = { size: 0, slot: 1 };
  const all = new Float32Array([...constants.values()].reduce((sum, { data }) => sum + data.length, 0));
  for (const [name, { shape, data, dtype }] of constants) {
    if (dtype === 'int32' && Array.from(data).some((whole) => Math.abs(whole) > MAX_WHOLE)) {
      throw new UnsupportedError(`whole numbers above ${MAX_WHOLE}`);
    }
    values.set(name, { shape, term: data.length === 1 ? data[0] : dense(shape, memory, memory.size) });
    all.set(data, memory.size);
    memory.size += data.length;
  }
  return all;
}

export function lower(graph: Graph): Program {
  const builder = new Builder();
  const values = new Map<string, Value>();
  const named = (name: string): Value => values.get(name) as Value;
  const constants = placeConstants(graph, values);
  const ports = [...graph.inputs, ...graph.outputs].map(({ name, shape }) => ({
    name,
    size: product(shape as number[]),
  }));
  const port = (index: number): Memory => ({ size: ports[index].size, slot: 2 + index });
  for (const [index, { name, shape }] of graph.inputs.entries()) {
    values.set(name, { shape: shape as number[], term: dense(shape as number[], port(index)) });
  }

  const users = new Map<string, number>();
  for (const name of graph.nodes.flatMap(({ inputs }) => [...new Set(inputs)])) {
    users.set(name, (users.get(name) ?? 0) + 1);
  }
  for (const { op, inputs, output, attributes, dtype } of graph.nodes) {
    if (!rules[op] || (op === 'Div' && dtype !== 'float32')) throw new UnsupportedError(`the operator ${op}`);
    const list = (operand: number): number[] => Array.from(graph.constants.get(inputs[operand])?.data ?? []);
    const value = rules[op]({ builder, operands: inputs.map(named), list, attributes, dtype });
    const size = product(value.shape);
    if (size === 0 || size > MAX_ELEMENTS) throw new UnsupportedError(`a tensor of ${size} elements`);
    if ((users.get(output) ?? 0) > 1 && !isCheap(value)) builder.store(value);
    values.set(output, value);
  }

  for (const [index, { name }] of graph.outputs.entries()) {
    const { shape, term } = named(name);
    const target = dense(shape, port(graph.inputs.length + index));
    const isWhole =
      isView(term) &&
      !term.lookup &&
      term.memory.slot === undefined &&
      term.memory.size === target.memory.size &&
      `${term.strides}` === `${target.strides}`;
    // An output that fills memory of its own is worked out in the caller's array.
    if (isWhole) term.memory.slot = target.memory.slot;
    else builder.steps.push({ shape, term, target });
  }
  return { steps: builder.steps, constants, ports };
}
