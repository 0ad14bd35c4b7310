// Every image format, including those that only Node reads.

import { join } from 'node:path';
import { arrayFrames } from '../arrange.ts';
import { type Frames, type ImageOptions, type OpenOptions, readAllFrames } from '../frames.ts';
import { alikeChecker } from '../geometry.ts';
import { identify } from '../identify.ts';
import type { StoredImage } from '../image.ts';
import { openFrames } from '../images.ts';
import { chooseImages } from '../members.ts';
import { namingUnwritten } from '../missing.ts';
import { changesValues } from '../samples.ts';
import { type ByteSource, memorySource } from '../source.ts';
import { bandCalibrations, noGeo } from '../tiff/geo.ts';
import { openFile, splitMember } from './file-source.ts';
import { isFolder, listImages } from './folder.ts';
import { noteInput } from './overwrite.ts';
import { nodeCodecs } from './tiff-codecs.ts';

export interface ImageFile extends Frames {
  close(): void;
}

const photo = async (source: ByteSource): Promise<Frames> => (await import('./photo.ts')).openPhoto(source);

export function openAnyFrames(source: ByteSource, options: OpenOptions): Promise<Frames> {
  return openFrames(source, { ...options, codecs: nodeCodecs }, { jpeg: photo, webp: photo, gif: photo });
}

async function openHdf5Images(path: string, options: OpenOptions): Promise<ImageFile> {
  const array = (await import('./hdf5/open.ts')).openHdf5(path, options, chooseImages);
  try {
    // Padding and regions of labels look like a counter's gaps.
    const meaning = {
      ...array.meaning,
      ...(options.volume && array.meaning?.counter === 'perhaps' && { counter: undefined }),
    };
    const frames = arrayFrames({ ...array, meaning }, array.name, options);
    return { ...namingUnwritten(frames, array.name, options), close: array.close };
  } catch (error) {
    array.close();
    throw error;
  }
}

/** One file of images, read on demand. The path may end in `:member`. */
export async function openImageFile(path: string, options: OpenOptions = {}): Promise<ImageFile> {
  const { file, member } = splitMember(path);
  const source = openFile(file);
  try {
    const format = identify(source);
    if (format !== 'hdf5' && (format !== 'video' || member)) {
      return { ...(await openAnyFrames(source, { ...options, member })), close: source.close };
    }
    if (format === 'video') return { ...(await import('./video.ts')).openVideo(source, options), close: source.close };
    source.close();
    return await openHdf5Images(file, { ...options, member });
  } catch (error) {
    source.close();
    throw error;
  }
}

/** Opens a file for as long as `use` takes. */
export async function withImageFile<T>(
  path: string,
  options: OpenOptions,
  use: (file: Frames) => T | Promise<T>,
): Promise<T> {
  const file = await openImageFile(path, options);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}

/** Every image in one file of any format, with its values and depth as stored. */
export function readImages(path: string, options: ImageOptions = {}): Promise<StoredImage[]> {
  return withImageFile(path, { ...options, keepsGdalScale: true }, (file) => readAllFrames(file, path));
}

/** The paths that are files, with each folder replaced by its images. */
export async function listImageFiles(paths: string | string[]): Promise<string[]> {
  const expand = async (path: string): Promise<string[]> =>
    (await isFolder(path)) ? (await listImages(path)).map((name) => join(path, name)) : [path];
  const files = (await Promise.all([paths].flat().map(expand))).flat();
  for (const file of files) noteInput(splitMember(file).file);
  return files;
}

/** The user may count the files of a folder as its first axis, which no one file has. */
export function forEachFile<T extends ImageOptions>(options: T): T {
  return { ...options, axes: options.axes?.replace(/^[ntz](?=[^ntz]*$)/i, '') };
}

const OTHER_SCALE =
  'Warning: its GDAL scale or offset is not that of the earlier frames, so it can only be matched to them by its ' +
  'brightness. "gdal_translate -unscale -ot Float32" puts frames on one scale.';

/** Every image of the files in turn, not yet decoded. Its `file` is open until the next is asked for. */
export async function* eachFrame(
  paths: string[],
  options: OpenOptions = {},
): AsyncGenerator<{ path: string; file: Frames; page: number }> {
  const checkAlike = alikeChecker();
  const scales = new Set<string>();
  for (const path of paths) {
    const file = await openImageFile(path, paths.length > 1 ? forEachFile(options) : options);
    try {
      checkAlike({ name: path, geometry: file.geometry });
      if (options.keepsGdalScale) {
        const bands = bandCalibrations(file.geo?.() ?? noGeo, file.layout(0).channels);
        const scale = JSON.stringify(bands.filter(changesValues));
        if (scales.size > 0 && !scales.has(scale)) options.onNote?.(OTHER_SCALE, path);
        scales.add(scale);
      }
      for (let page = 0; page < file.count; page++) yield { path, file, page };
    } finally {
      file.close();
    }
  }
}

/**
 * Every image in the bytes of any format but HDF5, with its values as stored. An array of shape (h, w) is one image,
 * (n, h, w) is n, and (n, h, w, c) is n of c channels; given `channels: c` above 1, (h, w, c) is one image.
 */
export async function decodeAnyImages(
  bytes: Uint8Array,
  name: string,
  options: ImageOptions = {},
): Promise<StoredImage[]> {
  return readAllFrames(await openAnyFrames(memorySource(bytes, name), options), name);
}
