import * as tf from '@tensorflow/tfjs-core';
import { describe, expect, it } from 'vitest';
import { exportField } from '../../exporter/index.ts';
import { meanSquaredError } from '../../numerics/metrics.ts';
import { Random } from '../../numerics/random.ts';
import { beamFigures, invert, openModel, render } from '../../runtime/node/index.ts';
import { expectClose } from '../support/arrays.ts';
import { spotModel } from '../support/fields.ts';

const spot = await openModel(spotModel({ grid: [24, 16] }));
const truth = { dx: 4, dy: -3, width: 0.35, current: 120 };
const target = await render(spot, { params: truth });

function expectSettings({ params }, expected, share = 2e-3) {
  const inRanges = (settings) => spot.card.params.map(({ name, min, max }) => settings[name] / (max - min));
  expectClose(inRanges(params), inRanges(expected), share);
}

/** value = sin(3 x + phase(a, b)), for a and b within the given ranges. */
function waveModel(ranges, phase) {
  const params = Object.entries(ranges).map(([name, [min, max]]) => ({
    name,
    unit: '',
    min,
    max,
    default: (min + max) / 2,
  }));
  return openModel(
    exportField({
      card: { kind: 'test', grid: [64], channels: 1, params, range: [-1, 1], quality: {}, recipe: {} },
      weights: {},
      forward: (_, coords, settings) => ({
        value: tf.sin(tf.add(tf.mul(coords, 3), phase(...tf.split(tf.expandDims(settings, 1), params.length, 2)))),
      }),
    }),
  );
}

describe.each(['cma-es', 'nelder-mead', 'finite-difference', 'gradient'])('%s', (method) => {
  it.each([
    ['zero', { dx: 0, dy: 0 }],
    ['the bounds', { dx: 10, dy: -10, width: 0.5, current: 50 }],
  ])('recovers the settings from one start at %s', async (_, start) => {
    const result = await invert(spot, target, { method, start, starts: 1 });
    expectSettings(result, truth);
    expect(result).toMatchObject({ method, reachable: true, stop: 'converged', undetermined: [], activeBounds: {} });
  });

  it('finds a solution that lies on a bound', async () => {
    const edge = { ...truth, dx: -10, current: 150 };
    expectSettings(await invert(spot, await render(spot, { params: edge }), { method, starts: 1 }), edge);
  });

  it('handles a setting of size 1e7 and one of size 1e-6', async () => {
    const cases = [
      [[1e7, 1.001e7], 1.0007e7],
      [[0, 1e-6], 3e-7],
    ];
    for (const [[min, max], a] of cases) {
      const model = await waveModel({ a: [min, max] }, (x) => tf.div(tf.sub(x, min), max - min));
      const { params } = await invert(model, await render(model, { params: { a } }), { method, starts: 1 });
      expect(Math.abs(params.a - a) / (max - min)).toBeLessThan(2e-3);
    }
  });
});

describe('constraints', () => {
  it('keep fixed settings and tighter bounds, and name the bounds that bind', async () => {
    const result = await invert(spot, target, { fixed: { current: 120 }, bounds: { dx: [-2, 1] } });
    expect(result.params).toMatchObject({ current: 120, dx: 1 });
    expect(result).toMatchObject({ activeBounds: { dx: 'max' }, reachable: false });
  });

  it('ignore masked and NaN pixels', async () => {
    const spoiled = (filler) => ({ ...target, data: target.data.map((value, i) => (i % 24 < 12 ? filler : value)) });
    expectSettings(
      await invert(spot, spoiled(900), { mask: { data: Float32Array.of(0, 1), size: [2, 1], channels: 1 } }),
      truth,
    );
    expectSettings(await invert(spot, spoiled(Number.NaN)), truth);
  });

  it('fit a free gain and background', async () => {
    const dim = { ...target, data: target.data.map((value) => 0.01 * value + 7) };
    const result = await invert(spot, dim, { freeGain: true, freeBackground: true, fixed: { current: 120 } });
    expectSettings(result, truth);
    expectClose([result.gain, result.background], [0.01, 7], 1e-4);
  });

  it.each([[[96, 80]], [[13, 9]]])('take a target of size %j', async (size) => {
    expectSettings(await invert(spot, await render(spot, { params: truth, size })), truth, 0.02);
  });

  it('take beam figures as the target', async () => {
    const { centroidX, centroidY, total } = beamFigures(target);
    expectSettings(
      await invert(spot, { figures: { centroidX, centroidY, total } }, { fixed: { current: 120 } }),
      truth,
    );
  });

  it.each([
    [{ fixed: { dz: 1 } }, /no setting "dz"/],
    [{ bounds: { dx: [20, 30] } }, /leave nothing of its trained range/],
    [{ fixed: truth }, /No setting is free/],
    [{ mask: { data: Float32Array.of(0), size: [1, 1], channels: 1 } }, /Every pixel/],
    [{ method: 'magic' }, /"magic" is unknown/],
  ])('are refused if they make no sense: %j', async (options, message) => {
    await expect(invert(spot, target, options)).rejects.toThrow(message);
  });
});

describe('the report', () => {
  it('names a direction that the image leaves open, and stays near the present settings along it', async () => {
    const model = await waveModel({ a: [-1, 1], b: [-1, 1] }, tf.sub);
    const wanted = await render(model, { params: { a: 0.9, b: 0.5 } });
    const free = await invert(model, wanted);
    expect(free.undetermined.map(({ description }) => description)).toEqual([
      expect.stringContaining('common value of a, b'),
    ]);
    expect(free.alternatives).toEqual([]);
    expectClose(Object.values(free.params), [0.2, -0.2], 1e-3);
    expectClose(
      Object.values((await invert(model, wanted, { near: { a: -0.5, b: -0.7 } })).params),
      [-0.4, -0.8],
      0.01,
    );
  });

  it('lists a mirror solution', async () => {
    const model = await waveModel({ a: [-1, 1] }, tf.square);
    const { params, alternatives } = await invert(model, await render(model, { params: { a: 0.6 } }));
    expectClose([params.a, ...alternatives.map((other) => other.params.a)].sort(), [-0.6, 0.6], 1e-3);
  });

  it('calls noise unreachable, even at free gain', async () => {
    const random = new Random(1);
    const noise = { ...target, data: target.data.map(() => random.uniform(0, 100)) };
    expect((await invert(spot, noise, { freeGain: true, freeBackground: true })).reachable).toBe(false);
  });

  it('gives the best so far when stopped', async () => {
    const stop = new AbortController();
    const cancelled = await invert(spot, target, {
      method: 'cma-es',
      signal: stop.signal,
      onProgress: () => stop.abort(),
    });
    expect(cancelled.stop).toBe('cancelled');
    const shown = await render(spot, { params: cancelled.params });
    expect(cancelled.residual).toBeCloseTo(Math.sqrt(meanSquaredError(shown.data, target.data)), 3);
    const limited = await invert(spot, target, { method: 'nelder-mead', maxEvaluations: 60 });
    expect(limited.stop).toBe('evaluation-limit');
    expect(limited.evaluations).toBeLessThan(100);
  });
});
