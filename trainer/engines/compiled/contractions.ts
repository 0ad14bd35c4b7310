/** Matrix products and convolutions, each as one sum of products over strided views. Images are [N, H, W, C]. */
import type { Builder } from './builder.ts';
import { restride, type Value, type View } from './program.ts';

export function transposed({ shape, term }: Value, order: number[]): Value {
  const permute = (list: number[]): number[] => order.map((axis) => list[axis]);
  return { shape: permute(shape), term: restride(term, permute) };
}

/** [..., M, K] and [..., K, N] to [..., M, N] */
export function matrixProduct(builder: Builder, a: Value, b: Value): Value {
  const [inner, columns] = b.shape.slice(-2);
  if (inner === 1) return builder.call('mul', [a, b]);
  for (const factor of [a, b]) builder.view(factor);
  const left = builder.reshape(a, a.shape.toSpliced(-1, 0, 1)); // [..., M, 1, K]
  const right = transposed(builder.reshape(b, [...b.shape, 1]), [
    ...b.shape.slice(2).keys(),
    ...[0, -1, -2].map((back) => b.shape.length + back),
  ]); // [..., 1, N, K]
  const products = builder.call('mul', [left, right]);
  const shape = products.shape.slice(0, -1);
  if (columns === 1) {
    // A vector of one column would be nearly empty, so the loop runs along whichever axis of `a` is contiguous.
    const last = shape.length;
    const isByColumn = builder.view(a).strides.at(-1) !== 1;
    const order = [...products.shape.keys()];
    const summed = isByColumn ? transposed(products, [last, ...order.slice(0, -1)]) : products;
    return builder.reshape(builder.reduce('add', summed, [isByColumn ? 0 : last]), shape);
  }
  const spread = (factor: Value): View => builder.view(builder.broadcast(factor, products.shape));
  return builder.contract(shape, [inner], [spread(left), spread(right)]);
}

/** Each list has rows first, then columns. */
export interface Window {
  /** The shape of the result. */
  shape: number[];
  strides: number[];
  /** Zeros before the first pixel. */
  pads: number[];
}

/** The pixels under each tap of a filter, [N, H', W', rows, columns, C], for an output of `size` [H', W']. */
function patches(builder: Builder, image: Value, size: number[], taps: number[], window: Window, gaps = [1, 1]): View {
  const { strides, pads } = window;
  const [count, , , channels] = image.shape;
  const padded = [0, 1].map((i) =>
    Math.max((size[i] - 1) * strides[i] + taps[i], pads[i] + (image.shape[i + 1] - 1) * gaps[i] + 1),
  );
  const view = builder.view(builder.pad(image, [count, ...padded, channels], [0, ...pads, 0], 0, [1, ...gaps, 1]));
  return restride(view, ([n, y, x, c]) => [n, y * strides[0], x * strides[1], y, x, c]);
}

/** @param filter [rows, columns, C, O] */
export function convolution(builder: Builder, image: Value, filter: Value, window: Window, gaps?: number[]): Value {
  const pixels = patches(builder, image, window.shape.slice(1, 3), filter.shape, window, gaps);
  return builder.contract(window.shape, filter.shape.slice(0, 3), [
    restride(pixels, (strides) => strides.toSpliced(3, 0, 0)),
    restride(builder.view(filter), ([row, column, c, o]) => [0, 0, 0, o, row, column, c]),
  ]);
}

/** A convolution of the gradient, spread out by the strides, with the mirrored filter. */
export function inputGradient(builder: Builder, gradient: Value, filter: Value, window: Window): Value {
  const [rows, columns, inputs, outputs] = filter.shape;
  const last = [rows - 1, columns - 1];
  const term = restride(filter.term, ([row, column, c, o]) => [-row, -column, o, c], last);
  const mirrored = { shape: [rows, columns, outputs, inputs], term };
  builder.store(mirrored);
  const pads = window.pads.map((pad, i) => last[i] - pad);
  return convolution(builder, gradient, mirrored, { shape: window.shape, strides: [1, 1], pads }, window.strides);
}

export function filterGradient(builder: Builder, image: Value, gradient: Value, window: Window): Value {
  const pixels = patches(builder, image, gradient.shape.slice(1, 3), window.shape, window);
  return builder.contract(window.shape, gradient.shape.slice(0, 3), [
    restride(pixels, ([n, y, x, row, column, c]) => [row, column, c, 0, n, y, x]),
    restride(builder.view(gradient), ([n, y, x, o]) => [0, 0, 0, o, n, y, x]),
  ]);
}
