/** A volume in memory, and batches of its voxels. */

import { join } from 'node:path';
import { type NdArray, product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Geometry } from '../../../../formats/image.ts';
import { openVolume, type VolumeFile } from '../../../../formats/node/volume.ts';
import { sampleTypeOf } from '../../../../formats/samples.ts';
import type { RawLayout } from '../../../../formats/volume.ts';
import { FILL_FROM } from '../../../../formats/volume.ts';
import { coordsOf } from '../../../../numerics/image/grid.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { shuffledEpochs } from '../../../core/epochs.ts';

const MAX_MARKERS = 256;
const ROWS_PER_PART = 1024;
/** Each part holds a gradient of its own. */
const MAX_PARTS = 32;

export interface Reading extends RawLayout {
  /** A value that marks voxels without data. NaN, infinities and values beyond 1e30 always do. */
  fill?: number;
}

export interface Voxels {
  data: Float32Array;
  grid: number[];
  geometry?: Geometry;
  /** Of the voxels that hold data; [0, 0] if none does. */
  range: [number, number];
  /** The most by which a value may have changed on becoming float32. */
  rounding: number;
  /** How many voxels hold no data, and the distinct values that they have. */
  missing: number;
  markers: number[];
  isMissing(value: number): boolean;
}

/** A file, or an array with a name in place of its path. */
export interface Source {
  path: string;
  array?: NdArray;
  /** The names of the slices, if `path` is a folder. */
  slices?: string[];
  /** Which one to take, from 0, if the file has several. */
  time?: number;
  channel?: number;
}

export async function openSource({ path, array, slices }: Source, reading: Reading): Promise<VolumeFile> {
  const slicePaths = slices?.map((name) => join(path, name));
  if (!array) return openVolume(path, reading, slicePaths);
  const { data, shape } = array;
  if (!ArrayBuffer.isView(data) || shape?.length !== 3 || !data.length || data.length !== product(shape)) {
    throw new InputError(
      `${path} has ${data?.length} values for the shape [${shape}]: give a typed array of [z, y, x].`,
    );
  }
  return {
    grid: shape.toReversed(),
    type: sampleTypeOf(data),
    channels: 1,
    times: 1,
    read: async () => new Float32Array(data),
  };
}

export async function readVoxels(source: Source, reading: Reading): Promise<Voxels> {
  const { grid, geometry, type, channels, times, read } = await openSource(source, reading);
  const time = times > 1 ? source.time : 0;
  const channel = channels > 1 ? source.channel : 0;
  if (time === undefined || channel === undefined || time >= times || channel >= channels) {
    throw new InputError(
      `${source.path} holds ${times} time(s) of ${channels} channel(s): give a file with the one volume.`,
    );
  }
  const all = await read(time);
  const data = channels > 1 ? new Float32Array(product(grid)).map((_, i) => all[i * channels + channel]) : all;
  const fill = Math.fround(reading.fill ?? Number.NaN);
  const isMissing = (value: number): boolean => !(Math.abs(value) < FILL_FROM) || value === fill;
  const markers = new Set<number>();
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  let missing = 0;
  for (let i = 0; i < data.length; i++) {
    if (!isMissing(data[i])) {
      low = Math.min(low, data[i]);
      high = Math.max(high, data[i]);
      continue;
    }
    missing++;
    if (markers.add(data[i]).size <= MAX_MARKERS) continue;
    throw new InputError(
      `${source.path} has many different values beyond ${FILL_FROM}, such as ${data[i]}: ` +
        'check its type and byte order, or rescale it.',
    );
  }
  const range: [number, number] = missing < data.length ? [low, high] : [0, 0];
  const largest = Math.max(-range[0], range[1]);
  const isRounded = type === 'float64' || (type !== 'float32' && largest >= 2 ** 24);
  const rounding = isRounded ? 2 ** (Math.floor(Math.log2(largest)) - 24) : 0;
  return { data, grid, geometry, range, rounding, missing, markers: [...markers], isMissing };
}

/** Voxels to learn from: their flat indices, and their values scaled to -1..1. */
export interface Points {
  indices: Uint32Array;
  values: Float32Array;
}

/** The voxels that hold data and that `keep` accepts. */
export function pointsOf(voxels: Voxels, [low, high]: [number, number], keep?: (index: number) => boolean): Points {
  const { data, isMissing } = voxels;
  const all = new Uint32Array(data.length - voxels.missing);
  let count = 0;
  for (let i = 0; i < data.length; i++) if (!isMissing(data[i]) && (keep?.(i) ?? true)) all[count++] = i;
  const indices = count < all.length ? all.slice(0, count) : all;
  return { indices, values: new Float32Array(count).map((_, i) => (2 * (data[indices[i]] - low)) / (high - low) - 1) };
}

/** A pass over `count` points as equal batches of at most about `size` rows, each of which divides into equal parts. */
export function batching(count: number, size: number): { batches: number; rows: number; parts: number } {
  const batches = Math.ceil(count / size);
  const parts = Math.min(MAX_PARTS, 2 * Math.ceil(count / batches / ROWS_PER_PART / 2));
  return { batches, rows: parts * Math.ceil(count / batches / parts), parts };
}

/** Batches that go through all the points, in a new order for each pass. The result depends on `step` alone. */
export function passesOver(points: Points, grid: number[], rows: number, key: string): (step: number) => Arrays {
  const chosenAt = shuffledEpochs(points.indices.length, rows, key);
  return (step) => {
    const chosen = chosenAt(step);
    const values = new Float32Array(rows);
    for (let i = 0; i < rows; i++) values[i] = points.values[chosen[i]];
    return {
      coords: { data: coordsOf(grid, rows, (i) => points.indices[chosen[i]]), shape: [rows, 3] },
      values: { data: values, shape: [rows, 1] },
    };
  };
}
