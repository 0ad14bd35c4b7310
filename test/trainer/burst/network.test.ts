import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../numerics/random.ts';
import { openBurstModel } from '../../../runtime/burst/model.ts';
import { nodeBackend } from '../../../runtime/node/backend.ts';
import { compute } from '../../../trainer/core/compute.ts';
import { arrayOf } from '../../../trainer/core/layers.ts';
import { flatten, mapValues, unflatten } from '../../../trainer/core/weights.ts';
import { lossAndGradient } from '../../../trainer/engines/engine.ts';
import { batchLoss } from '../../../trainer/methods/burst/fit/loss.ts';
import { convolve } from '../../../trainer/methods/burst/model/convolutions.ts';
import { exportBurstModel } from '../../../trainer/methods/burst/model/file.ts';
import { burstNetwork, inputShapes } from '../../../trainer/methods/burst/model/network.ts';
import { presets } from '../../../trainer/methods/burst/model/presets.ts';
import {
  enlargeBilinear,
  movedPositions,
  pixelShuffle,
  Sampler,
} from '../../../trainer/methods/burst/model/sampling.ts';
import { backProject, observe, solve } from '../../../trainer/methods/burst/model/solver.ts';
import { initialWeights } from '../../../trainer/methods/burst/model/start.ts';
import { expectClose } from '../../support/arrays.ts';

const random = new Random('burst');
const noise = (shape, low = -1, high = 1) => arrayOf(shape, () => random.uniform(low, high));
const dot = (a, b) => a.data.reduce((sum, value, i) => sum + value * b.data[i], 0);
const warpOf = (flow) => new Sampler(movedPositions(flow), [1, flow.shape[1], flow.shape[2]]);

const stack = { width: 3, blocks: 1 };
const tiny = {
  encoder: stack,
  features: 6,
  latent: 4,
  projection: 2,
  flowFeatures: stack,
  weightHead: stack,
  decoder: stack,
};
const designs = {
  denoiser: { ...tiny, channels: 1, noiseFeatures: stack },
  'conditioned denoiser': { ...tiny, channels: 3, noiseFeatures: stack, conditioned: true },
  'RAW network': { ...tiny, channels: 4, encoder: { width: 5, blocks: 1 }, upsampler: stack, conditioned: true },
  'denoiser with its own flow': { ...tiny, channels: 1, noiseFeatures: stack, ownFlow: true },
};

function inputsFor(design, size) {
  return mapValues(inputShapes(design, size), (shape, name) =>
    name === 'flow' ? noise(shape, -1.5, 1.5) : noise(shape, 0.05, 0.6),
  );
}

describe('the warp', () => {
  it('reads the image at each pixel plus its flow, and zero outside', async () => {
    const image = arrayOf([1, 2, 3, 1], (i) => 10 * Math.floor(i / 3) + (i % 3) + 1);
    const flow = arrayOf([1, 2, 3, 2], (i) => (i % 2 ? 0.5 : -0.25));
    const { warped } = await compute({ image, flow }, (x) => ({ warped: warpOf(x.flow).sample(x.image) }));
    expectClose(warped.data, [0.75 * 6, 6.75, 7.75, 0.375 * 11, 0.5 * 11.75, 0.5 * 12.75], 1e-6);
  });

  it.each([1, 2])('and G of stride %i have the adjoints that the solver uses', async (stride) => {
    const [z, r] = [noise([1, 60, 44, 5]), noise([3, 60 / stride, 44 / stride, 7])];
    const inputs = { z, r, v: noise([3, 60, 44, 5]), flow: noise([3, 60, 44, 2], -9, 9), filter: noise([3, 3, 5, 7]) };
    const out = await compute(inputs, (x) => {
      const warp = warpOf(x.flow);
      const fusion = { warp, filter: x.filter, stride, start: x.z };
      return {
        warped: warp.sample(x.z),
        scattered: warp.scatter(x.v),
        seen: observe(fusion, x.z),
        back: backProject(fusion, x.r),
      };
    });
    expect(dot(out.warped, inputs.v) / dot(z, out.scattered)).toBeCloseTo(1, 4);
    expect(dot(out.seen, r) / dot(z, out.back)).toBeCloseTo(1, 4);
  });

  it('enlarges a ramp to a ramp, and shuffles channels into pixels', async () => {
    const out = await compute(
      { ramp: arrayOf([1, 1, 3, 1], (i) => i), deep: arrayOf([1, 1, 2, 4], (i) => i) },
      (x) => ({
        large: enlargeBilinear(x.ramp, 2),
        shuffled: pixelShuffle(x.deep, 2),
      }),
    );
    expectClose(out.large.data.subarray(0, 6), [0, 0.25, 0.75, 1.25, 1.75, 2], 1e-6);
    expect([...out.shuffled.data]).toEqual([0, 1, 4, 5, 2, 3, 6, 7]);
  });
});

