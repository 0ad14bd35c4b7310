/**
 * The training data. Only a table of pixels is held in memory: all of them if they fit, and otherwise a random
 * sample, the same in every image, which is drawn anew from the files once training has used it up.
 */

import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Geometry } from '../../../../formats/image.ts';
import { coordsOf } from '../../../../numerics/image/grid.ts';
import { Random } from '../../../../numerics/random.ts';
import type { BeamFigures } from '../../../../runtime/beam/figures.ts';
import { cleanShot, type Sensor, type Shot } from '../../../../runtime/beam/sensor.ts';
import type { ModelCard, Param } from '../../../../runtime/model/card.ts';
import type { CameraFindings, CameraOptions } from './camera.ts';
import { readSettings } from './columns.ts';
import { inspectScan } from './inspect.ts';
import { type Scaling, scalingOf, standardise } from './scaling.ts';
import { type Framing, type ImagesInput, openPatternSource, type PatternSource, type SettingsInput } from './source.ts';

const DEFAULT_MEMORY_MB = 256;

/** How a scan's images and settings are read and cleaned. */
export interface DatasetOptions extends Framing, CameraOptions {
  /** Megabytes of pixels to hold in memory. Larger data is streamed. Default 256. */
  memory?: number;
  /** Columns of the table that are not settings. */
  ignore?: string[];
  /** Train on blank and outlying shots too. */
  keepAllShots?: boolean;
}

/** Values as intensities, without the dark frame's pattern and with faults filled in, and the `trust` of each. */
export interface Intensities {
  values: Float32Array;
  trust: Int8Array;
}

/** The same K pixels of every image, [n, K, C]. */
export interface PixelTable extends Intensities {
  /** Flat indices into an image, ascending. */
  indices: Int32Array;
  /** [K, 2] */
  coords: Float32Array;
}

/** A model that the data must match, in its settings and its scaling. */
export interface Reference {
  card: ModelCard;
  scaling: Scaling;
  sensor?: Sensor;
}

function choosePixels(total: number, taken: number, round: number): Int32Array {
  if (taken === total) return new Int32Array(total).map((_, i) => i);
  // One from each of `taken` equal runs: as good as a shuffle, and needs no memory.
  const random = new Random('pixels', round);
  const edge = (i: number): number => Math.floor((i * total) / taken);
  return new Int32Array(taken).map((_, i) => edge(i) + random.integer(edge(i + 1) - edge(i)));
}

function copyPixels({ data, trust, channels }: Shot, row: number, table: PixelTable): void {
  let to = row * table.indices.length * channels;
  for (const index of table.indices) {
    for (let from = index * channels; from < (index + 1) * channels; from++, to++) {
      table.values[to] = data[from];
      table.trust[to] = trust[from];
    }
  }
}

function rescale(values: Float32Array, { low, span }: Scaling): Float32Array {
  for (let i = 0; i < values.length; i++) values[i] = (values[i] - low) / span;
  return values;
}

/** A scan's images and settings, read and scaled for training. */
export interface PatternDataset {
  count: number;
  /** [width, height] */
  grid: number[];
  channels: number;
  params: Param[];
  /** The lowest and highest pixel, bad ones aside. */
  range: [number, number];
  /** [n][P], in the user's units. */
  settings: number[][];
  /** How the files were understood, and what was found in the scan. */
  notes: string[];
  /** One image, rescaled to intensities from 0 to 1, with its bad pixels filled in. */
  image(row: number): Promise<Float32Array>;
  /** Closes the files. */
  close(): Promise<void>;
  /** @internal */
  intensities(row: number): Promise<Intensities>;
  /** @internal One image as the camera gave it. */
  measured(row: number): Promise<Float32Array>;
  /** @internal */
  scaling: Scaling;
  /** @internal [n][P] */
  standardised: number[][];
  /** @internal What the card's recipe says of the data. */
  recipe: Framing & { ignored?: string[]; leftOut?: number[] };
  /** @internal Of the camera's pixels, if the file gives it. */
  geometry?: Geometry;
  /** @internal */
  eightBit: boolean;
  /** @internal */
  camera: CameraFindings;
  /** @internal Whether any value is missing or saturated. */
  isFlawed: boolean;
  /** @internal Whether some settings give no beam. */
  isEverDark: boolean;
  /** @internal The rows that are used. */
  rows: number[];
  /** @internal For each row; none if it has no beam. */
  beams: (BeamFigures | undefined)[];
  /** @internal Tells one data set from another, for checkpoints. */
  fingerprint: string;
  /** @internal Every round gives the same table if all pixels fit. It is valid until another round is asked for. */
  pixels(round?: number): Promise<PixelTable>;
  /** @internal How many pixels of each image a table holds. */
  pixelCount: number;
}

