// What every image reader returns: images whose sizes are known before any is decoded.
import type { NumericArray } from './array.ts';
import { InputError } from './errors.ts';
import type { StoredImage } from './image.ts';
import { checkImageSize, checkLimit, checkUnpacked } from './limits.ts';
import { bytesPerSample, type SampleType } from './samples.ts';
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
  /** Only a TIFF has this: its GeoTIFF and GDAL tags, if there are any. */
  geo?(): Geo | undefined;
}

export interface LazyArray {
  shape: number[];
  type: SampleType;
  /** `count` values from the flat, C-order position `start`. */
  read(start: number, count: number): NumericArray;
}

export interface ImageOptions {
  /** The channels expected. It settles whether a three-axis array is (n, h, w) or one (h, w, c) image. */
  channels?: number;
}

export interface OpenOptions extends ImageOptions {
  /** The array to take from an .npz or HDF5 file that holds several. */
  member?: string;
  /** The file is one of many with an image each, so up to four values on a third axis are channels. */
  single?: boolean;
}

/** (n, h, w, c) for an array's shape. */
function imageAxes(shape: number[], name: string, { channels = 1, single }: OpenOptions): number[] {
  if (shape.length === 2) return [1, ...shape, 1];
  if (shape.length === 3) {
    const endsInChannels = (channels > 1 && shape[2] === channels) || (single && shape[0] > 1 && shape[2] <= 4);
    return endsInChannels ? [1, ...shape] : [...shape, 1];
  }
  // PyTorch's (n, 1, h, w) has the same bytes as (n, h, w), and nobody's images are one pixel high.
  if (shape.length === 4 && shape[1] === 1 && shape[3] > 4 && shape[3] !== channels) {
    return [shape[0], shape[2], shape[3], 1];
  }
  if (shape.length === 4) return shape;
  throw new InputError(
    `${name} has shape (${shape.join(', ')}). Images are (h, w), (n, h, w) or (n, h, w, channels): reshape it.`,
  );
}

export function arrayFrames(array: LazyArray, name: string, options: OpenOptions = {}): Frames {
  const [count, height, width, channels] = imageAxes(array.shape, name, options);
  if (count === 0) throw new InputError(`${name} holds no images: its shape is (${array.shape.join(', ')}).`);
  checkImageSize(name, width, height, channels);
  checkLimit(name, count, 'images', 'images', 'Split it.');
  const kind = { channels, ...((channels === 2 || channels === 4) && { alpha: 'none' as const }) };
  const length = width * height * channels;
  return {
    count,
    origin: 'array',
    layout: (): Layout => ({ width, height, ...kind, type: array.type }),
    read: async (index: number) => ({ data: array.read(index * length, length), size: [width, height], ...kind }),
  };
}

export function checkHoldable(frames: Frames, name: string): void {
  checkLimit(name, frames.count, 'pages', 'images to hold in memory', 'Split it.');
  let bytes = 0;
  for (let index = 0; index < frames.count; index++) {
    const { width, height, channels, type } = frames.layout(index);
    bytes += width * height * channels * bytesPerSample(type);
  }
  checkUnpacked(name, bytes);
}

export async function readAllFrames(frames: Frames, name: string): Promise<StoredImage[]> {
  checkHoldable(frames, name);
  const images: StoredImage[] = [];
  for (let index = 0; index < frames.count; index++) images.push(await frames.read(index));
  return images;
}
