import '@tensorflow/tfjs-backend-cpu';
import * as tf from '@tensorflow/tfjs-core';
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { expect, it } from 'vitest';
import { Random } from '../../numerics/random.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { adamRates, adamUpdate } from '../../trainer/core/optimiser.ts';
import { flatten, unflatten } from '../../trainer/core/weights.ts';

it.each([
  [48, 16],
  [16, 40],
])('an orthogonal step of %i x %i moves about equally far along each singular vector', (rows, columns) => {
  const random = new Random(rows);
  // The gradient's columns differ tenfold in length.
  const layout = {
    matrix: arrayOf([rows, columns], (i) => random.normal() * 10 ** ((i % columns) / columns)),
    bias: arrayOf([columns], () => random.normal()),
  };
  const gradient = tf.tensor(flatten(layout));
  const zeros = tf.zerosLike(gradient);
  const optimiser = { learningRate: 0.01, orthogonal: layout };
  const rates = tf.tensor(adamRates(optimiser, 0, 0.01));
  const { weights } = adamUpdate(optimiser, { weights: zeros, first: zeros, second: zeros }, gradient, rates);
  const moved = unflatten(weights.dataSync(), layout);

  const asMatrix = ({ data }) => Matrix.from1DArray(rows, columns, [...data]);
  const svd = new SingularValueDecomposition(asMatrix(layout.matrix), { autoTranspose: true });
  const along = svd.leftSingularVectors.transpose().mmul(asMatrix(moved.matrix)).mmul(svd.rightSingularVectors);
  const unit = -0.01 * 0.2 * Math.sqrt(Math.max(rows, columns));
  for (const value of along.diag()) expect(value / unit).toSatisfy((share) => share > 0.65 && share < 1.25);
  expect(Matrix.sub(along, Matrix.diag(along.diag())).norm()).toBeLessThan(1e-5);
  expect([...moved.bias.data].map(Math.sign)).toEqual([...layout.bias.data].map((slope) => -Math.sign(slope)));
});

it('moves a bias beside an orthogonal matrix by the learning rate in the first step, as Adam does', () => {
  const random = new Random(1);
  const layout = { matrix: arrayOf([16, 16], () => random.normal()), bias: arrayOf([2], (i) => [3, -0.5][i]) };
  const gradient = tf.tensor(flatten(layout));
  const zeros = tf.zerosLike(gradient);
  const optimiser = { learningRate: 0.01, orthogonal: layout };
  const rates = tf.tensor(adamRates(optimiser, 0, 0.01));
  const { weights } = adamUpdate(optimiser, { weights: zeros, first: zeros, second: zeros }, gradient, rates);
  const { bias } = unflatten(weights.dataSync(), layout);
  expect([...bias.data]).toEqual([expect.closeTo(-0.01, 6), expect.closeTo(0.01, 6)]);
});
