/**
 * 2D convolution and its two gradients. tfjs keeps channels last and ONNX first; onnxruntime cancels the transposes
 * between one convolution and the next.
 */
import { backend_util, type TensorInfo } from '@tensorflow/tfjs-core';
import type { Recorder } from '../recorder.ts';
import type { Kernel } from './kernel.ts';

interface Attrs {
  strides: number | [number, number];
  pad: 'same' | 'valid' | number;
  dataFormat?: string;
  dilations?: number | [number, number];
}
type Shape = [number, number, number, number];
type Geometry = backend_util.Conv2DInfo;

function geometry(input: number[], filter: number[], { strides, pad, dataFormat, dilations = 1 }: Attrs): Geometry {
  if (dataFormat === 'NCHW' || [dilations].flat().some((dilation) => dilation !== 1)) {
    throw new Error("Cannot trace the operator 'Conv2D' with dilations, or with channels first.");
  }
  return backend_util.computeConv2DInfo(input as Shape, filter as Shape, strides, 1, pad);
}

function permuted(graph: Recorder, name: string, perm: number[]): string {
  return graph.emit('Transpose', [name], { perm });
}

function channelsFirst(graph: Recorder, x: TensorInfo): string {
  return permuted(graph, graph.operand(x), [0, 3, 1, 2]);
}

function channelsLast(graph: Recorder, name: string, shape: number[]): TensorInfo {
  return graph.tensor(permuted(graph, name, [0, 2, 3, 1]), shape);
}

function cut(graph: Recorder, name: string, starts: number[], ends: number[], axes: number[], steps: number[]): string {
  return graph.emit('Slice', [name, ...[starts, ends, axes, steps].map((list) => graph.integers(list))]);
}

/** [N, H, W, C] to [C, N, H', W'], with zeros around. */
function paddedPlanes(graph: Recorder, x: TensorInfo, [top, left, bottom, right]: number[]): string {
  const planes = permuted(graph, graph.operand(x), [3, 0, 1, 2]);
  if (top + left + bottom + right === 0) return planes;
  return graph.emit('Pad', [planes, graph.integers([0, 0, top, left, 0, 0, bottom, right])]);
}

function padsOf({ padInfo }: Geometry): number[] {
  return [padInfo.top, padInfo.left, padInfo.bottom, padInfo.right];
}

/**
 * With rows laid end to end, a tap is an offset. Offsetting the input by each column of the filter and the gradient
 * by each row gives all taps in one matrix product, from three copies of each instead of nine.
 */
function filterGradientByOffsets(graph: Recorder, x: TensorInfo, dy: TensorInfo, info: Geometry): string {
  const { filterHeight: rows, filterWidth: columns, inChannels, outChannels } = info;
  const width = info.outWidth + columns - 1;
  const length = info.batchSize * (info.outHeight + rows - 1) * width;
  const used = length - (columns - 1);
  const flat = (name: string, channels: number): string =>
    graph.emit('Reshape', [name, graph.integers([channels, length])]);
  const stack = (name: string, offsets: number[]): string => {
    if (used === length && offsets.length === 1) return name;
    const parts = offsets.map((offset) => cut(graph, name, [offset], [offset + used], [1], [1]));
    return graph.emit('Concat', parts, { axis: 0 });
  };
  const input = flat(paddedPlanes(graph, x, padsOf(info)), inChannels);
  const lead = (rows - 1) * width;
  const gradient = flat(paddedPlanes(graph, dy, [0, 0, rows - 1, columns - 1]), outChannels);
  const delayed = lead ? graph.emit('Pad', [gradient, graph.integers([0, lead, 0, 0])]) : gradient;
  const byColumn = stack(input, [...new Array(columns).keys()]);
  const byRow = stack(
    delayed,
    Array.from({ length: rows }, (_, row) => lead - row * width),
  );
  const products = graph.emit('Gemm', [byColumn, byRow], { transB: 1 });
  const blocks = graph.emit('Reshape', [products, graph.integers([columns, inChannels, rows, outChannels])]);
  return permuted(graph, blocks, [2, 0, 1, 3]);
}

