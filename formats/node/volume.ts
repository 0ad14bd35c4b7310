/** Volumes, from a headerless file, anything that opens as a stack of slices, or a folder of slices. */

import { basename } from 'node:path';
import { product } from '../array.ts';
import { InputError } from '../errors.ts';
import type { Frames, ImageOptions } from '../frames.ts';
import { alikeChecker, withAxisCount } from '../geometry.ts';
import { identify } from '../identify.ts';
import type { Geometry, StoredImage } from '../image.ts';
import { colourChannels } from '../image.ts';
import { collapseGrey, dropAlpha } from '../intensity.ts';
import { checkUnpacked } from '../limits.ts';
import { withNaN } from '../missing.ts';
import { bytesPerSample, decodeSamples, type SampleType, sampleType } from '../samples.ts';
import { sniffSource } from '../sniff.ts';
import type { ByteSource } from '../source.ts';
import { splitMember, withFile } from './file-source.ts';
import { isFolder } from './folder.ts';
import { forEachFile, listImageFiles, withImageFile } from './images.ts';

const DIMS_IN_NAME = /(?<![\dx])(\d+)x(\d+)x(\d+)(?![\dx])/;

/** What a headerless file cannot say. A name such as `head_64x64x93_int16.raw` gives its dims and type. */
export interface RawLayout extends Omit<ImageOptions, 'channels'> {
  /** Voxels along x, y and z; x runs fastest. */
  dims?: number[];
  /** Default float32. */
  type?: string;
  bigEndian?: boolean;
}

export interface VolumeFile {
  /** Three axes, x first. */
  grid: number[];
  type: SampleType;
  channels: number;
  /** How many volumes it holds, one after another in time. */
  times: number;
  geometry?: Geometry;
  /** Opens the file again and reads one volume: x fastest, channels side by side, and NaN where it has no data. */
  read(time?: number): Promise<Float32Array>;
}

function threeAxes(values: number[]): number[] {
  return [0, 1, 2].map((axis) => values[axis] ?? 1);
}

function openRaw({ name: path, size }: ByteSource, layout: RawLayout): VolumeFile {
  const name = basename(path);
  const dims = layout.dims ?? DIMS_IN_NAME.exec(name)?.slice(1).map(Number);
  if (!dims) throw new InputError(`${path} has no header: give its --dims XxYxZ, and its --type unless it is float32.`);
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
  const read = async (): Promise<Float32Array> =>
    withFile(path, (source) =>
      withNaN({ data: decodeSamples(source.read(0, needed), type, !layout.bigEndian), size: dims, channels: 1 }),
    );
  return { grid: threeAxes(dims), type, channels: 1, times: 1, read };
}

function describeSlices(file: Frames, path: string): Omit<VolumeFile, 'read'> {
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

async function openSlices(path: string, { axes, onNote, keepsGdalScale }: RawLayout): Promise<VolumeFile> {
  const options = { axes, onNote, keepsGdalScale, volume: true };
  const volume = await withImageFile(path, options, (file) => describeSlices(file, path));
  const [width, height, depth] = volume.grid;
  const length = width * height * volume.channels;
  const read = (time = 0): Promise<Float32Array> =>
    withImageFile(path, options, async (file) => {
      const data = new Float32Array(length * depth);
      for (let z = 0; z < depth; z++) data.set(withNaN(dropAlpha(await file.read(time * depth + z))), z * length);
      return data;
    });
  return { ...volume, read };
}

async function openOne(path: string, layout: RawLayout): Promise<VolumeFile> {
  const raw = withFile(splitMember(path).file, (source) => {
    // Headerless values can begin like any short signature.
    const isNamedRaw = /\.(raw|bin|dat)$/i.test(path);
    const signed = sniffSource(source) ?? '';
    const hasDims = layout.dims || DIMS_IN_NAME.test(basename(path));
    const isRaw = isNamedRaw && (hasDims ? !/npy|nrrd/.test(signed) : /jpeg|gzip/.test(signed));
    return isRaw || !identify(source) ? openRaw(source, layout) : undefined;
  });
  return raw ?? openSlices(path, layout);
}

export function isSlice({ grid, times }: VolumeFile): boolean {
  return grid[2] * times === 1;
}

export function describeVolume({ grid, type, channels }: VolumeFile): string {
  return `${grid.join(' x ')} ${type}${channels > 1 ? ` with ${channels} channels` : ''}`;
}

async function joinSlices(paths: string[], layout: RawLayout): Promise<VolumeFile> {
  const slices: VolumeFile[] = [];
  const checkAlike = alikeChecker();
  for (const path of paths) {
    const slice = await openOne(path, { ...forEachFile(layout), dims: layout.dims?.slice(0, 2) });
    const [first = slice] = slices;
    if (!isSlice(slice) || describeVolume(slice) !== describeVolume(first)) {
      throw new InputError(
        `${path} is ${describeVolume(slice)}, but the slices of one volume are flat ` +
          `and like ${paths[0]}, ${describeVolume(first)}. Move it out.`,
      );
    }
    checkAlike({ name: path, geometry: slice.geometry });
    slices.push(slice);
  }
  const [{ grid, channels, geometry }] = slices;
  if (geometry)
    layout.onNote?.(`The slices are taken to be ${geometry.spacing[2]} ${geometry.unit ?? 'unit(s)'} apart.`, paths[0]);
  const length = product(grid) * channels;
  async function read(): Promise<Float32Array> {
    const data = new Float32Array(length * slices.length);
    for (const [z, slice] of slices.entries()) data.set(await slice.read(), z * length);
    return data;
  }
  return { ...slices[0], grid: [grid[0], grid[1], slices.length], read };
}

/** Scanners often save grey slices as colour. */
async function greyIfItIs(volume: VolumeFile): Promise<VolumeFile> {
  const read = async (): Promise<StoredImage> =>
    collapseGrey({ data: await volume.read(), size: volume.grid, channels: 3 });
  return (await read()).channels > 1 ? volume : { ...volume, channels: 1, read: async () => withNaN(await read()) };
}

/**
 * Checks the file's header or length now, and leaves nothing open.
 *
 * @param slices the files of a folder that make the volume; by default, all its images
 */
export async function openVolume(path: string, layout: RawLayout = {}, slices?: string[]): Promise<VolumeFile> {
  const paths = slices ?? ((await isFolder(path)) ? await listImageFiles(path) : [path]);
  const volume = await (paths.length > 1 ? joinSlices(paths, layout) : openOne(paths[0], layout));
  checkUnpacked(path, 4 * product(volume.grid) * volume.channels);
  const grid = paths.length > 1 && layout.dims?.length === 2 ? volume.grid.slice(0, 2) : volume.grid;
  if (layout.dims && `${threeAxes(layout.dims)}` !== `${threeAxes(grid)}`) {
    throw new InputError(
      `${path} is ${volume.grid.join(' x ')} (x first), not ${layout.dims.join(' x ')}: ` +
        `mend the dims, or leave them out.`,
    );
  }
  return volume.type === 'uint8' && volume.channels === 3 && volume.times === 1 ? greyIfItIs(volume) : volume;
}
