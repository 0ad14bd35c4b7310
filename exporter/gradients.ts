/**
 * The gradient of every traced kernel. tfjs-core's build for Node has none: they come only with the whole of tfjs,
 * which is 240 MB more, and several of those throw on graphs of ours. These hold only inside `onBackend`.
 */
import * as tf from '@tensorflow/tfjs-core';

type Tensor = tf.Tensor;
/** For each input by name, its gradient. Only those that lead to a weight are computed. */
type Slopes = Record<string, () => Tensor>;
type Gradient = Omit<tf.GradConfig, 'kernelName'>;

/** `saved` holds the named inputs, and then the output if `output` is set. */
function rule<Attrs, Dy = Tensor>(
  inputsToSave: string[],
  slopes: (dy: Dy, saved: Tensor[], attrs: Attrs) => Slopes,
  { output = false } = {},
): Gradient {
  const gradFunc: Gradient['gradFunc'] = (dy, saved, attrs) => slopes(dy as Dy, saved, attrs as Attrs);
  return { inputsToSave, outputsToSave: [output], gradFunc };
}

function fromInput<Attrs>(slope: (dy: Tensor, x: Tensor, attrs: Attrs) => Tensor): Gradient {
  return rule<Attrs>(['x'], (dy, [x], attrs) => ({ x: () => slope(dy, x, attrs) }));
}

function fromOutput(slope: (dy: Tensor, y: Tensor) => Tensor): Gradient {
  return rule([], (dy, [y]) => ({ x: () => slope(dy, y) }), { output: true });
}

/** Sums over the axes along which `x` was broadcast. */
function sumTo(x: Tensor, slope: Tensor): Tensor {
  const axes = tf.backend_util.getReductionAxes(x.shape, slope.shape);
  return tf.reshape(axes.length > 0 ? tf.sum(slope, axes) : slope, x.shape);
}

type BinarySlope = (dy: Tensor, a: Tensor, b: Tensor) => Tensor;
function binary(byA: BinarySlope, byB: BinarySlope): Gradient {
  return rule(['a', 'b'], (dy, [a, b]) => ({ a: () => sumTo(a, byA(dy, a, b)), b: () => sumTo(b, byB(dy, a, b)) }));
}

const masked = (dy: Tensor, mask: Tensor): Tensor => tf.mul(dy, tf.cast(mask, 'float32'));
// tf.zeros and tf.ones make their arrays in JavaScript, and a GPU would have to fetch them.
const zeros = (x: Tensor): Tensor => tf.fill(x.shape, 0);
const flat = fromInput((_, x) => zeros(x));
const flatInBoth = rule(['a', 'b'], (_, [a, b]) => ({ a: () => zeros(a), b: () => zeros(b) }));

