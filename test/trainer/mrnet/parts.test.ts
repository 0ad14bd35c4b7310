import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gridCoords } from '../../../numerics/image/grid.ts';
import { resize } from '../../../numerics/image/resize.ts';
import { ssim } from '../../../numerics/image/ssim.ts';
import { meanSquaredError } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { batchesOf, batchingOf } from '../../../trainer/methods/mrnet/data/batches.ts';
import { Levels } from '../../../trainer/methods/mrnet/data/levels.ts';
import { perlinNoise } from '../../../trainer/methods/mrnet/data/perlin.ts';
import { samplers, valuesAt } from '../../../trainer/methods/mrnet/data/samplers.ts';
import { makePlan } from '../../../trainer/methods/mrnet/fit/plan.ts';
import { parameterCount } from '../../../trainer/methods/mrnet/model/network.ts';
import { spectrum } from '../../../trainer/methods/mrnet/output/spectrum.ts';
import { needPython } from '../../support/needs.ts';

const image = { data: new Float32Array(16 * 8).map((_, i) => Math.sin(i * i)), size: [16, 8], channels: 1 };
const countOf = (settings, channels = 1) => parameterCount(makePlan(settings, { size: [512, 512], channels }).network);

test('layouts have their published sizes, and the default at most 200,000 parameters', () => {
  const shipped = [64, 128, 192].map((width) => [width, width + 64]);
  expect(countOf({ hidden_features: shipped }, 3)).toBe(159_113);
  // The original counts one too few for each stage.
  expect(countOf({ hidden_features: [96, 96, 96, 96, 96, 96, 256] })).toBe(195_648 + 7);
  for (const model of ['M', 'L', 'S', 'siren']) expect(countOf({ model }, 3)).toBeLessThanOrEqual(200_000);
});

test('pyramid, tower, spectrum, resizing and SSIM agree with SciPy and Pillow', (context) => {
  const expected = needPython(
    context,
    'scipy',
    'PIL',
  )(`
import json, numpy as np
from PIL import Image
from scipy import ndimage as nd
x = np.sin(np.arange(128.) ** 2).reshape(8, 16)
blur = lambda a: nd.gaussian_filter(a, 2 / 3, mode='wrap')
zoom = lambda a, k: nd.zoom(a, k, order=1, mode='grid-wrap', grid_mode=True)
level = zoom(blur(x), .5)
y = blur(zoom(level, 2))
cubic = np.array(Image.fromarray(x.astype('f4')).resize((7, 13), Image.BICUBIC))
m = lambda a: nd.uniform_filter(a, 7)[3:-3, 3:-3]
cov = lambda a, b: 49 / 48 * (m(a * b) - m(a) * m(b))
s = (2 * m(x) * m(y) + 4e-4) * (2 * cov(x, y) + 36e-4) / (m(x)**2 + m(y)**2 + 4e-4) / (cov(x, x) + cov(y, y) + 36e-4)
print(json.dumps([a.ravel().tolist()
    for a in [level, y, x - y, abs(np.fft.fftshift(np.fft.fft2(x))), cubic, s.mean()]]))`);
  const pyramid = new Levels(image, 2, { filter: 'gauss', decimation: true, border: 'wrap' });
  const bands = new Levels(image, 2, { filter: 'laplace', decimation: false, border: 'wrap' });
  const ours = [
    pyramid.target(0),
    pyramid.tower(0),
    bands.target(1),
    spectrum(image),
    resize(image, [7, 13], 'bicubic'),
  ];
  for (const [i, { data }] of ours.entries()) expect(meanSquaredError(data, expected[i])).toBeLessThan(1e-10);
  expect(ssim(image, pyramid.tower(0), 2)).toBeCloseTo(expected[5][0], 5);
});

test('Poisson points keep their distance and fill the square, and their targets have x first', () => {
  const data = samplers.poisson({ size: [30, 21] }, new Random(1));
  const points = Array.from({ length: data.length / 2 }, (_, i) => data.subarray(2 * i, 2 * i + 2));
  const gaps = points.flatMap((a, i) => points.slice(0, i).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  expect(Math.min(...gaps)).toBeGreaterThan(0.0999);
  expect(points.length).toBeGreaterThan(200);
  const ramp = { data: gridCoords([4, 2]).filter((_, i) => i % 2 === 0), size: [4, 2], channels: 1 };
  const coords = { data: Float32Array.of(0.5, -0.25, 1.5, 0), shape: [2, 2] };
  expect([...valuesAt(ramp, coords, false).data]).toEqual([0.5, 0.5]);
});

test('Perlin noise is zero at its knots only', () => {
  // The second of three samples lies on the second of two knots.
  const { data } = perlinNoise({ nsamples: 3, scale: 2, octaves: 1 }, new Random(0));
  expect([...data].map((value) => value === 0)).toEqual([false, true, false]);
});

test('every epoch visits every point', () => {
  const property = fc.property(fc.integer({ min: 1, max: 3000 }), fc.integer({ min: 8, max: 5000 }), (points, size) => {
    const batching = batchingOf(points, size);
    const batchAt = batchesOf(
      { id: { data: new Float32Array(points).map((_, i) => i), shape: [points, 1] } },
      batching,
      '',
    );
    const steps = Array.from({ length: batching.stepsPerEpoch }, (_, step) => batching.stepsPerEpoch + step);
    return new Set(steps.flatMap((step) => [...batchAt(step).id.data])).size === points;
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
