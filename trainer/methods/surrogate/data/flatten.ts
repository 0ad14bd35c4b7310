import { coordsOf } from '../../../../numerics/image/grid.ts';
import type { PatternDataset } from './dataset.ts';

/** One pixel of one image, as a network sees it. */
export interface PixelSample {
  /** (x, y), from -1 to 1. */
  coords: number[];
  /** Standardised. */
  params: number[];
  /** From 0 to 1, one for each channel. */
  value: number[];
}

/** A scan as one sample for each pixel. */
export interface FlatDataset extends AsyncIterable<PixelSample> {
  /** images x height x width */
  length: number;
  at(index: number): Promise<PixelSample>;
}

/** Every pixel of every image as one regression sample, image by image and x fastest. They are made on demand. */
export function flattenDataset(dataset: PatternDataset): FlatDataset {
  const { grid, channels, standardised } = dataset;
  const pixels = grid[0] * grid[1];
  const length = dataset.count * pixels;
  let last: { row: number; image: Promise<Float32Array> } | undefined;

  async function at(index: number): Promise<PixelSample> {
    if (!Number.isInteger(index) || index < 0 || index >= length)
      throw new RangeError(`There is no sample ${index} among ${length}.`);
    const row = Math.floor(index / pixels);
    const pixel = index % pixels;
    if (last?.row !== row) last = { row, image: dataset.image(row) };
    const value = (await last.image).subarray(pixel * channels, (pixel + 1) * channels);
    return { coords: [...coordsOf(grid, 1, () => pixel)], params: [...standardised[row]], value: [...value] };
  }

  return {
    length,
    at,
    async *[Symbol.asyncIterator]() {
      for (let index = 0; index < length; index++) yield await at(index);
    },
  };
}
