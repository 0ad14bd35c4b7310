import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gridCoords } from '../../../numerics/image/grid.ts';
import { extent, moments } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { compute } from '../../../trainer/core/compute.ts';
import { flatten, mapValues } from '../../../trainer/core/weights.ts';
import { createCanvas } from '../../../trainer/index.ts';
import { activations } from '../../../trainer/methods/canvas/model/activations.ts';
import { completeDesign } from '../../../trainer/methods/canvas/model/design.ts';
import { flawOf } from '../../../trainer/methods/canvas/model/generate.ts';
import { predecessors, wattsStrogatz } from '../../../trainer/methods/canvas/model/small-world.ts';
import { drawWeights } from '../../../trainer/methods/canvas/model/weights.ts';
import { expectClose } from '../../support/arrays.ts';
import { root } from '../../support/needs.ts';

const draw = (options) => drawWeights({ design: completeDesign({ seed: 1, ...options }), isFitted: false }, 2);

test("every activation is PyTorch's", async () => {
  // torch.nn.functional 2.13 in float64, at the points that `none` lists.
  const expected = JSON.parse(readFileSync(join(root, 'test/fixtures/torch-activations.json'), 'utf8'));
  const x = { data: Float32Array.from(expected.none), shape: [expected.none.length] };
  const actual = await compute({ x }, (inputs) => mapValues(activations, (activation) => activation(inputs.x)));
  for (const name in activations) expectClose(actual[name].data, expected[name], 2e-5);
});

describe('each network computes its formula', () => {
  const sum = (...vectors) => vectors.reduce((a, b) => a.map((value, i) => value + b[i]));
  const each = (f) => (vector) => vector.map(f);
  const [tanh, sin] = [each(Math.tanh), each(Math.sin)];
  const elu = each((v) => (v > 0 ? v : Math.expm1(v)));
  const softplus = each((v) => Math.log1p(Math.exp(v)));
  const silu = each((v) => v / (1 + Math.exp(-v)));
  const chain = (dense, functions, start) => functions.reduce((x, f, i) => f(dense(`hidden_${i}`, x)), start);

  const formulas = {
    mlp({ dense, weights, latent }, [z, y, x], r) {
      const stem = sum(
        dense('x', [x]).map((v) => v - Math.tanh(v)),
        tanh(dense('y', [y])),
        sin(dense('z', [z])),
        elu(dense('radius', [r])),
        dense('latent', latent).map((v) => (v > 0 ? v : (v * 11) / 48)),
      );
      return dense('output', chain(dense, [silu, sin, each((v) => v * weights.hidden_2_scale.data[0])], elu(stem)));
    },
    conv({ dense, latent }, [z, y, x], r) {
      const start = tanh(sum(dense('position', [x, y, z, r]), dense('latent', latent)));
      return dense('output', chain(dense, [elu, softplus, tanh, sin, tanh, elu, softplus], start));
    },
    simple({ dense, latent }, [z, y, x], r) {
      const stem = sum(
        dense('x', [x]),
        dense('y', [y]),
        dense('z', [z]),
        dense('radius', [r]),
        dense('latent', latent),
      );
      const last = [elu, softplus, tanh].reduce((h, f) => f(dense('shared', h)), tanh(stem));
      return dense('output', last).map((v) => Math.sin(v) / 2 + 0.5);
    },
    siren({ dense, latent }, point) {
      let [h, m] = [point.toReversed(), []];
      for (let i = 0; i < 5; i++) {
        m = elu(dense(`modulator_${i}`, [...m, ...latent]));
        h = dense(`hidden_${i}`, h).map((v, unit) => Math.sin((i === 0 ? 30 : 1) * v) * m[unit]);
      }
      return dense('output', h);
    },
  };

  test.each(Object.keys(formulas))('%s', async (network) => {
    const canvas = await createCanvas({
      seed: 2,
      network,
      width: 5,
      init: 'siren',
      finalActivation: 'none',
      size: [2, 2, 2],
    });
    const { weights, recipe } = canvas.painting;
    const dense = (name, x) => {
      const { data, shape } = weights[`${name}_weight`];
      const bias = weights[`${name}_bias`]?.data ?? new Array(shape[1]).fill(0);
      return [...bias].map((start, j) => x.reduce((total, value, i) => total + value * data[i * shape[1] + j], start));
    };
    const [low, high] = recipe.levels;
    const coords = gridCoords([2, 2, 2]);
    const expected = Array.from({ length: 8 }, (_, i) => [...coords.subarray(3 * i, 3 * i + 3)])
      .flatMap((point) =>
        formulas[network]({ dense, weights, latent: recipe.view.latent }, point, Math.hypot(...point)),
      )
      .map((value) => Math.max(0, Math.min(255, (255 * (value - low)) / (high - low))));
    expectClose((await canvas.render()).data, expected, 0.02);
  });
});

test('conv has the published numbers of parameters', () => {
  expect([64, 32].map((width) => flatten(draw({ network: 'conv', width })).length)).toEqual([30_083, 7875]);
});

test('each initialisation has its distribution', () => {
  const hidden = (options) => draw({ width: 96, ...options }).hidden_1_weight.data;
  const normal = moments(hidden({ init: 'normal', initMean: 2, initStd: 0.5 }));
  expectClose([normal.mean, normal.deviation], [2, 0.5], 0.02);
  expectClose(extent(hidden({ init: 'uniform', initMin: -1, initMax: 3 })), [-1, 3], 0.01);
  expect(moments(hidden({ init: 'dip' })).deviation).toBeCloseTo(1 / Math.sqrt(96), 2);
  expectClose(extent(hidden({ init: 'siren' })), [-0.25, 0.25], 0.001);
});

test('a weight seed redraws the weights and keeps the graph', () => {
  const [first, second, other] = [{}, { weightSeed: 9 }, { seed: 9 }].map((more) => draw({ network: 'WS', ...more }));
  expect(Object.keys(second)).toEqual(Object.keys(first));
  expect(second.x_weight).not.toEqual(first.x_weight);
  expect(Object.keys(other)).not.toEqual(Object.keys(first));
});

test('a small world keeps its number of edges, and flows from node 0 alone', () => {
  const property = fc.property(fc.integer({ min: 5, max: 64 }), fc.nat(), (count, seed) => {
    expect(wattsStrogatz(count, new Random(seed)).reduce((sum, { size }) => sum + size, 0)).toBe(4 * count);
    for (const [node, feeds] of predecessors(count, new Random(seed)).entries()) {
      expect(feeds.length > 0).toBe(node > 0);
      expect(feeds.every((other) => other < node)).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('flat pictures and static are dull, and a gradient is not', () => {
  const random = new Random(0);
  const greys = (valueAt) => new Float32Array(2560).map((_, i) => valueAt(i));
  const [ramp, halves] = [greys((i) => i / 10), greys((i) => (i < 1280 ? 0 : 255))];
  expect(flawOf(ramp, ramp)).toBeUndefined();
  expect(flawOf(halves, halves)).toBe('nearly flat');
  expect(flawOf(...[0, 1].map(() => greys(() => random.uniform(0, 255))))).toBe('noise');
});
