import * as tf from '@tensorflow/tfjs';

const positive = (x) => tf.add(tf.abs(x), 0.5);
const pick = (condition, a, b) => tf.where(condition, a, tf.mul(b, 2));
const ids = (values) => tf.tensor1d(values, 'int32');

/** A tensor of any shape, each of whose elements is another mixture of x's twelve. */
function spread(x, shape) {
  const size = tf.util.sizeFromShape(shape);
  const mixing = Array.from({ length: 12 * size }, (_, i) => Math.sin(i * i) / 4);
  return tf.reshape(tf.matMul(tf.reshape(x, [1, 12]), tf.tensor(mixing, [12, size])), shape);
}

function convolutions(a, b) {
  const kinds = [
    [3, 3, 1, 'same'],
    [1, 1, 1, 'same'],
    [3, 3, 2, 'same'],
    [2, 3, 1, 'valid'],
    [3, 1, 1, 'same'],
    [3, 3, 2, 'valid'],
  ];
  return kinds.map(([rows, columns, stride, pad]) =>
    tf.conv2d(spread(a, [2, 5, 6, 2]), spread(b, [rows, columns, 2, 3]), stride, pad),
  );
}

/** For each traced kernel, a function of a [3, 4] and b [3, 4] that runs it. */
export const cases = {
  Abs: (a) => tf.abs(a),
  Neg: (a) => tf.neg(a),
  Sin: (a) => tf.sin(tf.mul(a, 30)),
  Cos: (a) => tf.cos(a),
  Exp: (a) => tf.exp(a),
  Log: (a) => tf.log(positive(a)),
  Sqrt: (a) => tf.sqrt(positive(a)),
  Rsqrt: (a) => tf.rsqrt(positive(a)),
  Reciprocal: (a) => tf.reciprocal(positive(a)),
  Tanh: (a) => tf.tanh(a),
  Sigmoid: (a) => tf.sigmoid(a),
  Relu: (a) => tf.relu(a),
  LeakyRelu: (a) => tf.leakyRelu(a, 0.3),
  Softplus: (a) => tf.softplus(tf.mul(a, 60)),
  Erf: (a) => tf.erf(a),
  Floor: (a) => tf.mul(a, tf.floor(a)),
  Ceil: (a) => tf.mul(a, tf.ceil(a)),
  Square: (a) => tf.square(a),
  Step: (a) => tf.mul(a, tf.step(a, 0.25)),
  Sign: (a, b) => tf.mul(a, tf.sign(tf.floor(b))),
  ClipByValue: (a) => tf.clipByValue(a, -0.5, 1),
  Cast: (a) => tf.mul(a, tf.cast(tf.cast(tf.tensor1d([1.7, -2.2, 0.4, 3]), 'int32'), 'float32')),
  Add: (a, b) => tf.add(tf.add(a, tf.sum(b, 0)), tf.zeros([2, 3, 4])),
  Sub: (a, b) => tf.sub(tf.sub(0, a), tf.sum(b, 1, true)),
  Multiply: (a, b) => tf.mul(tf.mul(tf.ones([2, 1, 1]), a), b),
  RealDiv: (a, b) => tf.div(tf.div(1, positive(a)), positive(b)),
  Pow: (a, b) => tf.pow(positive(a), b),
  Maximum: (a, b) => tf.maximum(a, b),
  Minimum: (a, b) => tf.minimum(a, tf.minimum(b, 0.3)),
  Equal: (a, b) => tf.mul(a, tf.cast(tf.equal(tf.tensor1d([1, 2, 3, 2]), 2), 'float32')).add(b),
  Greater: (a, b) => pick(tf.greater(ids([1, 2, 3, 2]), ids([2, 2, 2, 1])), a, b),
  GreaterEqual: (a, b) => pick(tf.greaterEqual(ids([1, 2, 3, 2]), ids([2, 2, 2, 1])), a, b),
  Less: (a, b) => pick(tf.less(ids([1, 2, 3, 2]), ids([2, 2, 2, 1])), a, b),
  LessEqual: (a, b) => pick(tf.lessEqual(ids([1, 2, 3, 2]), ids([2, 2, 2, 1])), a, b),
  LogicalAnd: (a, b) => pick(tf.logicalAnd([true, true, false, false], [true, false, true, false]), a, b),
  LogicalOr: (a, b) => pick(tf.logicalOr([true, true, false, false], [true, false, true, false]), a, b),
  LogicalNot: (a, b) => pick(tf.logicalNot([true, false, false, true]), a, b),
  Select: (a, b) => pick([true, false, false, true], a, b),
  Identity: (a) => tf.clone(a),
  ZerosLike: (a) => tf.sub(tf.zerosLike(a), a),
  OnesLike: (a) => tf.add(tf.onesLike(a), a),
  Fill: (a) => tf.mul(tf.fill([2, 3, 4], 1.5), a),
  Reshape: (a, b) => tf.matMul(tf.reshape(a, [-1, 6]), tf.reshape(b, [6, 2])),
  ExpandDims: (a, b) => tf.mul(tf.expandDims(a, 1), tf.expandDims(b, -3)),
  Transpose: (a, b) =>
    tf.add(
      tf.transpose(tf.reshape(a, [2, 3, 2]), [2, 0, 1]),
      tf.transpose(tf.reshape(b, [3, 1, 4]), [1, 0, 2]).reshape([2, 2, 3]),
    ),
  Slice: (a) => tf.slice(a, [1, 1], [-1, 2]),
  SplitV: (a) => tf.mul(...tf.split(a, [1, 3], 1)),
  Unpack: (a) => tf.unstack(a, 1).reduce((sum, column, i) => tf.add(sum, tf.mul(column, i + 1))),
  Concat: (a, b) => tf.concat([a, b, a], -1),
  Pack: (a, b) => tf.stack([a, b], 1),
  PadV2: (a) =>
    tf.pad(
      a,
      [
        [1, 0],
        [2, 1],
      ],
      0.5,
    ),
  Tile: (a) => tf.tile(a, [2, 3]),
  GatherV2: (a, b) => tf.add(tf.gather(a, ids([3, 0, 3, 3]), 1), tf.gather(b, ids([2, 2, 0]))),
  Sum: (a) => tf.sum(a, 1),
  Mean: (a, b) => tf.add(tf.mean(a, 0, true), tf.mean(b)),
  Max: (a) => tf.max(a, 1),
  Min: (a) => tf.min(a, 0),
  BatchMatMul: (a, b) => {
    const plain = tf.matMul(tf.matMul(a, b, true), tf.matMul(b, a, false, true).matMul(a), false, true); // [4, 3]
    return tf.matMul(tf.reshape(plain, [2, 2, 3]), tf.reshape(b, [2, 3, 2]), true, true);
  },
  // On vectors, because tfjs's own gradient fails on more axes.
  Cumsum: (a, b) => tf.add(tf.cumsum(tf.reshape(a, [-1]), 0, true), tf.cumsum(tf.reshape(b, [-1]), 0, false, true)),
  Conv2D: (a, b) => tf.concat(convolutions(a, b).map((result) => tf.reshape(result, [-1]))),
  Conv2DBackpropInput: (a, b) =>
    tf.add(
      tf.conv2dTranspose(spread(a, [2, 3, 2, 3]), spread(b, [3, 3, 2, 3]), [2, 6, 4, 2], 2, 'same'),
      tf.conv2dTranspose(spread(b, [2, 6, 4, 3]), spread(a, [3, 3, 2, 3]), [2, 6, 4, 2], 1, 'same'),
    ),
  Conv2DBackpropFilter: (a, b) => tf.conv2d(spread(a, [1, 4, 5, 1]), spread(b, [3, 3, 1, 1]), 1, 'same'),
  UnsortedSegmentSum: (a) => tf.unsortedSegmentSum(a, ids([1, 3, 1]), 4),
};

/** The value, and its gradients under a seed that weights every element differently. */
export function withGradients(run) {
  return ({ a, b }) => {
    const value = run(a, b);
    const seed = tf.reshape(tf.tensor(Array.from({ length: value.size }, (_, i) => Math.cos(i))), value.shape);
    const [byA, byB] = tf.grads((x, y) => tf.add(run(x, y), tf.mul(tf.sum(tf.add(x, y)), 0.5)))([a, b], seed);
    return { value, byA, byB };
  };
}
