/**
 * The training data. Only a table of pixels is held in memory: all of them if they fit, and otherwise a random
 * sample, the same in every image, which is drawn anew from the files once training has used it up.
 */

import type { FloatArray } from '../../../../formats/array.ts';
import { product } from '../../../../formats/array.ts';
import { coordsOf } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { Random } from '../../../../numerics/random.ts';
import type { ModelCard, Param } from '../../../../runtime/model/card.ts';
import { settingsFromTable, settingsRow } from '../../../../runtime/model/settings.ts';
import { Fingerprint } from '../../../core/checkpoint.ts';
import { readParams, type Scaling, scalingOf, standardise } from './scaling.ts';
import { type Framing, type ImagesInput, openPatternSource, type PatternSource, type SettingsInput } from './source.ts';

const DEFAULT_MEMORY_MB = 256;

export interface DatasetOptions extends Framing {
  /** Megabytes of pixels to hold in memory. Larger data is streamed. Default 256. */
  memory?: number;
}

/** The same K pixels of every image. */
export interface PixelTable {
  /** Flat indices into an image, ascending. */
  indices: Int32Array;
  /** [K, 2] */
  coords: Float32Array;
  /** [n, K, C], as intensities. */
  values: Float32Array;
}

/** A model that the data must match, in its settings and its scaling. */
export interface Reference {
  card: ModelCard;
  scaling: Scaling;
}

function choosePixels(total: number, taken: number, round: number): Int32Array {
  if (taken === total) return new Int32Array(total).map((_, i) => i);
  // One from each of `taken` equal runs: as good as a shuffle, and needs no memory.
  const random = new Random('pixels', round);
  const edge = (i: number): number => Math.floor((i * total) / taken);
  return new Int32Array(taken).map((_, i) => edge(i) + random.integer(edge(i + 1) - edge(i)));
}

async function gather(
  source: PatternSource,
  indices: Int32Array,
  values: Float32Array,
  inspect?: (image: Float32Array) => void,
): Promise<void> {
  const { channels } = source;
  for (let row = 0, to = 0; row < source.table.rows; row++) {
    const image = await source.read(row);
    inspect?.(image);
    for (const index of indices) for (let c = 0; c < channels; c++) values[to++] = image[index * channels + c];
  }
}

function rescale(values: Float32Array, { low, span }: Scaling): Float32Array {
  for (let i = 0; i < values.length; i++) values[i] = (values[i] - low) / span;
  return values;
}

export interface PatternDataset {
  count: number;
  /** [width, height] */
  grid: number[];
  channels: number;
  params: Param[];
  /** The lowest and highest pixel. */
  range: [number, number];
  /** [n][P], in the user's units. */
  settings: number[][];
  /** How the files were understood. */
  notes: string[];
  /** One image, rescaled to intensities from 0 to 1. */
  image(row: number): Promise<Float32Array>;
  /** Closes the files. */
  close(): Promise<void>;
  /** @internal */ scaling: Scaling;
  /** @internal [n][P] */ standardised: number[][];
  /** @internal */ framing: Framing;
  /** @internal */ eightBit: boolean;
  /** @internal Tells one data set from another, for checkpoints. */ fingerprint: string;
  /** @internal Every round gives the same table if all pixels fit. It is valid until another round is asked for. */
  pixels(round?: number): Promise<PixelTable>;
  /** @internal How many pixels of each image a table holds. */ pixelCount: number;
}

async function load(source: PatternSource, options: DatasetOptions, reference?: Reference): Promise<PatternDataset> {
  const { table, tableName, size: grid, channels } = source;
  const { params, rows, notes } = reference
    ? {
        params: reference.card.params,
        notes: [],
        rows: settingsFromTable(reference.card, table, tableName).map((row) => settingsRow(reference.card, row)),
      }
    : readParams(table, tableName);
  const total = product(grid);
  const room = ((options.memory ?? DEFAULT_MEMORY_MB) * 2 ** 20) / (4 * rows.length * channels);
  const pixelCount = Math.max(1, Math.min(total, Math.floor(room)));
  const isStreamed = pixelCount < total;
  if (isStreamed)
    notes.push(`The images do not fit in memory: training streams ${pixelCount} pixels of each at a time.`);

  const tableOf = (indices: Int32Array, values: Float32Array): PixelTable => ({
    indices,
    values,
    coords: coordsOf(grid, pixelCount, (i) => indices[i]),
  });
  let held = {
    round: 0,
    table: tableOf(choosePixels(total, pixelCount, 0), new Float32Array(rows.length * pixelCount * channels)),
  };
  const hash = new Fingerprint().add(JSON.stringify([rows, grid]));
  let range: [number, number] = extent([]);
  await gather(source, held.table.indices, held.table.values, (image) => {
    const [low, high] = extent(image);
    range = [Math.min(range[0], low), Math.max(range[1], high)];
    hash.add(image);
  });
  const scaling = reference?.scaling ?? scalingOf(rows, range);
  rescale(held.table.values, scaling);

  return {
    ...{ count: rows.length, grid, channels, params, range, settings: rows, scaling, pixelCount },
    notes: [...source.notes, ...notes],
    standardised: rows.map((row) => standardise(scaling, row)),
    framing: { crop: options.crop, bin: options.bin },
    eightBit:
      source.arePictures &&
      range[0] >= 0 &&
      range[1] > 1 &&
      range[1] <= 255 &&
      Number.isInteger(range[1] * (options.bin ?? 1) ** 2),
    fingerprint: String(hash),
    async image(row) {
      if (isStreamed) return rescale(await source.read(row), scaling);
      return held.table.values.slice(row * total * channels, (row + 1) * total * channels);
    },
    async pixels(round = 0) {
      if (isStreamed && round !== held.round) {
        held = { round, table: tableOf(choosePixels(total, pixelCount, round), held.table.values) };
        await gather(source, held.table.indices, held.table.values);
        rescale(held.table.values, scaling);
      }
      return held.table;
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

/** coords [N, 2], settings [B, P] and target [B, N, C] for some rows of the data and some columns of a pixel table. */
export function samplesAt(
  data: PatternDataset,
  table: PixelTable,
  rows: number[],
  columns: number[],
): Record<'coords' | 'settings' | 'target', FloatArray> {
  const { channels, pixelCount } = data;
  const coords = new Float32Array(2 * columns.length);
  for (let i = 0; i < coords.length; i++) coords[i] = table.coords[2 * columns[i >> 1] + (i & 1)];
  const target = new Float32Array(rows.length * columns.length * channels);
  let to = 0;
  for (const row of rows) {
    for (const column of columns) {
      for (let c = 0; c < channels; c++) target[to++] = table.values[(row * pixelCount + column) * channels + c];
    }
  }
  return {
    coords: { data: coords, shape: [columns.length, 2] },
    settings: settingsAt(data, rows),
    target: { data: target, shape: [rows.length, columns.length, channels] },
  };
}

/** [B, P], standardised */
export function settingsAt(dataset: PatternDataset, rows: number[]): FloatArray {
  const { standardised, params } = dataset;
  return { data: Float32Array.from(rows.flatMap((row) => standardised[row])), shape: [rows.length, params.length] };
}
