import { arrangePages, arrayFrames } from './arrange.ts';
import { gunzipped } from './deflate.ts';
import { InputError } from './errors.ts';
import type { Frames, LazyArray, OpenOptions } from './frames.ts';
import { type ImageFormat, identify } from './identify.ts';
import { chooseImages } from './members.ts';
import { openNpy } from './npy.ts';
import { type ByteSource, headOf, memorySource } from './source.ts';
import { georeferenced } from './tiff/georeference.ts';

type Readers<T> = Partial<Record<ImageFormat, (source: ByteSource, options: OpenOptions) => Promise<T>>>;

// Each decoder loads on first use, so a page pays only for what it opens.
const arrays: Readers<LazyArray> = {
  npy: async (source) => openNpy(source),
  mrc: async (source) => (await import('./mrc.ts')).openMrc(source),
  nrrd: async (source) => (await import('./nrrd.ts')).openNrrd(source),
  nifti: async (source) => (await import('./nifti.ts')).openNifti(source),
  metaimage: async (source) => (await import('./metaimage.ts')).openMetaImage(source),
  vti: async (source, { member }) => (await import('./vti.ts')).openVti(source, member),
  mat: async (source, { member }) => (await import('./matlab.ts')).openMat(source, member, chooseImages),
  netcdf: async (source, options) => (await import('./netcdf/classic.ts')).openNetcdf(source, options),
};

const pictures: Readers<Frames> = {
  png: async (source) => (await import('./png-decoder.ts')).openPng(source),
  bmp: async (source) => (await import('./bmp.ts')).openBmp(source),
  netpbm: async (source) => (await import('./netpbm.ts')).openNetpbm(source),
};

/**
 * Opens a file by its content.
 *
 * @param more readers of pictures that not every platform has
 */
export async function openFrames(
  source: ByteSource,
  options: OpenOptions = {},
  more: Readers<Frames> = {},
): Promise<Frames> {
  const { name } = source;
  if (source.size === 0) throw new InputError(`${name} is empty. Copy or save it again.`);
  const format = identify(source);
  if (options.member && !/^(zip|mat|netcdf|vti)$/.test(format ?? '')) {
    throw new InputError(
      `${name} is not an .npz or HDF5 file, nor MATLAB, NetCDF or VTI, so it has no "${options.member}". ` +
        `Give the file's name alone.`,
    );
  }
  if (format === 'tiff') return (await import('./tiff/decoder.ts')).openTiff(source, options);
  if (format === 'zip') return (await import('./npz.ts')).openNpzImages(source, options);
  if (format === 'gzip') {
    const inner = gunzipped(source);
    const kind = identify(memorySource(headOf(inner, 348), name));
    const open = (kind === 'nifti' || kind === 'mrc') && arrays[kind];
    if (open) return arrayFrames(await open(inner, options), name, options);
    throw new InputError(`${name} is in GZIP format, and holds neither NIfTI nor MRC. Unpack it with gunzip.`);
  }
  const array = format && (await arrays[format]?.(source, options));
  if (array) return arrayFrames(array, name, options);
  const pages = format && (await (more[format] ?? pictures[format])?.(source, options));
  if (pages) return georeferenced(arrangePages(pages, undefined, name, options), source, options);
  const found = format
    ? `in ${format.toUpperCase()} format, which is not read as images here`
    : 'not in a known image format';
  throw new InputError(`${name} is ${found}. Save it as PNG, TIFF, .npy, .npz or MRC.`);
}
