/**
 * Symmetric positive definite systems on flat row-major arrays. ml-matrix has these too, but walks down columns,
 * which is too slow for the kernel matrices of a thousand settings.
 */

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** `dot` of two stretches of float64. Four sums hide the latency of addition. */
export function dotAt(a: Float64Array, i: number, b: Float64Array, j: number, length: number): number {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let k = 0;
  for (; k + 3 < length; k += 4) {
    s0 += a[i + k] * b[j + k];
    s1 += a[i + k + 1] * b[j + k + 1];
    s2 += a[i + k + 2] * b[j + k + 2];
    s3 += a[i + k + 3] * b[j + k + 3];
  }
  for (; k < length; k++) s0 += a[i + k] * b[j + k];
  return s0 + s1 + s2 + s3;
}

/** `dotAt` of one stretch of `a` with four of `b`, `stride` apart. Reading `a` only once nearly halves the time. */
function fourDots(
  a: Float64Array,
  i: number,
  b: Float64Array,
  j: number,
  stride: number,
  length: number,
  sums: Float64Array,
): void {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  for (let k = 0; k < length; k++) {
    const value = a[i + k];
    s0 += value * b[j + k];
    s1 += value * b[j + k + stride];
    s2 += value * b[j + k + 2 * stride];
    s3 += value * b[j + k + 3 * stride];
  }
  sums[0] = s0;
  sums[1] = s1;
  sums[2] = s2;
  sums[3] = s3;
}

/** The lower triangular L with L L^T = matrix [n, n], or nothing if the matrix is not positive definite. */
export function factor(matrix: Float64Array, n: number): Float64Array | undefined {
  // Three spare rows let the last block be whole.
  const lower = new Float64Array((n + 3) * n);
  const sums = new Float64Array(4);
  for (let first = 0; first < n; first += 4) {
    const end = Math.min(n, first + 4);
    for (let j = 0; j < end; j++) {
      fourDots(lower, j * n, lower, first * n, n, j, sums);
      for (let i = Math.max(first, j); i < end; i++) {
        const rest = matrix[i * n + j] - sums[i - first];
        if (i === j && !(rest > 0)) return undefined;
        lower[i * n + j] = i === j ? Math.sqrt(rest) : rest / lower[j * n + j];
      }
    }
  }
  return lower.subarray(0, n * n);
}

/** The x with L L^T x = b. */
export function solve(lower: Float64Array, b: ArrayLike<number>): Float64Array {
  const n = b.length;
  const x = Float64Array.from(b);
  for (let i = 0; i < n; i++) x[i] = (x[i] - dotAt(lower, i * n, x, 0, i)) / lower[i * n + i];
  for (let i = n - 1; i >= 0; i--) {
    x[i] /= lower[i * n + i];
    for (let j = 0; j < i; j++) x[j] -= lower[i * n + j] * x[i];
  }
  return x;
}

/** [n, n]: row j is column j of the inverse of L. */
function inverseColumns(lower: Float64Array, n: number): Float64Array {
  const columns = new Float64Array((n + 3) * n);
  const sums = new Float64Array(4);
  for (let first = 0; first < n; first += 4) {
    for (let i = first; i < n; i++) {
      fourDots(lower, i * n + first, columns, first * n + first, n, i - first, sums);
      for (let j = first; j <= Math.min(i, first + 3); j++)
        columns[j * n + i] = ((i === j ? 1 : 0) - sums[j - first]) / lower[i * n + i];
    }
  }
  return columns;
}

/** The diagonal of the inverse of L L^T. */
export function inverseDiagonal(lower: Float64Array, n: number): Float64Array {
  const columns = inverseColumns(lower, n);
  return Float64Array.from({ length: n }, (_, j) => dotAt(columns, j * n + j, columns, j * n + j, n - j));
}

/** The inverse of L L^T. */
export function inverse(lower: Float64Array, n: number): Float64Array {
  const columns = inverseColumns(lower, n);
  const result = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      result[i * n + j] = dotAt(columns, i * n + i, columns, j * n + i, n - i);
      result[j * n + i] = result[i * n + j];
    }
  }
  return result;
}