const elementwise: Record<string, Gradient> = {
  ...Object.fromEntries('Floor Ceil Sign Step LogicalNot ZerosLike OnesLike'.split(' ').map((name) => [name, flat])),
  ...Object.fromEntries(
    'Equal Greater GreaterEqual Less LessEqual LogicalAnd LogicalOr'.split(' ').map((name) => [name, flatInBoth]),
  ),
  Identity: rule([], (dy) => ({ x: () => tf.clone(dy) })),
  Cast: rule([], (dy) => ({ x: () => tf.clone(dy) })),
  Neg: rule([], (dy) => ({ x: () => tf.neg(dy) })),
  Abs: fromInput((dy, x) => tf.mul(dy, tf.step(x, -1))),
  Sin: fromInput((dy, x) => tf.mul(tf.cos(x), dy)),
  Cos: fromInput((dy, x) => tf.mul(tf.neg(tf.sin(x)), dy)),
  Exp: fromOutput((dy, y) => tf.mul(dy, y)),
  Log: fromInput((dy, x) => tf.div(dy, x)),
  Square: fromInput((dy, x) => tf.mul(dy, tf.mul(x, 2))),
  Sqrt: fromOutput((dy, y) => tf.div(dy, tf.mul(y, 2))),
  Rsqrt: fromInput((dy, x) => tf.neg(tf.div(dy, tf.mul(tf.pow(x, 1.5), 2)))),
  Reciprocal: fromInput((dy, x) => tf.div(dy, tf.neg(tf.square(x)))),
  Tanh: fromOutput((dy, y) => tf.mul(tf.sub(1, tf.square(y)), dy)),
  Sigmoid: fromOutput((dy, y) => tf.mul(dy, tf.mul(y, tf.sub(1, y)))),
  Softplus: fromInput((dy, x) => tf.mul(dy, tf.sigmoid(x))),
  Erf: fromInput((dy, x) => tf.mul(dy, tf.mul(tf.exp(tf.neg(tf.square(x))), 2 / Math.sqrt(Math.PI)))),
  Relu: fromInput((dy, x) => tf.mul(dy, tf.step(x))),
  LeakyRelu: fromInput((dy, x, { alpha }: { alpha: number }) => tf.where(tf.greater(x, 0), dy, tf.mul(dy, alpha))),
  ClipByValue: fromInput((dy, x, { clipValueMin, clipValueMax }: tf.ClipByValueAttrs) =>
    tf.where(tf.logicalAnd(tf.greaterEqual(x, clipValueMin), tf.lessEqual(x, clipValueMax)), dy, tf.zerosLike(dy)),
  ),
  Add: rule(['a', 'b'], (dy, [a, b]) => ({ a: () => sumTo(a, dy), b: () => sumTo(b, dy) })),
  Sub: rule(['a', 'b'], (dy, [a, b]) => ({ a: () => sumTo(a, dy), b: () => tf.neg(sumTo(b, dy)) })),
  Multiply: binary(
    (dy, _, b) => tf.mul(dy, b),
    (dy, a) => tf.mul(dy, a),
  ),
  RealDiv: rule(['a', 'b'], (dy, [a, b]) => ({
    a: () => sumTo(a, tf.div(dy, b)),
    b: () => tf.neg(tf.div(sumTo(b, tf.mul(dy, a)), tf.square(b))),
  })),
  Pow: binary(
    (dy, a, b) => tf.mul(dy, tf.mul(b, tf.pow(a, tf.sub(b, 1)))),
    (dy, a, b) => tf.mul(dy, tf.mul(tf.pow(a, b), tf.where(tf.greater(a, 0), tf.log(a), tf.zerosLike(a)))),
  ),
  // A tie goes to the first operand.
  Maximum: binary(
    (dy, a, b) => masked(dy, tf.greaterEqual(a, b)),
    (dy, a, b) => masked(dy, tf.less(a, b)),
  ),
  Minimum: binary(
    (dy, a, b) => masked(dy, tf.lessEqual(a, b)),
    (dy, a, b) => masked(dy, tf.greater(a, b)),
  ),
  // tf.where has broadcast all three by now.
  Select: rule(['condition'], (dy, [condition]) => ({
    condition: () => zeros(condition),
    t: () => masked(dy, condition),
    e: () => masked(dy, tf.logicalNot(condition)),
  })),
};

function tileSlope(dy: Tensor, x: Tensor, { reps }: tf.TileAttrs): Tensor {
  return reps.reduce((slope, count, axis) => {
    if (count === 1) return slope;
    const copies = tf.reshape(slope, slope.shape.toSpliced(axis, 1, count, x.shape[axis]));
    return tf.sum(copies, axis);
  }, dy);
}

function gatherSlope(dy: Tensor, x: Tensor, indices: Tensor, axis: number): Tensor {
  const [along] = tf.util.parseAxisParam(axis, x.shape);
  const toFront = [along, ...[...x.shape.keys()].toSpliced(along, 1)];
  const picked = tf.transpose(tf.reshape(dy, x.shape.with(along, indices.size)), toFront); // [picks, other axes]
  const summed = tf.unsortedSegmentSum(picked, tf.reshape<tf.Rank.R1>(indices, [indices.size]), x.shape[along]);
  return tf.transpose(summed, tf.backend_util.getUndoAxesPermutation(toFront));
}

/** For a kernel that takes a list of tensors. */
function ofList(cut: (dy: Tensor, inputs: Tensor[], axis: number) => Tensor[]): Gradient {
  const slopes = (dy: Tensor, inputs: Tensor[], { axis }: { axis: number }): Slopes =>
    Object.fromEntries(cut(dy, inputs, axis).map((part, i) => [i, () => part]));
  return { ...rule([], slopes), saveAllInputs: true };
}

