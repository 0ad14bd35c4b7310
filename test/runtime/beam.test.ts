import fc from 'fast-check';
import { expect, it } from 'vitest';
import { leaveOneOut, predict, regress } from '../../numerics/gaussian-process.ts';
import { Random } from '../../numerics/random.ts';
import { beamFigures } from '../../runtime/beam/figures.ts';
import { cleanShot } from '../../runtime/beam/sensor.ts';
import { expectClose } from '../support/arrays.ts';
import { camera, gaussian, SIZE } from '../support/beams.ts';

const image = (data, size = SIZE) => ({ data, size, channels: 1 });
const beam = { total: 20_000, centroidX: 22, centroidY: 12.5, rmsX: 2, rmsY: 1.4 };
const lengths = ({ centroidX, centroidY, rmsX, rmsY }) => [centroidX, centroidY, rmsX, rmsY];

it("gives a tilted Gaussian's own figures on any pedestal", () => {
  const within = (min, max) => fc.double({ min, max, noNaN: true });
  const shape = { centroidX: within(14, 26), centroidY: within(13, 19), rmsX: within(1, 3), rmsY: within(1, 2.5) };
  const property = fc.property(
    fc.record({ ...shape, correlation: within(-0.6, 0.6) }),
    within(-50, 500),
    (truth, level) => {
      const found = beamFigures(image(gaussian({ ...truth, total: 1e4 }).map((value) => value + level)));
      expectClose(
        [...lengths(found), found.correlation, found.total / 1e4],
        [...lengths(truth), truth.correlation, 1],
        0.005,
      );
    },
  );
  fc.assert(property, { seed: 1 });
});

it('gives the second moments of a flat top and of two spots, not those of a fitted Gaussian', () => {
  const top = new Float32Array(40 * 32).map(
    (_, i) => 7 + 50 * (Math.abs((i % 40) - 20) < 5 && Math.abs(i / 40 - 16) < 3),
  );
  expect(beamFigures(image(top)).rmsX).toBeCloseTo(Math.sqrt((9 ** 2 - 1) / 12), 6);
  const other = gaussian({ ...beam, centroidX: 12 });
  const { centroidX, rmsX } = beamFigures(image(gaussian(beam).map((value, i) => value + other[i])));
  expectClose([centroidX, rmsX], [17, Math.hypot(5, 2)], 1e-3);
});

it("sees through a camera's noise, hot pixels and missing column, and through a network's ripple", () => {
  const measured = camera(gaussian(beam), new Random('figures')).map((value, i) =>
    i % 40 === 23 ? Number.NaN : value,
  );
  expectClose(lengths(beamFigures(image(measured))), lengths(beam), 0.06);
  const rippled = gaussian(beam).map(
    (value, i) => value + 8 * Math.sin(0.9 * (i % 40)) * Math.cos(0.7 * Math.floor(i / 40)),
  );
  expectClose(lengths(beamFigures(image(rippled))), lengths(beam), 0.06);
});

it('keeps a beam of one pixel, and finds none in a flat image', () => {
  expect(beamFigures(image(new Float32Array(40 * 32).fill(5).with(45, 105)))).toMatchObject({
    total: 100,
    centroidX: 5,
    centroidY: 1,
    peak: 100,
  });
  expect(beamFigures(image(new Float32Array(40 * 32).fill(5))).total).toBe(0);
});

it('restores the clipped top of a Gaussian', () => {
  const light = gaussian(beam);
  const { data } = cleanShot(image(light.map((value) => Math.min(500, value))), { dark: 0, saturation: 500 });
  expect(Math.max(...light)).toBeGreaterThan(1000);
  expectClose(data, light, 5);
});

it('regresses a smooth function, finds the input that does not matter, and leaves points out as a refit would', () => {
  const random = new Random('regression');
  const points = Array.from({ length: 60 }, () => [0, 1].map(() => random.uniform(-2, 2)));
  const measured = { points, values: points.map(([x]) => Math.cos(3 * x)), shots: points.map(() => 1) };
  const fit = regress(measured);
  expect(predict(fit, points, [0.4, 1])).toBeCloseTo(Math.cos(1.2), 2);
  expect(fit.lengths[1]).toBeGreaterThan(10 * fit.lengths[0]);
  // Without noise, a point's own value would pass for its prediction.
  const noisy = { ...measured, values: measured.values.map((value) => value + random.uniform(-0.2, 0.2)) };
  const rough = regress(noisy);
  const others = { points: points.slice(1), values: noisy.values.slice(1), shots: noisy.shots.slice(1) };
  const left = leaveOneOut(rough, noisy)[0];
  expect(Math.abs(left - noisy.values[0])).toBeGreaterThan(0.02);
  expect(left).toBeCloseTo(predict(regress(others, rough), others.points, points[0]), 2);
});
