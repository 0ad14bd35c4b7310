/** Volumes, from a headerless file, anything that opens as a stack of slices, or a folder of slices. */

import { product } from '../array.ts';
import { InputError } from '../errors.ts';
import { alikeChecker } from '../geometry.ts';
import type { StoredImage } from '../image.ts';
import { collapseGrey } from '../intensity.ts';
import { checkUnpacked } from '../limits.ts';
import { withNaN } from '../missing.ts';
import {
  describeRaw,
  describeSlices,
  isHeaderless,
  type RawLayout,
  readRaw,
  readSlices,
  threeAxes,
  type VolumeLayout,
} from '../volume.ts';
import { splitMember, withFile } from './file-source.ts';
import { isFolder } from './folder.ts';
import { forEachFile, listImageFiles, withImageFile } from './images.ts';

export interface VolumeFile extends VolumeLayout {
  /** Opens the file again and reads one volume: x fastest, channels side by side, and NaN where it has no data. */
  read(time?: number): Promise<Float32Array>;
}

async function openSlices(path: string, { axes, onNote, keepsGdalScale }: RawLayout): Promise<VolumeFile> {
  const options = { axes, onNote, keepsGdalScale, volume: true };
  const volume = await withImageFile(path, options, (file) => describeSlices(file, path));
  return { ...volume, read: (time = 0) => withImageFile(path, options, (file) => readSlices(file, volume, time)) };
}

async function openOne(path: string, layout: RawLayout): Promise<VolumeFile> {
  const { file } = splitMember(path);
  const raw = withFile(file, (source) => isHeaderless(source, layout) && describeRaw(source, layout));
  if (raw) return { ...raw, read: async () => withFile(file, (source) => readRaw(source, raw, layout)) };
  const volume = await openSlices(path, layout);
  if (layout.bigEndian || (layout.type ?? volume.type) !== volume.type)
    layout.onNote?.(`It states its own type, ${volume.type}, and its own byte order, so those are used.`, path);
  return volume;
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
    if (!isSlice(first))
      throw new InputError(`${path} is a whole volume, ${describeVolume(first)}, and no slice: name one file.`);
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
