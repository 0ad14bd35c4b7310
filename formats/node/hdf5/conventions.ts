/** What the formats built on HDF5 say of a dataset: MATLAB 7.3, NetCDF-4, EMD, NeXus detectors, Fiji and ilastik. */

import { posix } from 'node:path';
import h5wasm, { type Dataset, type File, type Group } from 'h5wasm-core/node';
import { bytesOf, type NumericArray, product } from '../../array.ts';
import type { LazyArray, Meaning } from '../../frames.ts';
import { geometryFromSpacing, shortest } from '../../geometry.ts';
import type { Geometry } from '../../image.ts';
import { limits } from '../../limits.ts';
import { type Attribute, type Dimension, meaningOf, placeOf } from '../../netcdf/conventions.ts';
import { decodeSamples, type SampleType } from '../../samples.ts';
import { entityAt, lazyArray, typeOf } from './library.ts';

/** The higher bits of a NeXus pixel mask only describe a pixel. */
const MASKING_BITS = 0xffff;

export function attributesOf({ attrs }: Dataset | Group): Attribute {
  return (name) => {
    const { value, metadata } = attrs[name] ?? {};
    if (typeof value === 'number' || typeof value === 'bigint') {
      return metadata && typeOf(metadata)?.startsWith('float') ? Float64Array.of(Number(value)) : String(value);
    }
    if (value instanceof BigInt64Array || value instanceof BigUint64Array)
      return Float64Array.from(value as Iterable<bigint>, Number);
    return ArrayBuffer.isView(value) ? (value as NumericArray) : value?.toString();
  };
}

/** NetCDF-4 stores a dimension without coordinates as a dataset that holds nothing. */
export function isPlaceholder(dataset: Dataset): boolean {
  return /^This is a netCDF dimension but not/.test(String(attributesOf(dataset)('NAME')));
}

function datasetAt(file: File, path = ''): Dataset | undefined {
  const entity = path ? entityAt(file, path) : null;
  return entity instanceof h5wasm.Dataset ? entity : undefined;
}

function valuesOf(dataset: Dataset): NumericArray {
  return lazyArray(dataset, dataset.path).read(0, product(dataset.shape ?? []));
}

function dimensionOf(scale: Dataset | undefined, name?: string | null): Dimension {
  if (!scale) return { name };
  const attribute = attributesOf(scale);
  const [length = 0, other] = scale.shape ?? [];
  const hasValues = length > 0 && length <= limits.side && !other && typeOf(scale.metadata) && !isPlaceholder(scale);
  return {
    name: name || String(attribute('name') ?? posix.basename(scale.path)),
    ...(hasValues && { coordinates: valuesOf(scale), unit: String(attribute('units') ?? '') }),
  };
}

function dimensionsOf(file: File, dataset: Dataset, rank: number): Dimension[] {
  const attribute = attributesOf(dataset);
  const axes = [...new Array(rank).keys()];
  const group = posix.dirname(dataset.path);
  if ('emd_group_type' in dataset.parent.attrs) {
    const first = datasetAt(file, posix.join(group, 'dim0')) ? 0 : 1;
    return axes.map((axis) => dimensionOf(datasetAt(file, posix.join(group, `dim${first + axis}`))));
  }
  const tags = Array.from(String(attribute('axistags')).matchAll(/"key": *"(\w)"/g), ([, key]) => key);
  const stated = String(attribute('axes') ?? '');
  const letters = /^[tzyxc]+$/i.test(stated) ? [...stated] : tags;
  const labels =
    letters.length === rank ? letters : 'DIMENSION_LABELS' in dataset.attrs ? dataset.get_dimension_labels() : [];
  const hasScales = 'DIMENSION_LIST' in dataset.attrs;
  return axes.map((axis) =>
    dimensionOf(hasScales ? datasetAt(file, dataset.get_attached_scales(axis)[0]) : undefined, labels[axis]),
  );
}

/** The mask and the pixel size of the file's detector, if it has just one. */
function detectorOf(file: File, paths: string[], shape: number[]): { meaning: Meaning; geometry?: Geometry } {
  const named = (pattern: RegExp): Dataset[] =>
    paths.flatMap((path) => (pattern.test(path) && datasetAt(file, path)) || []);
  const masks = named(/\/(pixel_mask|detector_1\/mask)$/).filter(
    (mask) => String(mask.shape) === String(shape.slice(-2)),
  );
  const owners = new Set(masks.map(({ path }) => posix.dirname(path.replace('/detectorSpecific', ''))));
  const mask =
    owners.size === 1 ? Uint8Array.from(valuesOf(masks[0]), (bits) => Number(!(bits & MASKING_BITS))) : undefined;
  const sizes = [named(/\/x_pixel_size$/), named(/\/y_pixel_size$/)].map((found) =>
    found.length === 1 ? found[0] : undefined,
  );
  const unit = sizes[0] && String(attributesOf(sizes[0])('units') ?? '');
  const isCounter = paths.some((path) => /\/detectorSpecific$/.test(path));
  return {
    meaning: { mask, counter: isCounter ? 'surely' : 'perhaps' },
    geometry: geometryFromSpacing(
      sizes.map((size) => size && shortest(Number(size.value))),
      { unit },
    ),
  };
}

/** NetCDF's classic model has no unsigned types, so signed ones stand in for them. */
function asUnsigned(array: LazyArray): LazyArray {
  if (!/^int(8|16|32)$/.test(array.type)) return array;
  const type = `u${array.type}` as SampleType;
  return { ...array, type, read: (start, count) => decodeSamples(bytesOf(array.read(start, count)), type) };
}

/** @param paths of everything in the file */
export function withConventions(
  stored: LazyArray,
  file: File,
  dataset: Dataset,
  paths: string[],
  tell: (note: string) => void,
): LazyArray {
  const attribute = attributesOf(dataset);
  const array = attribute('_Unsigned') === 'true' ? asUnsigned(stored) : stored;
  const { shape, type } = array;
  if (attribute('MATLAB_class')) return { ...array, shape: shape.toReversed(), isColumnMajor: true };
  const isVelox = shape.length === 3 && /^\/Data\/Image\/[^/]+\/Data$/.test(dataset.path);
  const dimensions = dimensionsOf(file, dataset, shape.length);
  for (const [axis, { name, coordinates: { length } = [] }] of dimensions.entries()) {
    if (length > Math.max(2, shape[axis]))
      tell(`Only the first ${shape[axis]} of the ${length} entries along ${name} were written.`);
  }
  const { axes, geometry } = placeOf(dimensions, tell, isVelox ? 'yxn' : undefined);
  const detector = detectorOf(file, paths, shape);
  const voxel = attribute('element_size_um');
  const fromFiji =
    typeof voxel === 'object' ? geometryFromSpacing(Array.from(voxel, shortest).reverse(), { unit: 'um' }) : undefined;
  const isNetcdf = '_NCProperties' in file.attrs || '_Netcdf4Coordinates' in dataset.attrs;
  return {
    ...array,
    axes,
    geometry: geometry ?? fromFiji ?? detector.geometry,
    meaning: { ...meaningOf(attribute, type, isNetcdf), ...detector.meaning },
  };
}
