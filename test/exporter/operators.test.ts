// The whole of tfjs, whose own gradients are the oracle for ours.
import * as tf from '@tensorflow/tfjs';
import { describe, expect, it } from 'vitest';
import { gradients } from '../../exporter/gradients.ts';
import { kernels } from '../../exporter/trace.ts';
import { Random } from '../../numerics/random.ts';
import { compute } from '../../trainer/core/compute.ts';
import { arrayOf } from '../../trainer/core/layers.ts';
import { expectClose } from '../support/arrays.ts';
import { cases, withGradients } from './cases.ts';

describe('traced operators', () => {
  it('all have a case here', () => {
    expect(Object.keys(cases).sort()).toEqual(Object.keys(kernels).sort());
  });

  it('all have a gradient of ours, but for a constant and what only a gradient runs', () => {
    const names = [...gradients.map(({ kernelName }) => kernelName), 'Fill', 'Conv2DBackpropFilter'];
    expect(names.sort()).toEqual(Object.keys(kernels).sort());
  });

  it.each(Object.entries(cases))("%s and its gradient agree with tfjs's CPU backend", async (name, run) => {
    const random = new Random(name);
    const inputs = { a: arrayOf([3, 4], () => random.uniform(-2, 2)), b: arrayOf([3, 4], () => random.uniform(-2, 2)) };
    await tf.setBackend('cpu');
    const tensors = { a: tf.tensor(inputs.a.data, [3, 4]), b: tf.tensor(inputs.b.data, [3, 4]) };
    const { kernelNames, result: expected } = await tf.profile(() => withGradients(run)(tensors));
    expect(kernelNames).toContain(name);

    const actual = await compute(inputs, withGradients(run));
    for (const [key, tensor] of Object.entries(expected)) {
      const values = tensor.dataSync();
      expect(actual[key].shape).toEqual(tensor.shape);
      expectClose(actual[key].data, values, 2e-5 * Math.max(1, ...values.map(Math.abs)));
    }
  });
});
