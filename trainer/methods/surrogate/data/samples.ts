/** Parts of a data set in the form that models are fitted to: intensities, at standardised settings. */
import { type FloatArray, product } from '../../../../formats/array.ts';
import { AT_LEAST } from '../../../../runtime/beam/sensor.ts';
import type { PatternDataset, PixelTable } from './dataset.ts';

/** The intensity of the dark level in one channel. */
export function darkOf({ camera, scaling, channels }: PatternDataset): number {
  return (camera.dark / channels - scaling.low) / scaling.span;
}

/** The camera's saturation as an intensity. A saturated value is compared as this, whatever was filled in for it. */
export function ceilingOf(data: PatternDataset): number {
  const { camera, scaling } = data;
  return ((camera.saturation ?? Number.POSITIVE_INFINITY) - scaling.low) / scaling.span;
}

/**
 * For some rows of the data and some columns of a pixel table: coords [N, 2], settings [B, P], target [B, N, C] and, if
 * the data have flaws, the target's trust.
 */
export function samplesAt(
  data: PatternDataset,
  table: PixelTable,
  rows: number[],
  columns: number[],
): Record<'coords' | 'settings' | 'target', FloatArray> & { trust?: FloatArray } {
  const { channels, pixelCount } = data;
  const coords = new Float32Array(2 * columns.length);
  for (let i = 0; i < coords.length; i++) coords[i] = table.coords[2 * columns[i >> 1] + (i & 1)];
  const shape = [rows.length, columns.length, channels];
  const target = new Float32Array(product(shape));
  const offsets = new Int32Array(shape[1] * channels).map(
    (_, i) => columns[Math.floor(i / channels)] * channels + (i % channels),
  );
  const gather = (from: Float32Array | Int8Array, into: Float32Array): Float32Array => {
    for (let b = 0, to = 0; b < rows.length; b++) {
      const first = rows[b] * pixelCount * channels;
      for (let i = 0; i < offsets.length; i++) into[to++] = from[first + offsets[i]];
    }
    return into;
  };
  gather(table.values, target);
  const samples = {
    coords: { data: coords, shape: [columns.length, 2] },
    settings: settingsAt(data, rows),
    target: { data: target, shape },
  };
  if (!data.isFlawed) return samples;
  const trust = gather(table.trust, new Float32Array(target.length));
  const ceiling = ceilingOf(data);
  for (let i = 0; i < trust.length; i++) if (trust[i] === AT_LEAST) target[i] = ceiling;
  return { ...samples, trust: { data: trust, shape } };
}

/** [B, P], standardised */
export function settingsAt(dataset: PatternDataset, rows: number[]): FloatArray {
  const { standardised, params } = dataset;
  const data = new Float32Array(rows.length * params.length);
  for (const [b, row] of rows.entries()) data.set(standardised[row], b * params.length);
  return { data, shape: [rows.length, params.length] };
}
