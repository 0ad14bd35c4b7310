import type { NumericArray } from './array.ts';

/** Where a grid lies in the world. Each list runs x first. */
export interface Geometry {
  /** From one sample to the next. */
  spacing: number[];
  /** Of `spacing` and `origin`, such as "mm". */
  unit?: string;
  /** The centre of the first sample. */
  origin?: number[];
  /** For each axis of the grid, its unit vector in the world. Default: the world's own axes. */
  directions?: number[][];
  /** What the world's axes are: an NRRD space such as "left-posterior-superior", "EPSG:32632", or "map" if unknown. */
  space?: string;
}

/** Values on a grid of one to three axes: x runs fastest, the top row first, with a sample's channels side by side. */
export interface Image<Data extends NumericArray = Float32Array> {
  data: Data;
  /** Samples per axis, x first. */
  size: number[];
  channels: number;
  /** What the last of 2 or 4 channels is. Left out, it is ordinary alpha; `none` marks it as data. */
  alpha?: 'none' | 'premultiplied';
  /** One for each sample: 0 where nothing was measured. Left out, all were. */
  mask?: Uint8Array;
  geometry?: Geometry;
}

/** An image with its values as a file holds them. The array's type tells the depth. */
export type StoredImage = Image<NumericArray>;

/** Whether the last channel is transparency rather than data. */
export function hasAlpha({ channels, alpha }: Pick<Image, 'channels' | 'alpha'>): boolean {
  return (channels === 2 || channels === 4) && alpha !== 'none';
}

/** The channels other than alpha. */
export function colourChannels(image: Pick<Image, 'channels' | 'alpha'>): number {
  return image.channels - Number(hasAlpha(image));
}

/** As NumPy gives it: ([d,] h, w [, c]). */
export function arrayShape(size: number[], channels: number): number[] {
  return [...size.toReversed(), ...(channels > 1 ? [channels] : [])];
}
