import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { expect, it } from 'vitest';
import { dot } from '../../../numerics/cholesky.ts';
import { meanSquaredError } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { compute } from '../../../trainer/core/compute.ts';
import { arrayOf, sampleGrid } from '../../../trainer/core/layers.ts';
import { principalModes, rowsOf } from '../../../trainer/core/principal-modes.ts';
import { splineWeights } from '../../../trainer/methods/surrogate/fit/baselines.ts';
import { chooseShares } from '../../../trainer/methods/surrogate/fit/blend.ts';
import { calibrate } from '../../../trainer/methods/surrogate/fit/uncertainty.ts';
import { expectClose } from '../../support/arrays.ts';
import { needPython } from '../../support/needs.ts';

const random = new Random('numerics');
const noise = (count) => new Float32Array(count).map(() => random.normal());

it("interpolates as SciPy's RBFInterpolator does", (context) => {
  const python = needPython(context, 'scipy');
  const [points, queries] = [25, 4].map((count) => Array.from({ length: count }, () => [...noise(3)]));
  const values = [...noise(25)];
  const expected = python(
    `import json, sys; from scipy.interpolate import RBFInterpolator
p, q, v = json.loads(sys.argv[1]); print(json.dumps(RBFInterpolator(p, v, kernel='cubic', degree=1)(q).tolist()))`,
    JSON.stringify([points, queries, values]),
  );
  expectClose(
    splineWeights(points, queries, (r) => r ** 3).map((weights) => dot(weights, values)),
    expected,
    1e-6,
  );
});

it.each([40, 12])('finds the leading singular vectors with room for %i', async (limit) => {
  const rows = arrayOf([30, 50], (i) => random.normal() * 0.6 ** (i % 50));
  const { leftSingularVectors, diagonal } = new SingularValueDecomposition(new Matrix(rowsOf(rows)), {
    autoTranspose: true,
  });
  const { modes, energies } = await principalModes(rows, limit);
  for (const k of [0, 1, 2, 3]) {
    expect(energies[k] / diagonal[k] ** 2).toBeCloseTo(1, 3);
    expect(Math.abs(dot(modes[k], leftSingularVectors.getColumn(k)))).toBeCloseTo(1, 3);
  }
});

it('samples a grid exactly where it is linear, and holds the edge beyond it', async () => {
  const values = arrayOf([12, 1], (i) => (i % 4) + 10 * Math.floor(i / 4));
  const coords = { data: Float32Array.of(-0.75, -2 / 3, 0.1, 0.2, 5, -5), shape: [3, 2] };
  const { sampled } = await compute({ values, coords }, (x) => ({ sampled: sampleGrid(x.values, [4, 3], x.coords) }));
  expectClose(sampled.data, [0, 1.7 + 13, 3], 1e-5);
});

it('blends independent errors by inverse variance, and leaves out a useless model', () => {
  const answers = [1, 2, 30].map((size) => noise(20_000).map((value) => size * value));
  const errorOf = (answer) => meanSquaredError(answer, new Float32Array(20_000));
  expectClose(chooseShares(answers, { errorOf }), [0.8, 0.2, 0], 1e-9);
});

it('calibrates to the noise of counts, and measures Gaussian coverage', () => {
  const misses = Array.from({ length: 20_000 }, (_, i) => {
    const signal = random.uniform() ** 2;
    const squared = (1e-3 * signal + 1e-4) * random.normal() ** 2;
    return { spread: 0, signal, squared, isOnBeam: signal > 0.1, fold: i % 2 };
  });
  const [, linear, floor, square] = calibrate(misses, 0).calibration;
  expectClose([(linear + square / 2) / 1e-3, floor / 1e-4], [1, 1], 0.1);
  const { coverage } = calibrate(misses, 0);
  expectClose([coverage.oneSigma, coverage.twoSigma], [0.683, 0.954], 0.01);
});
