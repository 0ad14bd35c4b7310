/** Operators that create, rearrange or pick elements without arithmetic. */
import { backend_util, type DataType, slice_util, type TensorInfo, util } from '@tensorflow/tfjs-core';
import type { Attributes } from '../graph.ts';
import type { Recorder } from '../recorder.ts';
import { dtypeOf, type Kernel } from './kernel.ts';

function move(
  graph: Recorder,
  op: string,
  x: TensorInfo,
  extra: string[],
  shape: number[],
  attributes: Attributes = {},
): TensorInfo {
  return graph.tensor(graph.emit(op, [graph.operand(x), ...extra], attributes, dtypeOf(x)), shape, x.dtype);
}

function slice(graph: Recorder, x: TensorInfo, begin: number[], size: number[]): TensorInfo {
  // Only the axes that are cut are named, so that the others may stay free.
  const axes = x.shape.map((_, axis) => axis).filter((axis) => size[axis] !== x.shape[axis]);
  if (axes.length === 0) return graph.view(x, size);
  const starts = axes.map((axis) => begin[axis]);
  const ends = axes.map((axis) => begin[axis] + size[axis]);
  return move(graph, 'Slice', x, [graph.integers(starts), graph.integers(ends), graph.integers(axes)], size);
}

function split(graph: Recorder, x: TensorInfo, sizes: number[], axis: number): TensorInfo[] {
  let offset = 0;
  return sizes.map((size) => {
    const begin = x.shape.map(() => 0).with(axis, offset);
    offset += size;
    return slice(graph, x, begin, x.shape.with(axis, size));
  });
}

function concat(graph: Recorder, parts: TensorInfo[], axis: number): TensorInfo {
  const shapes = parts.map((part) => part.shape);
  const names = parts.map((part) => graph.operand(part));
  const name = graph.emit('Concat', names, { axis }, dtypeOf(parts[0]));
  return graph.tensor(name, backend_util.computeOutShape(shapes, axis), parts[0].dtype);
}

function withAxis(graph: Recorder, x: TensorInfo, axis: number): TensorInfo {
  return graph.view(x, x.shape.toSpliced(positive(axis, x.shape.length + 1), 0, 1));
}

function positive(axis: number, rank: number): number {
  return axis < 0 ? axis + rank : axis;
}

export const movementKernels: Record<string, Kernel> = {
  Identity: (graph, { x }) => graph.view(x, x.shape),
  ZerosLike: (graph, { x }) => graph.uniform(0, x.shape, x.dtype),
  OnesLike: (graph, { x }) => graph.uniform(1, x.shape, x.dtype),
  Fill: (graph, _, { shape, value, dtype }: { shape: number[]; value: number; dtype?: DataType }) =>
    graph.uniform(Number(value), shape, dtype),
  Reshape: (graph, { x }, { shape }: { shape: number[] }) =>
    graph.view(x, util.inferFromImplicitShape(shape, util.sizeFromShape(x.shape))),
  ExpandDims: (graph, { input }, { dim }: { dim: number }) => withAxis(graph, input, dim),
  Transpose: (graph, { x }, { perm }: { perm: number[] }) => {
    const shape = perm.map((axis) => x.shape[axis]);
    const moved = perm.filter((axis) => x.shape[axis] !== 1);
    const keepsOrder = moved.every((axis, i) => i === 0 || axis > moved[i - 1]);
    return keepsOrder ? graph.view(x, shape) : move(graph, 'Transpose', x, [], shape, { perm });
  },
  Slice: (graph, { x }, { begin, size }: { begin: number | number[]; size: number | number[] }) => {
    const [starts, sizes] = slice_util.parseSliceParams(x, begin, size);
    return slice(graph, x, starts, sizes);
  },
  SplitV: (graph, { x }, { numOrSizeSplits, axis }: { numOrSizeSplits: number | number[]; axis: number }) => {
    const along = positive(axis, x.shape.length);
    return split(graph, x, backend_util.prepareSplitSize(x, numOrSizeSplits, along), along);
  },
  Unpack: (graph, { value }, { axis }: { axis: number }) => {
    const along = positive(axis, value.shape.length);
    const parts = split(graph, value, new Array(value.shape[along]).fill(1), along);
    return parts.map((part) => graph.view(part, value.shape.toSpliced(along, 1)));
  },
  Concat: (graph, inputs, { axis }: { axis: number }) =>
    concat(graph, Object.values(inputs), positive(axis, inputs[0].shape.length)),
  Pack: (graph, inputs, { axis }: { axis: number }) => {
    const parts = Object.values(inputs).map((part) => withAxis(graph, part, axis));
    return concat(graph, parts, positive(axis, parts[0].shape.length));
  },
  PadV2: (graph, { x }, { paddings, constantValue }: { paddings: [number, number][]; constantValue: number }) => {
    const pads = graph.integers([...paddings.map(([before]) => before), ...paddings.map(([, after]) => after)]);
    const shape = x.shape.map((size, axis) => size + paddings[axis][0] + paddings[axis][1]);
    return move(graph, 'Pad', x, [pads, graph.scalar(constantValue, dtypeOf(x))], shape);
  },
  Tile: (graph, { x }, { reps }: { reps: number[] }) => {
    const shape = x.shape.map((size, axis) => size * reps[axis]);
    return move(graph, 'Tile', x, [graph.integers(reps)], shape);
  },
  GatherV2: (graph, { x, indices }, { axis, batchDims }: { axis: number; batchDims?: number }) => {
    if (batchDims) throw new Error("Cannot trace the operator 'GatherV2' with batchDims.");
    const along = positive(axis, x.shape.length);
    const shape = x.shape.toSpliced(along, 1, ...indices.shape);
    return move(graph, 'Gather', x, [graph.operand(indices)], shape, { axis: along });
  },
};