const movement: Record<string, Gradient> = {
  Reshape: fromInput((dy, x) => tf.reshape(dy, x.shape)),
  ExpandDims: rule(['input'], (dy, [input]) => ({ input: () => tf.reshape(dy, input.shape) })),
  Transpose: rule([], (dy, _, { perm }: tf.TransposeAttrs) => ({
    x: () => tf.transpose(dy, tf.backend_util.getUndoAxesPermutation(perm)),
  })),
  Slice: fromInput((dy, x, { begin, size }: tf.SliceAttrs) => {
    const [starts] = tf.slice_util.parseSliceParams(x, begin, size);
    const margins = x.shape.map((length, axis): [number, number] => [
      starts[axis],
      length - starts[axis] - dy.shape[axis],
    ]);
    return tf.pad(dy, margins);
  }),
  PadV2: fromInput((dy, x, { paddings }: tf.PadV2Attrs) => {
    const starts = paddings.map(([before]) => before);
    return tf.slice(dy, starts, x.shape);
  }),
  // A kernel with one output is given its gradient bare, not in a list.
  SplitV: rule([], (dy: Tensor | Tensor[], _, { axis }: tf.SplitVAttrs) => ({ x: () => tf.concat([dy].flat(), axis) })),
  Unpack: rule([], (dy: Tensor | Tensor[], _, { axis }: tf.UnpackAttrs) => ({
    value: () => tf.stack([dy].flat(), axis < 0 ? axis + [dy].flat()[0].rank + 1 : axis),
  })),
  Concat: ofList((dy, inputs, axis) => {
    const [along] = tf.util.parseAxisParam(axis, dy.shape);
    const sizes = inputs.map(({ shape }) => shape[along]);
    return tf.split(dy, sizes, along);
  }),
  Pack: ofList((dy, _, axis) => tf.unstack(dy, axis)),
  Tile: fromInput(tileSlope),
  GatherV2: rule(['x', 'indices'], (dy, [x, indices], { axis = 0 }: tf.GatherV2Attrs) => ({
    x: () => gatherSlope(dy, x, indices, axis),
    indices: () => zeros(indices),
  })),
};

type Axes = number | number[];

/** The result of a reduction of `x`, with the reduced axes back in place at size 1. */
function withAxes(reduced: Tensor, x: Tensor, axis: Axes): Tensor {
  const axes = tf.util.parseAxisParam(axis, x.shape);
  const shape = x.shape.map((size, index) => (axes.includes(index) ? 1 : size));
  return tf.reshape(reduced, shape);
}

const spread = (dy: Tensor, x: Tensor, { axis }: { axis: Axes }): Tensor =>
  tf.mul(withAxes(dy, x, axis), tf.fill(x.shape, 1));

function extreme(attribute: string): Gradient {
  const slopes = (dy: Tensor, [x, y]: Tensor[], { [attribute]: axis }: Record<string, Axes>): Slopes => ({
    x: () => masked(withAxes(dy, x, axis), tf.equal(x, withAxes(y, x, axis))),
  });
  return rule(['x'], slopes, { output: true });
}

/** tfjs has no public function for these kernels. */
function convolve(kernel: string, inputs: Record<string, Tensor>, attrs: object): Tensor {
  return tf.engine().runKernel(kernel, inputs, { dataFormat: 'NHWC', ...attrs });
}

const contraction: Record<string, Gradient> = {
  Sum: fromInput(spread),
  Mean: fromInput((dy, x, attrs: { axis: Axes }) => tf.div(spread(dy, x, attrs), x.size / dy.size)),
  Max: extreme('reductionIndices'),
  Min: extreme('axis'),
  Cumsum: rule([], (dy, _, { axis, exclusive, reverse }: tf.CumsumAttrs) => ({
    x: () => tf.cumsum(dy, axis, exclusive, !reverse),
  })),
  BatchMatMul: rule(['a', 'b'], (dy, [a, b], { transposeA, transposeB }: tf.BatchMatMulAttrs) => ({
    a: () => sumTo(a, transposeA ? tf.matMul(b, dy, transposeB, true) : tf.matMul(dy, b, false, !transposeB)),
    b: () => sumTo(b, transposeB ? tf.matMul(dy, a, true, transposeA) : tf.matMul(a, dy, !transposeA, false)),
  })),
  // Negative ids, which tfjs would drop, are not traced.
  UnsortedSegmentSum: rule(['segmentIds'], (dy, [ids]) => ({
    x: () => tf.gather(dy, ids),
    segmentIds: () => zeros(ids),
  })),
  Conv2D: rule(['x', 'filter'], (dy, [x, filter], attrs: object) => ({
    x: () => convolve('Conv2DBackpropInput', { dy, filter }, { ...attrs, inputShape: x.shape }),
    filter: () => convolve('Conv2DBackpropFilter', { x, dy }, { ...attrs, filterShape: filter.shape }),
  })),
  Conv2DBackpropInput: rule(['dy', 'filter'], (slope, [dy, filter], attrs: object) => ({
    dy: () => convolve('Conv2D', { x: slope, filter }, { dilations: 1, ...attrs }),
    filter: () => convolve('Conv2DBackpropFilter', { x: slope, dy }, { ...attrs, filterShape: filter.shape }),
  })),
};

export const gradients: tf.GradConfig[] = Object.entries({ ...elementwise, ...movement, ...contraction }).map(
  ([kernelName, gradient]) => ({ kernelName, ...gradient }),
);
