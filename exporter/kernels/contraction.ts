/** Operators that combine many elements into one: reductions, matrix products and scattered sums. */
import { backend_util, type TensorInfo, util } from '@tensorflow/tfjs-core';
import { typeCodes } from '../protobuf.ts';
import type { Recorder } from '../recorder.ts';
import { dtypeOf, type Kernel } from './kernel.ts';

function reduction(op: string): Kernel<{ axis?: number | number[]; keepDims?: boolean }> {
  return (graph, { x }, { axis, keepDims }) => {
    const axes = util.parseAxisParam(axis as number[], x.shape);
    const kept = x.shape.map((size, index) => (axes.includes(index) ? 1 : size));
    const dropped = x.shape.filter((_, index) => !axes.includes(index));
    const shape = keepDims ? kept : dropped;
    if (util.sizeFromShape(shape) === util.sizeFromShape(x.shape)) return graph.view(x, shape);
    const name = graph.emit(op, [graph.operand(x), graph.integers(axes)], { keepdims: keepDims ? 1 : 0 }, dtypeOf(x));
    return graph.tensor(name, shape, x.dtype);
  };
}

function matrices(graph: Recorder, x: TensorInfo, transpose: boolean): string {
  if (!transpose) return graph.operand(x);
  const rank = x.shape.length;
  const perm = [...x.shape.keys()].toSpliced(rank - 2, 2, rank - 1, rank - 2);
  return graph.emit('Transpose', [graph.operand(x)], { perm });
}

export const contractionKernels: Record<string, Kernel> = {
  Sum: reduction('ReduceSum'),
  Mean: reduction('ReduceMean'),
  Max: (graph, inputs, { reductionIndices, keepDims }: { reductionIndices?: number[]; keepDims?: boolean }) =>
    reduction('ReduceMax')(graph, inputs, { axis: reductionIndices, keepDims }),
  Min: reduction('ReduceMin'),
  Cumsum: (graph, { x }, { axis, exclusive, reverse }: { axis: number; exclusive: boolean; reverse: boolean }) => {
    const operands = [graph.operand(x), graph.scalar(axis, 'int32')];
    return graph.tensor(graph.emit('CumSum', operands, { exclusive: +exclusive, reverse: +reverse }), x.shape);
  },

  BatchMatMul: (graph, { a, b }, { transposeA, transposeB }: { transposeA: boolean; transposeB: boolean }) => {
    const [rows, inner] = transposeA ? a.shape.slice(-2).reverse() : a.shape.slice(-2);
    const [innerOfB, columns] = transposeB ? b.shape.slice(-2).reverse() : b.shape.slice(-2);
    if (inner !== innerOfB) throw new Error(`matMul: the shapes [${a.shape}] and [${b.shape}] do not fit.`);
    const batch = backend_util.assertAndGetBroadcastShape(a.shape.slice(0, -2), b.shape.slice(0, -2));
    // Gemm transposes for free, but only takes plain matrices.
    const name =
      batch.length === 0 && (transposeA || transposeB)
        ? graph.emit('Gemm', [graph.operand(a), graph.operand(b)], { transA: +transposeA, transB: +transposeB })
        : graph.emit('MatMul', [matrices(graph, a, transposeA), matrices(graph, b, transposeB)]);
    return graph.tensor(name, [...batch, rows, columns]);
  },

  // The gradient of gather. ScatterND is much faster, but on several threads it loses updates when indices repeat.
  UnsortedSegmentSum: (graph, { x, segmentIds }, { numSegments }: { numSegments: number }) => {
    const shape = x.shape.with(0, numSegments);
    const zeros = graph.operand(graph.uniform(0, shape));
    if (graph.target !== 'any') {
      const rows = graph.emit('Cast', [graph.operand(segmentIds, [x.shape[0], 1])], { to: typeCodes.int64 }, 'int64');
      return graph.tensor(graph.emit('ScatterND', [zeros, rows, graph.operand(x)], { reduction: 'add' }), shape);
    }
    const column = graph.operand(segmentIds, x.shape.map(() => 1).with(0, x.shape[0]));
    const indices = graph.emit('Expand', [column, graph.integers(x.shape)], {}, 'int32');
    const inputs = [zeros, indices, graph.operand(x)];
    return graph.tensor(graph.emit('ScatterElements', inputs, { axis: 0, reduction: 'add' }), shape);
  },
};
