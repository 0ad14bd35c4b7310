/** Images with the settings that made them, checked and paired, but not yet read. */

import type { NdArray } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { type AxesOption, readingFor } from '../../../../formats/frames.ts';
import type { Geometry, Image } from '../../../../formats/image.ts';
import { readTable } from '../../../../formats/node/files.ts';
import { pairRows } from '../../../../formats/node/pairing.ts';
import { type ImageStack, openImageStack } from '../../../../formats/node/stack.ts';
import type { Table } from '../../../../formats/table/columns.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { resample } from '../../../../numerics/image/resize.ts';
import type { Watch } from '../../../../runtime/progress.ts';

/** A file or folder, or an array of shape (n, h, w) or (n, h, w, c). */
export type ImagesInput = string | NdArray;
/** A table's file, or one object of named settings for each image. */
export type SettingsInput = string | Record<string, number>[];

export interface Framing extends AxesOption {
  /** [x, y, width, height] in the camera's pixels. */
  crop?: [number, number, number, number];
  /** Average squares of this many pixels a side, after cropping. Leftover rows and columns are dropped. */
  bin?: number;
}

export interface PatternSource {
  table: Table;
  tableName: string;
  /** [width, height], after framing. */
  size: number[];
  channels: number;
  /** Of the camera's pixels, if the file gives it. */
  geometry?: Geometry;
  /** The images came from picture files, not arrays. */
  arePictures: boolean;
  /** How rows and images were paired, and anything else worth saying. */
  notes: string[];
  /** The framed image of a row of the table, in the data's units. NaN marks a missing pixel. */
  read(row: number): Promise<Float32Array>;
  /** Frames another image from the same camera, such as a dark frame, unless it is framed already. */
  frame(image: Image, what: string): Image;
  close(): Promise<void>;
}

function stackOfArray({ data, shape }: NdArray): ImageStack {
  const [count, height, width, channels = 1] = shape;
  const length = height * width * channels;
  if (shape.length < 3 || shape.length > 4 || data.length !== count * length || data.length === 0) {
    throw new InputError(
      `The images have shape (${shape.join(', ')}) and ${data.length} values: give (n, h, w) or (n, h, w, c).`,
    );
  }
  const read = async (i: number): Promise<Float32Array> =>
    new Float32Array(data.subarray(i * length, (i + 1) * length));
  return { count, width, height, channels, read, close: async () => {} };
}

function tableOfRecords(records: Record<string, number>[]): Table {
  const columns = [...new Set(records.flatMap(Object.keys))].map((name) => {
    const row = records.findIndex((record) => !Number.isFinite(record[name]));
    if (row >= 0)
      throw new InputError(`The setting "${name}" of image ${row + 1} is ${records[row][name]}: give a number.`);
    return { name, unit: '', kind: 'number' as const, values: Float64Array.from(records, (record) => record[name]) };
  });
  return { columns, rows: records.length, hasHeader: true, notes: [] };
}

/** The rectangle that is kept, trimmed to whole bins. */
function keptWindow(stack: ImageStack, { crop, bin = 1 }: Framing): [number, number, number, number] {
  const [x, y, width, height] = crop ?? [0, 0, stack.width, stack.height];
  const fits = x >= 0 && y >= 0 && width > 0 && height > 0 && x + width <= stack.width && y + height <= stack.height;
  if (!fits || ![x, y, width, height].every(Number.isInteger)) {
    throw new InputError(
      `The crop ${crop} does not lie within images of ${stack.width} x ${stack.height}: ` +
        'give X,Y,WIDTH,HEIGHT inside them.',
    );
  }
  if (!Number.isInteger(bin) || bin < 1 || bin > Math.min(width, height)) {
    throw new InputError(
      `Cannot bin ${width} x ${height} pixels by ${bin}: give a whole number from 1 to ${Math.min(width, height)}.`,
    );
  }
  return [x, y, width - (width % bin), height - (height % bin)];
}

export async function openPatternSource(
  images: ImagesInput,
  settings: SettingsInput,
  framing: Framing & Pick<Watch, 'reporter'> = {},
): Promise<PatternSource> {
  const tableName = typeof settings === 'string' ? settings : 'The list of settings';
  const stackName = typeof images === 'string' ? images : 'the array of images';
  const table = typeof settings === 'string' ? await readTable(settings) : tableOfRecords(settings);
  const stack = typeof images === 'string' ? await openImageStack(images, readingFor(framing)) : stackOfArray(images);
  try {
    const { imageOfRow, note } = pairRows(table, stack, tableName, stackName);
    const [left, top, width, height] = keptWindow(stack, framing);
    const { channels } = stack;
    const size = [width, height].map((length) => length / (framing.bin ?? 1));

    const frame = (image: Image, what: string): Image => {
      if (String(image.size) === String(size)) return image;
      if (image.size[0] !== stack.width || image.size[1] !== stack.height) {
        const sizes = `${image.size.join(' x ')}, but the images are ${stack.width} x ${stack.height}`;
        throw new InputError(`${what} is ${sizes}: give one of their size.`);
      }
      return resample(crop(image, left, top, [width, height]), size);
    };
    const read = async (row: number): Promise<Float32Array> => {
      const index = imageOfRow[row];
      const which = `${stack.names?.[index] ?? `Image ${index + 1} (index ${index})`} of ${stackName}`;
      const { data } = frame({ data: await stack.read(index), size: [stack.width, stack.height], channels }, which);
      for (let i = 0; i < data.length; i++) {
        if (Math.abs(data[i]) !== Number.POSITIVE_INFINITY) continue;
        const pixel = Math.floor(i / channels);
        const bin = framing.bin ?? 1;
        const place = `x = ${left + bin * (pixel % size[0])}, y = ${top + bin * Math.floor(pixel / size[0])}`;
        throw new InputError(
          `${which} has ${data[i]} at ${place}: make such values NaN if they are missing, or crop them away.`,
        );
      }
      return data;
    };
    const arePictures = /\.(png|jpe?g|webp|gif|bmp|p[gpn]m|tiff?)$/i.test(stack.names?.[0] ?? stackName);
    return {
      table,
      tableName,
      size,
      channels,
      geometry: stack.geometry,
      arePictures,
      notes: [...table.notes, note],
      read,
      frame,
      close: () => stack.close(),
    };
  } catch (error) {
    await stack.close();
    throw error;
  }
}
