import fc from 'fast-check';
import { inverse, Matrix } from 'ml-matrix';
import { expect, it } from 'vitest';
import { factor, inverseDiagonal, solve } from '../../numerics/cholesky.ts';
import { Random } from '../../numerics/random.ts';
import { expectClose } from '../support/arrays.ts';

it("solves and inverts as ml-matrix's LU does", () => {
  const property = fc.property(fc.integer({ min: 1, max: 14 }), fc.nat(), (n, seed) => {
    const random = new Random(seed);
    const root = Matrix.random(n, n, { random: () => random.normal() });
    const matrix = root.mmul(root.transpose()).add(Matrix.eye(n));
    const lower = factor(Float64Array.from(matrix.to1DArray()), n);
    expectClose(solve(lower, root.getColumn(0)), inverse(matrix).mmul(root).getColumn(0), 1e-10);
    expectClose(inverseDiagonal(lower, n), inverse(matrix).diag(), 1e-10);
  });
  fc.assert(property, { seed: 1 });
});

it('gives nothing for an indefinite matrix', () => {
  expect(factor(Float64Array.of(1, 2, 2, 1), 2)).toBeUndefined();
});
