/** A volume in a headerless file, or in anything that opens as a stack of slices. */

import { product } from './array.ts';
import { InputError } from './errors.ts';
import type { Frames, ImageOptions } from './frames.ts';
import { withAxisCount } from './geometry.ts';
import { identify } from './identify.ts';
import { colourChannels, type Geometry } from './image.ts';
import { dropAlpha } from './intensity.ts';
import { withNaN } from './missing.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from './samples.ts';
import { sniffSource } from './sniff.ts';
import type { ByteSource } from './source.ts';

/** No measurement is this large: netCDF fills with 9.97e36, and many simulations with 1e35. */
export const FILL_FROM = 1e30;
const DIMS_IN_NAME = /(?<![\dx])(\d+)x(\d+)x(\d+)(?![\dx])/;

/** What a headerless file cannot say. A name such as `head_64x64x93_int16.raw` gives its dims and type. */
export interface RawLayout extends Omit<ImageOptions, 'channels'> {
  /** Voxels along x, y and z; x runs fastest. */
  dims?: number[];
  /** Default float32. */
  type?: string;
  bigEndian?: boolean;
}

export interface VolumeLayout {
  /** Three axes, x first. */
  grid: number[];
  type: SampleType;
  channels: number;
  /** How many volumes it holds, one after another in time. */
  times: number;
  geometry?: Geometry;
}

export function threeAxes(values: number[]): number[] {
  return [0, 1, 2].map((axis) => values[axis] ?? 1);
}

function withoutFolder(path: string): string {
  return path.replace(/^.*[/\\]/, '');
}

export function isHeaderless(source: ByteSource, { dims }: RawLayout): boolean {
  // Headerless values can begin like any short signature.
  const isNamedRaw = /\.(raw|bin|dat)$/i.test(source.name);
  const signed = sniffSource(source) ?? '';
  const hasDims = dims || DIMS_IN_NAME.test(withoutFolder(source.name));
  return (isNamedRaw && (hasDims ? !/npy|nrrd/.test(signed) : /jpeg|gzip/.test(signed))) || !identify(source);
}

export function describeRaw({ name: path, size }: ByteSource, layout: RawLayout): VolumeLayout {
  const name = withoutFolder(path);
  const dims = layout.dims ?? DIMS_IN_NAME.exec(name)?.slice(1).map(Number);
  if (!dims)
    throw new InputError(`${path} has no header: give its \`dims\` (XxYxZ), and its \`type\` unless it is float32.`);
  if (dims.length > 3 || !dims.every((length) => Number.isInteger(length) && length > 0)) {
    throw new InputError(`The dims of ${path} are ${dims.join(' x ')}: give up to three whole numbers above 0.`);
  }
  const spelled = layout.type ?? /(?<![a-z])(u?int|float)\d+/i.exec(name)?.[0].toLowerCase() ?? 'float32';
  const [, kind, bits] = /^(\D+)(\d+)$/.exec(spelled) ?? [];
  const type = sampleType(kind, Number(bits));
  if (!type) throw new InputError(`The type "${spelled}" is unknown: give one such as uint8, int16 or float32.`);
  const needed = product(dims) * bytesPerSample(type);
  if (size !== needed) {
    throw new InputError(
      `${path} has ${size} bytes, but ${dims.join(' x ')} values of ${type} are ${needed} bytes: ` +
        `check the dims and the type, or copy it again.`,
    );
  }
  return { grid: threeAxes(dims), type, channels: 1, times: 1 };
}

export function readRaw(source: ByteSource, { grid, type }: VolumeLayout, { bigEndian }: RawLayout): Float32Array {
  const bytes = source.read(0, product(grid) * bytesPerSample(type));
  return withNaN({ data: decodeSamples(bytes, type, !bigEndian), size: grid, channels: 1 });
}

export function describeSlices(file: Frames, path: string): VolumeLayout {
  const first = file.layout(0);
  const { width, height, type } = first;
  for (let z = 1; z < file.count; z++) {
    const page = file.layout(z);
    if (page.width === width && page.height === height && page.type === type && page.channels === first.channels)
      continue;
    throw new InputError(
      `${path}: page ${z + 1} is ${page.width} x ${page.height} ${page.type}, ` +
        `but page 1 is ${width} x ${height} ${type}. Remove the odd pages.`,
    );
  }
  const { count, volumes: times = 1, geometry } = file;
  const channels = colourChannels(first);
  return { grid: [width, height, count / times], type, channels, times, geometry: withAxisCount(geometry, 3) };
}

export async function readSlices(file: Frames, { grid, channels }: VolumeLayout, time: number): Promise<Float32Array> {
  const [width, height, depth] = grid;
  const length = width * height * channels;
  const data = new Float32Array(length * depth);
  for (let z = 0; z < depth; z++) data.set(withNaN(dropAlpha(await file.read(time * depth + z))), z * length);
  return data;
}