async function load(source: PatternSource, options: DatasetOptions, reference?: Reference): Promise<PatternDataset> {
  const { size: grid, channels } = source;
  if (reference && String([grid, channels]) !== String([reference.card.grid, reference.card.channels])) {
    throw new InputError(
      `The new images are ${grid.join(' x ')} with ${channels} channel(s), but the model's were ` +
        `${reference.card.grid.join(' x ')} with ${reference.card.channels}: crop and bin them alike.`,
    );
  }
  const found = readSettings(source.table, source.tableName, options.ignore, reference?.card);
  const { params, rows: settings, ignored, notes } = found;
  const count = settings.length;
  const total = product(grid);
  const room = ((options.memory ?? DEFAULT_MEMORY_MB) * 2 ** 20) / (4 * count * channels);
  const pixelCount = Math.max(1, Math.min(total, Math.floor(room)));
  const isStreamed = pixelCount < total;
  if (isStreamed)
    notes.push(`The images do not fit in memory: training streams ${pixelCount} pixels of each at a time.`);

  const held = {
    values: new Float32Array(count * pixelCount * channels),
    trust: new Int8Array(count * pixelCount * channels),
  };
  const tableAt = (round: number): PixelTable & { round: number } => {
    const indices = choosePixels(total, pixelCount, round);
    return { ...held, round, indices, coords: coordsOf(grid, pixelCount, (i) => indices[i]) };
  };
  let table = tableAt(0);
  const scan = await inspectScan(source, settings, options, reference?.sensor, (shot, row) =>
    copyPixels(shot, row, table),
  );
  const { camera, range, leftOut } = scan;
  const scaling = reference?.scaling ?? scalingOf(settings, range);
  rescale(held.values, scaling);
  const shotAt = async (row: number): Promise<Shot> =>
    cleanShot({ data: await source.read(row), size: grid, channels }, camera);
  async function intensities(row: number): Promise<Intensities> {
    const span = [row * total * channels, (row + 1) * total * channels];
    if (!isStreamed) return { values: held.values.slice(...span), trust: held.trust.slice(...span) };
    const { data, trust } = await shotAt(row);
    return { values: rescale(data, scaling), trust };
  }
  const { crop, bin } = options;
  const isWholeBeforeBinning = Number.isInteger(range[1] * (bin ?? 1) ** 2);

  return {
    ...scan,
    ...{ count, grid, channels, params, settings, scaling, pixelCount, intensities },
    notes: [...source.notes, ...notes, ...scan.notes],
    standardised: settings.map((row) => standardise(scaling, row)),
    rows: [...settings.keys()].filter((row) => !leftOut.includes(row)),
    recipe: {
      crop,
      bin,
      ...(ignored.length > 0 && { ignored }),
      ...(leftOut.length > 0 && { leftOut: leftOut.map((row) => row + 1) }),
    },
    eightBit: source.arePictures && range[0] >= 0 && range[1] > 1 && range[1] <= 255 && isWholeBeforeBinning,
    image: async (row) => (await intensities(row)).values,
    geometry: source.geometry,
    measured: source.read,
    async pixels(round = 0) {
      if (isStreamed && round !== table.round) {
        table = tableAt(round);
        for (let row = 0; row < count; row++) copyPixels(await shotAt(row), row, table);
        rescale(held.values, scaling);
      }
      return table;
    },
    close: () => source.close(),
  };
}

export async function loadFor(
  reference: Reference | undefined,
  images: ImagesInput,
  settings: SettingsInput,
  options: DatasetOptions,
): Promise<PatternDataset> {
  const source = await openPatternSource(images, settings, options);
  return load(source, options, reference).catch(async (error) => {
    await source.close();
    throw error;
  });
}

/**
 * Reads images and their settings, rescales the images to [0, 1] over the whole stack, and standardises each setting.
 *
 * @example
 * const dataset = await loadPatternDataset('images.npy', 'settings.csv', { bin: 2 });
 */
export function loadPatternDataset(
  images: ImagesInput,
  settings: SettingsInput,
  options: DatasetOptions = {},
): Promise<PatternDataset> {
  return loadFor(undefined, images, settings, options);
}