describe('the solver', () => {
  it.each([0, 0.7])('lowers its objective at each step, to the least along its line, with λ = %f', async (lambda) => {
    const shapes = {
      start: [1, 9, 8, 3],
      features: [4, 9, 8, 5],
      weights: [4, 9, 8, 5],
      flow: [4, 9, 8, 2],
      filter: [3, 3, 3, 5],
    };
    const { values } = await compute(
      mapValues(shapes, (shape) => noise(shape)),
      (x) => {
        const fusion = { ...x, warp: warpOf(x.flow), stride: 1, prior: lambda ? tf.scalar(lambda) : undefined };
        const objective = (z) => {
          const misfit = tf.mul(x.weights, tf.sub(convolve(fusion.warp.sample(z), x.filter), x.features));
          return tf.add(tf.sum(tf.square(misfit)), tf.mul(lambda, tf.sum(tf.square(tf.sub(z, x.start)))));
        };
        const path = [0, 1, 2, 3].map((steps) => solve(fusion, steps));
        const along = (share) =>
          path.slice(1).map((z, i) => objective(tf.add(path[i], tf.mul(share, tf.sub(z, path[i])))));
        return { values: tf.stack([0, 0.9, 1, 1.1].flatMap(along)) };
      },
    );
    for (const step of [0, 1, 2]) {
      const [before, short, after, long] = [0, 3, 6, 9].map((offset) => values.data[offset + step]);
      expect(after).toBeLessThan(Math.min(before, short, long));
      // A parabola is symmetric about its least point.
      expect(Math.abs(short - long)).toBeLessThan(1e-3 * (before - after));
    }
  });
});

describe.each(Object.entries(designs))('a %s', (_, design) => {
  const weights = initialWeights(design, 1);

  it('has gradients that agree with finite differences', async () => {
    const truth = design.upsampler ? [3, 64, 64] : [design.channels, 8, 8];
    // A truth far above the image keeps the kink of the L1 loss out of the differences.
    const example = { ...inputsFor(design, [3, 8, 8]), truth: noise(truth, 5, 6), importance: noise(truth, 0, 1) };
    const batch = mapValues(example, ({ data, shape }) => ({ data, shape: [1, ...shape] }));
    const problem = { weights, loss: (tensors, bursts) => batchLoss(design, tensors, bursts) };
    const flat = { data: flatten(weights), shape: [flatten(weights).length] };
    const { gradient } = await compute({ flat, ...batch }, ({ flat, ...bursts }) =>
      lossAndGradient(problem, flat, {}, bursts),
    );
    const imageAt = async (values) => {
      return compute({ ...unflatten(values, weights), ...example }, (x) => ({
        image: burstNetwork(design, (name) => x[name], x).image,
      }));
    };
    // The loss again, summed in float64. The flow's own term is too small to show beside it.
    const lossAt = async (values) => -dot((await imageAt(values)).image, example.importance);
    // Only weights before the solver move, so the whole gradient has passed through it.
    const moves = flatten(
      mapValues(weights, ({ shape }, name) => arrayOf(shape, () => +/^(encoder|weights|formation|offset)/.test(name))),
    );
    const direction = gradient.data.map((value, i) => value * moves[i]);
    const length = Math.hypot(...direction.filter(Boolean));
    const [ahead, behind] = await Promise.all(
      [1, -1].map((sign) => lossAt(flat.data.map((value, i) => value + (sign * 2e-3 * direction[i]) / length))),
    );
    expect((ahead - behind) / 4e-3 / length).toBeCloseTo(1, 1);
  });

  it('gives the same once exported, at other sizes and frame counts', async () => {
    const card = { format: 1, kind: 'burst', grid: [8, 8], channels: 3, params: [], range: [0, 1] };
    const model = await openBurstModel(
      exportBurstModel(design, weights, card),
      await nodeBackend({ device: 'cpu', threads: 2 }),
    );
    for (const size of design.ownFlow
      ? [[2, 8, 16]]
      : [
          [1, 1, 2],
          [3, 5, 6],
        ]) {
      const inputs = inputsFor(design, size);
      await tf.setBackend('cpu');
      const tensorsOf = (arrays) => mapValues(arrays, ({ data, shape }) => tf.tensor(data, shape));
      const tensors = tensorsOf(weights);
      const expected = burstNetwork(design, (name) => tensors[name], tensorsOf(inputs)).image;
      const image = await model.run(inputs);
      expect(image.shape).toEqual(expected.shape);
      expectClose(image.data, expected.dataSync(), 2e-5);
    }
    await model.release();
  });
});

it('has the layer sizes of the published grey denoiser', () => {
  const conv = (inputs, outputs, size = 3) => (size * size * inputs + 1) * outputs;
  const blocks = (width, count) => 2 * count * conv(width, width);
  const encoder = conv(2, 32) + blocks(32, 4) + conv(32, 64);
  const head = conv(64, 16, 1) + conv(2, 8) + conv(1, 32) + blocks(32, 1) + conv(72, 32) + blocks(32, 1) + conv(32, 64);
  const decoder = conv(16, 64) + blocks(64, 9) + conv(64, 1, 1);
  const weights = initialWeights(presets.denoise_grayscale_pwcnet.design, 0);
  expect(flatten(weights).length).toBe(encoder + head + decoder + 2 * 9 * 64 * 16);
});
