/** Frames from one tile of a FORCE datacube (Frantz, 2019): `TILE/YYYYMMDD_LEVELn_SENSOR_PRODUCT.tif`. */

import { join } from 'node:path';
import { z } from 'zod';
import { product } from '../../../../formats/array.ts';
import { firstFew, InputError } from '../../../../formats/errors.ts';
import type { StoredImage } from '../../../../formats/image.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { withImageFile } from '../../../../formats/node/images.ts';
import { guarded, noteInput } from '../../../../formats/node/overwrite.ts';
import { checkOptions, whole } from '../../../../formats/options.ts';
import { encodePng } from '../../../../formats/png.ts';
import { encodeTiff } from '../../../../formats/tiff/encoder.ts';
import type { Geo } from '../../../../formats/tiff/geo.ts';
import { pickChannels } from '../../../../numerics/image/colour.ts';
import { namesIn } from '../../../core/folders.ts';

const FULL_REFLECTANCE = 10_000;
const NO_DATA = -9999;
const FILE_NAME = /^(\d{8})_LEVEL\d_([A-Z0-9-]+)_([A-Z0-9]+)\.tiff?$/i;
const DATE = /^\d{4}-?(0[1-9]|1[0-2])-?(0[1-9]|[12]\d|3[01])$/;

const day = z.string().regex(DATE, 'give YYYYMMDD or YYYY-MM-DD');
const forceSchema = z
  .object({
    /** Such as X0134_Y0097. It may be left out if the cube has one. */
    tile: z.string().optional(),
    output: z.string().default('force_extract'),
    product: z.string().default('BOA'),
    /** YYYYMMDD or YYYY-MM-DD, inclusive. */
    dateFrom: day.default('00000101'),
    dateTo: day.default('99991231'),
    sensors: z.array(z.string()).optional(),
    maxFiles: whole(1).optional(),
    /** From 0. Default: red, green and blue for PNG, and all for TIFF. */
    bandIndices: z.array(whole(0)).optional(),
    /** Goes before each file's name. */
    prefix: z
      .string()
      .regex(/^[^\\/\p{Cc}]*$/u, "give part of a file's name, without slashes")
      .default(''),
    /** `png`, the default, has 8 bits and transparent gaps. `tif` keeps the values and the georeferencing. */
    format: z.enum(['png', 'tif'], 'use png or tif').default('png'),
  })
  .refine(
    ({ format, bandIndices }) => format === 'tif' || [1, 3].includes(bandIndices?.length ?? 3),
    'A PNG shows one or three bands: change `bandIndices`, or set `format` to tif.',
  );

/** Which acquisitions `extractForce` takes, and how it writes them. */
export type ForceOptions = z.input<typeof forceSchema>;

interface Acquisition {
  name: string;
  date: string;
  sensor: string;
  product: string;
}

async function tileFolder(datacube: string, tile?: string): Promise<string> {
  const tiles = (await namesIn(datacube)).filter((name) => /^X-?\d+_Y-?\d+$/.test(name));
  if (tile ? tiles.includes(tile) : tiles.length === 1) return join(datacube, tile ?? tiles[0]);
  if (tiles.length === 0)
    throw new InputError(`${datacube} has no tiles such as X0134_Y0097: give the folder that holds them.`);
  const what = tile ? `no tile ${tile}` : `${tiles.length} tiles`;
  throw new InputError(`${datacube} has ${what}: give \`tile\` with one of ${firstFew(tiles)}.`);
}

async function select(folder: string, options: z.output<typeof forceSchema>): Promise<Acquisition[]> {
  const { product, dateFrom, dateTo, sensors, maxFiles } = options;
  const [from, to] = [dateFrom, dateTo].map((date) => date.replaceAll('-', ''));
  const all = (await namesIn(folder)).flatMap((name): Acquisition[] => {
    const [, date, sensor, kind] = FILE_NAME.exec(name) ?? [];
    return date ? [{ name, date, sensor: sensor.toUpperCase(), product: kind.toUpperCase() }] : [];
  });
  if (all.length === 0) throw new InputError(`${folder} has no files such as 20240131_LEVEL2_SEN2A_BOA.tif.`);
  const wanted = sensors?.map((sensor) => sensor.toUpperCase());
  const chosen = all.filter(
    (one) =>
      one.product === product.toUpperCase() &&
      one.date >= from &&
      one.date <= to &&
      (wanted?.includes(one.sensor) ?? true),
  );
  if (chosen.length > 0) return chosen.slice(0, maxFiles);
  const listed = (key: keyof Acquisition): string => [...new Set(all.map((one) => one[key]))].join(', ');
  const found = `${listed('product')} from ${listed('sensor')}, dated ${all[0].date} to ${all.at(-1)?.date}`;
  throw new InputError(`No file in ${folder} passes the filters. It has ${found}.`);
}

function toPng({ data, size, channels }: StoredImage, noData: number): Uint8Array {
  const stride = channels + (data.includes(noData) ? 1 : 0);
  const levels = new Uint8ClampedArray(product(size) * stride).fill(255);
  for (let p = 0; p < product(size); p++) {
    for (let c = 0; c < channels; c++) {
      const value = data[p * channels + c];
      levels[p * stride + c] = (255 * value) / FULL_REFLECTANCE;
      if (value === noData) levels[p * stride + channels] = 0;
    }
  }
  return encodePng({ data: new Uint8Array(levels.buffer), size, channels: stride });
}

/** Writes the chosen acquisitions in date order, and then extract_manifest.txt. Returns the paths. */
export const extractForce = guarded(async (datacube: string, given: ForceOptions = {}): Promise<string[]> => {
  const options = checkOptions(forceSchema, given);
  const { output, prefix, format } = options;
  const bands = options.bandIndices ?? (format === 'png' ? [2, 1, 0] : undefined);
  const folder = await tileFolder(datacube, options.tile);
  const chosen = await select(folder, options);
  for (const { name } of chosen) noteInput(join(folder, name));
  const rows = [['output', 'source', 'date', 'sensor']];
  for (const [index, { name, date, sensor }] of chosen.entries()) {
    const [image, tags] = await withImageFile(
      join(folder, name),
      { keepsGdalScale: true },
      async (file) => [await file.read(0), file.geo?.()] as const,
    );
    const last = image.channels - 1;
    const wrong = bands?.find((band) => band > last);
    if (wrong !== undefined) throw new InputError(`${name} has no band ${wrong}: give bands from 0 to ${last}.`);
    const picked = bands ? pickChannels(image, bands) : image;
    // GDAL's metadata describes the bands by their old numbers.
    const geo: Geo | undefined = tags && { noData: NO_DATA, ...tags, ...(bands && { gdalMetadata: '' }) };
    const target = `${prefix}${date}_${sensor}_${String(index).padStart(4, '0')}.${format}`;
    const bytes = format === 'png' ? toPng(picked, tags?.noData ?? NO_DATA) : encodeTiff([{ ...picked, geo }]);
    await writeAtomic(join(output, target), bytes);
    rows.push([target, name, date, sensor]);
  }
  await writeAtomic(join(output, 'extract_manifest.txt'), rows.map((row) => `${row.join('\t')}\n`).join(''));
  return [...rows.slice(1).map(([name]) => name), 'extract_manifest.txt'].map((name) => join(output, name));
});