/** For strides above one: the input under each tap, stacked, times the gradient. */
function filterGradientByTaps(graph: Recorder, x: TensorInfo, dy: TensorInfo, info: Geometry): string {
  const { filterHeight: rows, filterWidth: columns, strideHeight, strideWidth, outHeight, outWidth } = info;
  const input = paddedPlanes(graph, x, padsOf(info));
  const taps = Array.from({ length: rows * columns }, (_, tap) => {
    const [row, column] = [Math.floor(tap / columns), tap % columns];
    const ends = [row + (outHeight - 1) * strideHeight + 1, column + (outWidth - 1) * strideWidth + 1];
    return cut(graph, input, [row, column], ends, [2, 3], [strideHeight, strideWidth]);
  });
  const matrix = (name: string): string =>
    graph.emit('Reshape', [name, graph.integers([-1, info.batchSize * outHeight * outWidth])]);
  const operands = [graph.emit('Concat', taps, { axis: 0 }), paddedPlanes(graph, dy, [0, 0, 0, 0])];
  const products = graph.emit('Gemm', operands.map(matrix), { transB: 1 });
  return graph.emit('Reshape', [products, graph.integers(info.filterShape)]);
}

/** One node that keeps channels last, for the `compiled` target. */
function whole(graph: Recorder, op: string, operands: TensorInfo[], info: Geometry, shape: number[]): TensorInfo {
  const names = operands.map((operand) => graph.operand(operand));
  const attributes = { shape, strides: [info.strideHeight, info.strideWidth], pads: padsOf(info).slice(0, 2) };
  return graph.tensor(graph.emit(op, names, attributes), shape);
}

export const convolutionKernels: Record<string, Kernel> = {
  Conv2D: (graph, { x, filter }, attrs: Attrs) => {
    const info = geometry(x.shape, filter.shape, attrs);
    if (graph.target === 'compiled') return whole(graph, 'Conv2D', [x, filter], info, info.outShape);
    const operands = [channelsFirst(graph, x), permuted(graph, graph.operand(filter), [3, 2, 0, 1])];
    const attributes = { pads: padsOf(info), strides: [info.strideHeight, info.strideWidth] };
    return channelsLast(graph, graph.emit('Conv', operands, attributes), info.outShape);
  },

  Conv2DBackpropInput: (graph, { dy, filter }, attrs: Attrs & { inputShape: number[] }) => {
    const info = geometry(attrs.inputShape, filter.shape, attrs);
    if (graph.target === 'compiled') return whole(graph, 'Conv2DBackpropInput', [dy, filter], info, info.inShape);
    const [sizes, strides, pads] = [filter.shape.slice(0, 2), [info.strideHeight, info.strideWidth], padsOf(info)];
    const input = channelsFirst(graph, dy);
    if (strides.every((stride) => stride === 1)) {
      // A convolution with the mirrored filter, which onnxruntime runs faster than ConvTranspose.
      const before = sizes.map((size) => -size - 1);
      const mirrored = permuted(
        graph,
        cut(graph, graph.operand(filter), [-1, -1], before, [0, 1], [-1, -1]),
        [2, 3, 0, 1],
      );
      const name = graph.emit('Conv', [input, mirrored], { pads: pads.map((pad, i) => sizes[i % 2] - 1 - pad) });
      return channelsLast(graph, name, info.inShape);
    }
    const unreached = [0, 1].map(
      (i) => info.inShape[i + 1] + pads[i] + pads[i + 2] - (dy.shape[i + 1] - 1) * strides[i] - sizes[i],
    );
    const operands = [input, permuted(graph, graph.operand(filter), [3, 2, 0, 1])];
    const name = graph.emit('ConvTranspose', operands, { pads, strides, output_padding: unreached });
    return channelsLast(graph, name, info.inShape);
  },

  Conv2DBackpropFilter: (graph, { x, dy }, attrs: Attrs & { filterShape: number[] }) => {
    const info = geometry(x.shape, attrs.filterShape, attrs);
    if (graph.target === 'compiled') return whole(graph, 'Conv2DBackpropFilter', [x, dy], info, attrs.filterShape);
    const build = info.strideHeight * info.strideWidth === 1 ? filterGradientByOffsets : filterGradientByTaps;
    return graph.tensor(build(graph, x, dy, info), attrs.filterShape);
  },
};
