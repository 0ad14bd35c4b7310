/** What a canvas is fitted to. */

import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import { withAxisCount } from '../../../../formats/geometry.ts';
import type { Image } from '../../../../formats/image.ts';
import { openImageStack } from '../../../../formats/node/stack.ts';
import { bridged } from '../../../../numerics/image/gaps.ts';
import { checkSize, coordsOf } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';

export interface FitTarget extends Image {
  /** 0 to 255 for 8-bit data, and otherwise its lowest and highest value. */
  range: [number, number];
}

/** The target is held in memory: at most 1 GiB of it. */
const MAX_VALUES = 2 ** 28;

function checkCount(path: string, count: number): void {
  if (count <= MAX_VALUES) return;
  throw new InputError(`${path} has ${count} values; the limit of a fit is ${MAX_VALUES}. Crop or bin it.`);
}

/** One image is 2D; a multi-page file or a folder of slices is a volume. */
async function readSamples(path: string, reading: ImageOptions): Promise<Image> {
  const plain = await openImageStack(path, { axes: reading.axes });
  // An array of shape (h, w, 3) is a colour picture, not a volume three voxels wide.
  const isColourArray = plain.count > 1 && plain.channels === 1 && plain.width === 3;
  await plain.close();
  const stack = await openImageStack(path, { ...reading, ...(isColourArray && { channels: 3 }) });
  try {
    const { count, width, height, channels } = stack;
    const length = width * height * channels;
    checkCount(path, count * length);
    const data = new Float32Array(count * length);
    for (let index = 0; index < count; index++) data.set(await stack.read(index), index * length);
    return { data, size: count > 1 ? [width, height, count] : [width, height], channels, geometry: stack.geometry };
  } finally {
    await stack.close();
  }
}

export async function loadTarget(source: string | Image, reading: ImageOptions = {}): Promise<FitTarget> {
  const name = typeof source === 'string' ? source : 'The image';
  const read = typeof source === 'string' ? await readSamples(source, reading) : source;
  const { size, channels } = read;
  if (read.data.length !== checkSize(size, size.length > 2 ? 3 : 2) * channels) {
    throw new InputError(
      `${name} has ${read.data.length} values, which do not fill ${size.join(' x ')} x ${channels}.`,
    );
  }
  if (![1, 3, 4].includes(channels)) throw new InputError(`${name} has ${channels} channels: give 1, 3 or 4.`);
  const { data, mask } = bridged(read, name);
  if (!data.every(Number.isFinite)) throw new InputError(`${name} holds infinite values: replace them.`);
  const target = { data, size, channels, mask, geometry: withAxisCount(read.geometry, size.length) };
  const [low, high] = extent(data);
  const isWhole = (value: number, i: number): boolean =>
    Number.isInteger(value) || mask?.[Math.floor(i / channels)] === 0;
  if (low >= 0 && high <= 255 && high !== 1 && data.every(isWhole)) return { ...target, range: [0, 255] };
  return { ...target, range: [low, high > low ? high : low + Math.max(1, Math.abs(low))] };
}

/** The target's values [N, C] and their coords [N, D] at some flat indices. */
export function gather({ data, size, channels }: Image, indices: Float64Array): Arrays {
  const count = indices.length;
  const values = new Float32Array(count * channels);
  for (let i = 0; i < count; i++) {
    for (let c = 0; c < channels; c++) values[i * channels + c] = data[indices[i] * channels + c];
  }
  const coords = coordsOf(size, count, (i) => indices[i]);
  return { coords: { data: coords, shape: [count, size.length] }, values: { data: values, shape: [count, channels] } };
}
