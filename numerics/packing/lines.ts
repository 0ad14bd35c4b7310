/**
 * Work along one axis of a box of values.
 *
 * Everything in this folder is part of a stored format. It uses only sums, products, quotients and square roots of
 * float64, which IEEE 754 fixes to the last bit, in a fixed order. `Math.exp`, `Math.log` and `**` differ by platform.
 */

/** x is fastest. */
export interface Box {
  data: Float64Array;
  size: number[];
}

/** Calls `visit` with the lines along `axis` of the corner `extent`, a panel [count, length] at a time. */
export function forEachPanel(
  { data, size }: Box,
  extent: number[],
  axis: number,
  visit: (panel: Float64Array, count: number) => { lines: Float64Array; length: number } | undefined,
): void {
  const strides = [1, size[0], size[0] * size[1]];
  const [inner, outer] = [0, 1, 2].filter((other) => other !== axis);
  const along = strides[axis];
  const across = strides[inner];
  const count = extent[inner];
  const length = extent[axis];
  const panel = new Float64Array(count * length);
  for (let k = 0; k < extent[outer]; k++) {
    const first = k * strides[outer];
    for (let j = 0; j < count; j++) {
      for (let i = 0, at = first + j * across; i < length; i++, at += along) panel[j * length + i] = data[at];
    }
    const result = visit(panel, count);
    if (!result) continue;
    const { lines, length: made } = result;
    for (let j = 0; j < count; j++) {
      for (let i = 0, at = first + j * across; i < made; i++, at += along) data[at] = lines[j * made + i];
    }
  }
}

/** Sets `out` [m, n] to the dot products of the rows of `a` [m, k] and of `b` [n, k], each summed in order. */
export function dotRows(a: Float64Array, b: Float64Array, k: number, out: Float64Array): Float64Array {
  const m = (a.length / k) | 0;
  const n = (b.length / k) | 0;
  // Two rows by four at a time stay in registers. At the edges a row is simply done twice.
  for (let i0 = 0; i0 < m; i0 += 2) {
    const i1 = Math.min(i0 + 1, m - 1);
    for (let j0 = 0; j0 < n; j0 += 4) {
      const j1 = Math.min(j0 + 1, n - 1);
      const j2 = Math.min(j0 + 2, n - 1);
      const j3 = Math.min(j0 + 3, n - 1);
      let s00 = 0;
      let s01 = 0;
      let s02 = 0;
      let s03 = 0;
      let s10 = 0;
      let s11 = 0;
      let s12 = 0;
      let s13 = 0;
      for (let t = 0; t < k; t++) {
        const a0 = a[(Math.imul(i0, k) + t) | 0];
        const a1 = a[(Math.imul(i1, k) + t) | 0];
        const b0 = b[(Math.imul(j0, k) + t) | 0];
        const b1 = b[(Math.imul(j1, k) + t) | 0];
        const b2 = b[(Math.imul(j2, k) + t) | 0];
        const b3 = b[(Math.imul(j3, k) + t) | 0];
        s00 += a0 * b0;
        s01 += a0 * b1;
        s02 += a0 * b2;
        s03 += a0 * b3;
        s10 += a1 * b0;
        s11 += a1 * b1;
        s12 += a1 * b2;
        s13 += a1 * b3;
      }
      out[i0 * n + j0] = s00;
      out[i0 * n + j1] = s01;
      out[i0 * n + j2] = s02;
      out[i0 * n + j3] = s03;
      out[i1 * n + j0] = s10;
      out[i1 * n + j1] = s11;
      out[i1 * n + j2] = s12;
      out[i1 * n + j3] = s13;
    }
  }
  return out;
}

/** Replaces each line along `axis` by its dot products with the rows of `matrix`. Returns the new extent. */
export function multiplyAxis(box: Box, extent: number[], axis: number, matrix: Float64Array): number[] {
  const length = matrix.length / extent[axis];
  let lines = new Float64Array(0);
  forEachPanel(box, extent, axis, (panel, count) => {
    if (lines.length === 0) lines = new Float64Array(count * length);
    return { lines: dotRows(panel, matrix, extent[axis], lines), length };
  });
  return extent.with(axis, length);
}

/** [m, columns] to [columns, m] */
export function transposed(matrix: Float64Array, columns: number): Float64Array {
  const rows = matrix.length / columns;
  return matrix.map((_, i) => matrix[(i % rows) * columns + Math.floor(i / rows)]);
}

/** Gram-Schmidt on the rows of `matrix` [m, length], in place. A row that adds nothing becomes zero. */
export function orthonormaliseRows(matrix: Float64Array, length: number): Float64Array {
  const dot = (a: number, b: number): number => {
    let sum = 0;
    for (let i = 0; i < length; i++) sum += matrix[a + i] * matrix[b + i];
    return sum;
  };
  for (let row = 0; row < matrix.length; row += length) {
    const before = dot(row, row);
    for (let earlier = 0; earlier < row; earlier += length) {
      const overlap = dot(row, earlier);
      for (let i = 0; i < length; i++) matrix[row + i] -= overlap * matrix[earlier + i];
    }
    const after = dot(row, row);
    const scale = after > 1e-10 * before ? 1 / Math.sqrt(after) : 0;
    for (let i = 0; i < length; i++) matrix[row + i] *= scale;
  }
  return matrix;
}
