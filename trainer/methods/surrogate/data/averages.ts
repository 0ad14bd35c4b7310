/** One point and one mean image for each setting: what interpolation works on. */

import type { FloatArray } from '../../../../formats/array.ts';
import type { PatternDataset, PixelTable } from './dataset.ts';
import type { Group } from './split.ts';

/** [groups][P], standardised */
export function meanSettings({ standardised }: Pick<PatternDataset, 'standardised'>, groups: Group[]): number[][] {
  return groups.map((rows) =>
    standardised[0].map((_, k) => rows.reduce((sum, row) => sum + standardised[row][k], 0) / rows.length),
  );
}

/** [groups, N C], at some columns of the first pixel table */
export async function meanImages(
  data: Pick<PatternDataset, 'channels' | 'pixelCount'> & { pixels(): Promise<Pick<PixelTable, 'values'>> },
  groups: Group[],
  columns: number[],
): Promise<FloatArray> {
  const table = await data.pixels();
  const { channels, pixelCount } = data;
  const length = columns.length * channels;
  const means = new Float32Array(groups.length * length);
  for (const [g, rows] of groups.entries()) {
    for (const row of rows) {
      for (let i = 0; i < length; i++) {
        const pixel = row * pixelCount + columns[Math.floor(i / channels)];
        means[g * length + i] += table.values[pixel * channels + (i % channels)] / rows.length;
      }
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
