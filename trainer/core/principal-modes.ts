/** Principal components by subspace iteration (Halko, Martinsson and Tropp, 2011). */
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import type { FloatArray } from '../../formats/array.ts';
import { dotAt } from '../../numerics/cholesky.ts';
import { Random } from '../../numerics/random.ts';
import { matMul } from './compute.ts';
import { arrayOf } from './layers.ts';

export function rowsOf({ data, shape: [count, length] }: FloatArray): Float64Array[] {
  return Array.from({ length: count }, (_, i) => Float64Array.from(data.subarray(i * length, (i + 1) * length)));
}

export function matrixOf(rows: ArrayLike<number>[]): FloatArray {
  const { length } = rows[0];
  const data = new Float32Array(rows.length * length);
  for (const [i, row] of rows.entries()) data.set(row, i * length);
  return { data, shape: [rows.length, length] };
}

/**
 * Gram-Schmidt, in place. Vectors that add nothing are dropped.
 *
 * @param measured products use only this many leading entries; the others are carried along
 */
export function orthonormalise(vectors: Float64Array[], measured = vectors[0].length): Float64Array[] {
  const kept: Float64Array[] = [];
  for (const vector of vectors) {
    const before = dotAt(vector, 0, vector, 0, measured);
    for (const other of kept) {
      const overlap = dotAt(vector, 0, other, 0, measured);
      for (let i = 0; i < vector.length; i++) vector[i] -= overlap * other[i];
    }
    const after = dotAt(vector, 0, vector, 0, measured);
    if (after > 1e-14 * before) kept.push(vector.map((value) => value / Math.sqrt(after)));
  }
  return kept;
}

/** Up to `limit` left singular vectors [K][n] of `rows` [n, F], strongest first, and their squared singular values. */
export async function principalModes(
  rows: FloatArray,
  limit: number,
): Promise<{ modes: Float64Array[]; energies: number[] }> {
  const [n] = rows.shape;
  const gram = await matMul(rows, rows, false, true); // [n, n]
  const random = new Random('modes');
  let basis = arrayOf([Math.min(n, limit), n], (i) => (n <= limit ? +(i % (n + 1) === 0) : random.normal())); // [K, n]
  for (let round = 0; n > limit && round < 2; round++) {
    const spanned = orthonormalise(rowsOf(await matMul(basis, gram)));
    if (spanned.length > 0) basis = matrixOf(spanned);
  }
  const small = new Matrix(rowsOf(await matMul(await matMul(basis, gram), basis, false, true)));
  const eigen = new EigenvalueDecomposition(small.add(small.transpose()).div(2), { assumeSymmetric: true });
  const modes = rowsOf(await matMul(matrixOf(eigen.eigenvectorMatrix.transpose().to2DArray()), basis)).reverse();
  const energies = eigen.realEigenvalues
    .toReversed()
    .filter((energy, _, [first]) => energy > Math.max(0, 1e-7 * first));
  return { modes: modes.slice(0, energies.length), energies };
}
