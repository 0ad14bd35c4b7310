// What every image reader returns: images whose sizes are known before any is decoded.

import type { NumericArray } from './array.ts';
import type { Geometry, StoredImage } from './image.ts';
import { checkLimit, checkUnpacked } from './limits.ts';
import { bytesPerSample, type Calibration, type SampleType } from './samples.ts';
import type { Codecs } from './tiff/compression.ts';
import type { Geo } from './tiff/geo.ts';

/** What a file's header says of an image. */
export interface Layout extends Pick<StoredImage, 'channels' | 'alpha'> {
  width: number;
  height: number;
  type: SampleType;
}

export interface Frames {
  count: number;
  /** Pictures may hold alpha, or grey saved as colour, and may differ in size. An array's slices do none of these. */
  origin: 'picture' | 'array';
  layout(index: number): Layout;
  read(index: number): Promise<StoredImage>;
  /** The images are the slices of this many volumes, one after another. Default 1. */
  volumes?: number;
  geometry?: Geometry;
  /** Only a TIFF or a picture with a world file has this: its GeoTIFF and GDAL tags, if there are any. */
  geo?(): Geo | undefined;
}

/** What a file says about its stored values. */
export interface Meaning {
  /** Stored values that stand for no data. */
  noData?: number[];
  /** Stored values outside these ends stand for no data. */
  valid?: [number, number];
  /** For every image alike: 0 where a pixel does not count. */
  mask?: Uint8Array;
  /** One for all channels, or one for each. */
  calibration?: Calibration | Calibration[];
  /** Whether it is from a photon counter, which writes the last values of its type into gaps and bad pixels. */
  counter?: 'surely' | 'perhaps';
}

export interface LazyArray {
  shape: number[];
  type: SampleType;
  /** A letter for each axis, as axes.ts has them, if the file says what they are. */
  axes?: string;
  /** The first axis is stored fastest, as in MATLAB. Otherwise the last is. */
  isColumnMajor?: boolean;
  geometry?: Geometry;
  meaning?: Meaning;
  /** `count` stored values from the flat position `start`. */
  read(start: number, count: number): NumericArray;
}

/** `LazyArray.read` for values that can only be unpacked all at once. That happens when the first are asked for. */
export function readOnce(unpack: () => NumericArray): LazyArray['read'] {
  let whole: NumericArray | undefined;
  return (start, count) => {
    whole ??= unpack();
    return whole.slice(start, start + count);
  };
}

export interface AxesOption {
  /** What an array's axes are, such as `ncyx`: n for images, t for time, z for slices, y, x, and c for channels. */
  axes?: string;
}

export interface ImageOptions extends AxesOption {
  /** Is told what was assumed, masked or left out. */
  onNote?(note: string, file: string): void;
  /** The channels expected. It settles whether a three-axis array is (n, h, w) or one (h, w, c) image. */
  channels?: number;
  /** Leaves GDAL's scale and offset unapplied, for work whose output carries the same tags. */
  keepsGdalScale?: boolean;
}

export interface OpenOptions extends ImageOptions {
  /** The array to take from a file that holds several. */
  member?: string;
  /** Compressions of TIFF that not every platform has. */
  codecs?: Codecs;
  /** The file is one of many with an image each, so up to four values on a third axis are channels. */
  single?: boolean;
  /** Volumes are wanted, so a fourth axis is more likely time than channels. */
  volume?: boolean;
}

/** How a command reads its files: with the user's axes, and telling each kind of note once, for the first file. */
export function readingFor(options: { axes?: string; reporter?: { message?(text: string): void } }): ImageOptions {
  const told = new Set<string>();
  return {
    axes: options.axes,
    onNote(note: string, file: string): void {
      if (!told.has(note)) options.reporter?.message?.(`${file}: ${note}`);
      told.add(note);
    },
  };
}

export function checkHoldable(frames: Frames, name: string, count = frames.count, remedy?: string): void {
  checkLimit(name, count, 'pages', 'images to hold in memory', 'Split it.');
  let bytes = 0;
  for (let index = 0; index < count; index++) {
    const { width, height, channels, type } = frames.layout(index);
    bytes += width * height * channels * bytesPerSample(type);
  }
  checkUnpacked(name, bytes, remedy);
}

export async function readAllFrames(frames: Frames, name: string): Promise<StoredImage[]> {
  checkHoldable(frames, name);
  const images: StoredImage[] = [];
  for (let index = 0; index < frames.count; index++) images.push(await frames.read(index));
  return images;
}
