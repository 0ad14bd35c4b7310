/** Operators that treat each element on its own. Those that WebGPU lacks (Sign) are composed from others. */
import { backend_util, type DataType, type TensorInfo, util } from '@tensorflow/tfjs-core';
import type { Dtype } from '../graph.ts';
import { typeCodes } from '../protobuf.ts';
import type { Recorder } from '../recorder.ts';
import { dtypeOf, type Kernel } from './kernel.ts';

function unary<Attrs>(build: (graph: Recorder, x: string, attrs: Attrs) => string): Kernel<Attrs> {
  return (graph, { x }, attrs) => graph.tensor(build(graph, graph.operand(x), attrs), x.shape, x.dtype);
}

function direct(op: string): Kernel {
  return (graph, { x }) => graph.tensor(graph.emit(op, [graph.operand(x)], {}, dtypeOf(x)), x.shape, x.dtype);
}

/** Uniform operands become scalars, provided that another operand gives the result its shape. */
function broadcast(graph: Recorder, tensors: TensorInfo[]): { names: string[]; shape: number[] } {
  const join = (list: TensorInfo[]): number[] =>
    list.reduce<number[]>((shape, tensor) => backend_util.assertAndGetBroadcastShape(shape, tensor.shape), []);
  const shape = join(tensors);
  const shapeIsKept = util.arraysEqual(join(tensors.filter((tensor) => graph.fillOf(tensor) === undefined)), shape);
  const names = tensors.map((tensor) =>
    shapeIsKept && graph.fillOf(tensor) !== undefined ? graph.operand(tensor, []) : graph.operand(tensor),
  );
  return { names, shape };
}

function binary(op: string, resultType?: DataType): Kernel<unknown> {
  return (graph, { a, b }) => {
    const full = backend_util.assertAndGetBroadcastShape(a.shape, b.shape);
    // onnxruntime broadcasts run by run along the last axis. Runs of one element are fifty times slower, so such an
    // axis is dropped.
    const isColumn = full.at(-1) === 1 && util.sizeFromShape(full) > 1 && !util.arraysEqual(a.shape, b.shape);
    const { names, shape } = broadcast(
      graph,
      isColumn ? [a, b].map((x) => graph.view(x, x.shape.slice(0, -1))) : [a, b],
    );
    const dtype = resultType ?? a.dtype;
    return graph.view(graph.tensor(graph.emit(op, names, {}, dtype as Dtype), shape, dtype), full);
  };
}

/** Folds known operands, and drops an operand that changes nothing. */
function arithmetic(op: string, fold: (a: number, b: number) => number, neutral: number): Kernel<unknown> {
  const commutes = op === 'Add' || op === 'Mul';
  return (graph, { a, b }) => {
    const shape = backend_util.assertAndGetBroadcastShape(a.shape, b.shape);
    const [left, right] = [graph.fillOf(a), graph.fillOf(b)];
    if (left !== undefined && right !== undefined) return graph.uniform(fold(left, right), shape, a.dtype);
    const kept = right === neutral ? a : commutes && left === neutral ? b : undefined;
    if (!kept) return binary(op)(graph, { a, b }, {});
    if (util.sizeFromShape(kept.shape) === util.sizeFromShape(shape)) return graph.view(kept, shape);
    const expanded = graph.emit('Expand', [graph.operand(kept), graph.integers(shape)], {}, dtypeOf(kept));
    return graph.tensor(expanded, shape, kept.dtype);
  };
}

/** 1 where x is above zero, and 0 elsewhere. A cast is several times faster than Where. */
function isPositive(graph: Recorder, x: string): string {
  return graph.emit('Cast', [graph.emit('Greater', [x, graph.scalar(0)], {}, 'bool')], { to: typeCodes.float32 });
}

const sameName = 'Abs Neg Sin Cos Exp Log Sqrt Reciprocal Tanh Sigmoid Relu Erf Floor Ceil'.split(' ');

export const elementwiseKernels: Record<string, Kernel> = {
  ...Object.fromEntries(sameName.map((op) => [op, direct(op)])),
  LogicalNot: direct('Not'),
  Square: (graph, { x }) => binary('Mul')(graph, { a: x, b: x }, {}),
  Rsqrt: unary((graph, x) => graph.emit('Reciprocal', [graph.emit('Sqrt', [x])])),
  Step: unary((graph, x, { alpha }: { alpha: number }) => {
    if (alpha === 0) return isPositive(graph, x);
    return graph.emit('Add', [graph.emit('Mul', [isPositive(graph, x), graph.scalar(1 - alpha)]), graph.scalar(alpha)]);
  }),
  Sign: unary((graph, x) => graph.emit('Sub', [isPositive(graph, x), isPositive(graph, graph.emit('Neg', [x]))])),
  // Above 20, log(1 + exp(x)) is x in float32, so exp need not overflow. onnxruntime's Softplus is 4 times slower.
  Softplus: unary((graph, x) => {
    const growth = graph.emit('Exp', [graph.emit('Min', [x, graph.scalar(20)])]);
    return graph.emit('Max', [x, graph.emit('Log', [graph.emit('Add', [growth, graph.scalar(1)])])]);
  }),
  LeakyRelu: unary((graph, x, { alpha }: { alpha: number }) =>
    graph.emit('LeakyRelu', [x], { alpha: { float: alpha } }),
  ),
  ClipByValue: unary((graph, x, limits: { clipValueMin: number; clipValueMax: number }) =>
    graph.emit('Clip', [x, graph.scalar(limits.clipValueMin), graph.scalar(limits.clipValueMax)]),
  ),
  Cast: (graph, { x }, { dtype }: { dtype: DataType }) => {
    if (dtype === x.dtype) return graph.view(x, x.shape);
    const to = dtype as Dtype;
    return graph.tensor(graph.emit('Cast', [graph.operand(x)], { to: typeCodes[to] }, to), x.shape, dtype);
  },

  Add: arithmetic('Add', (a, b) => a + b, 0),
  Sub: arithmetic('Sub', (a, b) => a - b, 0),
  Multiply: arithmetic('Mul', (a, b) => a * b, 1),
  RealDiv: arithmetic('Div', (a, b) => a / b, 1),
  Pow: binary('Pow'),
  Maximum: binary('Max'),
  Minimum: binary('Min'),
  Equal: binary('Equal', 'bool'),
  Greater: binary('Greater', 'bool'),
  GreaterEqual: binary('GreaterOrEqual', 'bool'),
  Less: binary('Less', 'bool'),
  LessEqual: binary('LessOrEqual', 'bool'),
  LogicalAnd: binary('And'),
  LogicalOr: binary('Or'),
  Select: (graph, { condition, t, e }) => {
    const { names, shape } = broadcast(graph, [condition, t, e]);
    return graph.tensor(graph.emit('Where', names, {}, dtypeOf(t)), shape, t.dtype);
  },
};
