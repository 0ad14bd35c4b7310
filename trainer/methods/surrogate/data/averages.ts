/** One point and one mean image for each setting: what interpolation works on. */
import type { FloatArray } from '../../../../formats/array.ts';
import { type PatternDataset, samplesAt } from './dataset.ts';
import type { Group } from './split.ts';

/** [groups][P], standardised */
export function meanSettings({ standardised }: PatternDataset, groups: Group[]): number[][] {
  return groups.map((rows) =>
    standardised[0].map((_, k) => rows.reduce((sum, row) => sum + standardised[row][k], 0) / rows.length),
  );
}

/** [groups, N C], at some columns of the first pixel table */
export async function meanImages(data: PatternDataset, groups: Group[], columns: number[]): Promise<FloatArray> {
  const table = await data.pixels();
  const length = columns.length * data.channels;
  const means = new Float32Array(groups.length * length);
  for (const [g, rows] of groups.entries()) {
    for (const row of rows) {
      const shot = samplesAt(data, table, [row], columns).target.data;
      for (let i = 0; i < length; i++) means[g * length + i] += shot[i] / rows.length;
    }
  }
  return { data: means, shape: [groups.length, length] };
}

/** The mean of the rows of a matrix. */
export function meanRow({ data, shape: [count, length] }: FloatArray): Float64Array {
  const mean = new Float64Array(length);
  for (let row = 0; row < count; row++) for (let i = 0; i < length; i++) mean[i] += data[row * length + i] / count;
  return mean;
}
