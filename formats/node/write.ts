/** Images, volumes and tables as files, in the format that the name's extension gives. */

import { extname } from 'node:path';
import { assertLength, bytesOf, product } from '../array.ts';
import { encodeCsv } from '../csv.ts';
import { InputError } from '../errors.ts';
import { withAxisCount } from '../geometry.ts';
import { arrayShape, type StoredImage } from '../image.ts';
import { withNaN } from '../missing.ts';
import { npyHeader } from '../npy.ts';
import { encodePng } from '../png.ts';
import type { Table } from '../table/columns.ts';
import { tiffWrapping } from '../tiff/encoder.ts';
import { nrrdWrapping, type PlacedGrid, vtiWrapping, type Wrapping } from '../volume-writers.ts';
import { writeAtomic } from './files.ts';

/** What is to be written, without its values. */
export interface Contents extends PlacedGrid, Pick<StoredImage, 'alpha'> {
  /** Makes it a stack of this many grids, even of one. */
  count?: number;
  /** If `size` is of a slice: which of the geometry's axes it has. */
  keptAxes?: number[];
  /** Kept by the formats that have a place for text. */
  description?: string;
}

/** As NumPy gives it: ([n,] [d,] h, w [, c]). */
export function shapeOf({ size, channels, count }: Omit<Contents, 'geometry'>): number[] {
  return [...(count ? [count] : []), ...arrayShape(size, channels)];
}

/** The formats that hold float32 values in order, and what goes around those. */
const wrappings: Record<string, (contents: Contents) => Wrapping> = {
  '.npy': (contents) => ({ head: npyHeader(shapeOf(contents)) }),
  '.tif': ({ size: [width, height = 1, depth = 1], channels, alpha, count = 1, description, geometry, keptAxes }) => {
    const { spacing, unit } = geometry;
    const isCut = keptAxes && keptAxes.length < spacing.length;
    const placed = isCut ? { spacing: keptAxes.map((axis) => spacing[axis]), unit } : geometry;
    return tiffWrapping(
      { width, height, channels, alpha, type: 'float32', geometry: placed },
      count * depth,
      description,
      depth,
    );
  },
  '.raw': () => ({}),
  '.nrrd': nrrdWrapping,
  '.vti': vtiWrapping,
};

export function formatOf(path: string): string {
  return extname(path).toLowerCase().replace('.tiff', '.tif');
}

/** Streams float32 values into a file, so they may be larger than memory. */
export async function writeValues(
  path: string,
  contents: Contents,
  values: Iterable<Float32Array> | AsyncIterable<Float32Array>,
): Promise<void> {
  const format = formatOf(path);
  const { count = 1 } = contents;
  if (!Object.hasOwn(wrappings, format)) {
    throw new InputError(
      `Cannot tell a format from the name ${path}: end it in ${Object.keys(wrappings).join(', ')} or .png.`,
    );
  }
  if (count > 1 && ['.nrrd', '.vti'].includes(format)) {
    throw new InputError(`${path} can hold one grid, not ${count}: use .npy or .tif.`);
  }
  async function* parts({ head, tail }: Wrapping): AsyncGenerator<Uint8Array> {
    if (head) yield head;
    for await (const part of values) yield bytesOf(part);
    if (tail) yield tail;
  }
  await writeAtomic(path, parts(wrappings[format](contents)));
}

async function writeAll(path: string, images: StoredImage[], count?: number): Promise<void> {
  const [{ size, channels, alpha }] = images;
  const describe = (image: StoredImage): string => `${image.size.join(' x ')} with ${image.channels} channel(s)`;
  const odd = images.find((image) => describe(image) !== describe(images[0]));
  if (odd) {
    throw new InputError(
      `${path} needs images of one size, but one is ${describe(odd)} ` +
        `and the first ${describe(images[0])}. Write them apart.`,
    );
  }
  const geometry = withAxisCount(images[0].geometry, size.length) ?? { spacing: size.map(() => 1) };
  for (const { data } of images) assertLength(data, [...size, channels]);
  const floats = images.map(withNaN);
  if (formatOf(path) !== '.png') return writeValues(path, { size, channels, alpha, geometry, count }, floats);
  const Stored =
    floats[0].some((value) => value > 255) || images[0].data instanceof Uint16Array ? Uint16Array : Uint8Array;
  const data = new Stored(floats[0]);
  const isOnePicture = images.length === 1 && product(size.slice(2)) === 1 && channels <= 4;
  if (!isOnePicture || data.some((value, i) => value !== floats[0][i])) {
    throw new InputError(`${path} can hold one picture of whole numbers from 0 to 65535: use .npy or .tif.`);
  }
  await writeAtomic(path, encodePng({ data, size, channels }));
}

/** Writes float32 values to .npy, .tif, .raw, .nrrd or .vti, or whole numbers to an 8- or 16-bit .png. */
export function writeImage(path: string, image: StoredImage): Promise<void> {
  return writeAll(path, [image]);
}

/** A volume is an image of three axes. NRRD and VTI keep its geometry, and TIFF its spacing. */
export const writeVolume = writeImage;

/** Writes images of one size to .npy, as (n, h, w), or to the pages of a .tif. */
export async function writeStack(path: string, images: StoredImage[]): Promise<void> {
  if (images.length === 0) throw new InputError(`There are no images to write to ${path}.`);
  await writeAll(path, images, images.length);
}

/** Writes a table, or one object for each row, as CSV that `readTable` reads back. */
export function writeTable(path: string, table: Table | Record<string, number | string>[]): Promise<void> {
  const columns = Array.isArray(table)
    ? [...new Set(table.flatMap(Object.keys))].map((name) => ({
        name,
        unit: '',
        values: table.map((row) => row[name] ?? ''),
      }))
    : table.columns;
  const header = columns.map(({ name, unit }) => (unit ? `${name} [${unit}]` : name));
  const rows = Array.from(columns[0]?.values ?? [], (_, row) => columns.map(({ values }) => values[row]));
  return writeAtomic(path, encodeCsv(header, rows));
}
