/** A field on a grid of any size. */

import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { checkSize, coordsOf, onEveryAxis, type Region } from '../../numerics/image/grid.ts';
import { type Field, type Probe, TILE_POINTS, type TileTask } from '../model/field.ts';
import { settingsWarnings } from '../model/scan.ts';
import { type Settings, settingsRow } from '../model/settings.ts';
import { track, type Watch } from '../progress.ts';

/** `render` holds its result in memory: at most 1 GiB of it. */
const MAX_VALUES_IN_MEMORY = 2 ** 28;
/** Less than this is done before other threads could start. */
const WORKER_POINTS = 2 ** 19;

/** The settings, size and region to render. */
export interface RenderOptions extends Watch {
  /** Omitted settings take their defaults. */
  params?: Settings;
  /** Samples per axis, x first. Default: the model's own grid. */
  size?: number[];
  region?: Region;
}

/** A model's values on a grid. */
export interface Rendering extends Image {
  /** The uncertainty of each value, if the model has one. */
  std?: Float32Array;
  /** Of settings that lie outside the trained range, or far from any measurement. */
  warnings: string[];
}

/** Consecutive samples of a grid, from the flat index `first`. */
export interface Tile {
  first: number;
  value: Float32Array;
  std?: Float32Array;
}

export function checkRegion(region: Region | undefined, dimensions: number): void {
  if (!region) return;
  if (region.length === dimensions && region.every((ends) => ends.length === 2 && ends.every(Number.isFinite))) return;
  throw new InputError(`The region ${JSON.stringify(region)} needs a [low, high] for each of ${dimensions} axes.`);
}

export function checkFitsInMemory(size: number[], values: number): void {
  if (values <= MAX_VALUES_IN_MEMORY) return;
  throw new InputError(
    `${values} values of size ${size.join('x')} are too many to hold in memory: render them to .npy.`,
  );
}

/** Whether an image of this size can cover a grid: it is 2D, and their proportions agree to 5 %. */
export function isSameView([width, height]: number[], grid: number[]): boolean {
  return grid.length === 2 && Math.abs(Math.log((width * grid[1]) / (height * grid[0]))) <= 0.05;
}

export function probeOf(field: Field, { size, region, first, count }: TileTask): Probe {
  return field.at(coordsOf(size, count, (i) => first + i, region));
}

/** The grid's values in order, tile by tile, so that any size fits in memory. */
export async function* renderTiles(field: Field, options: RenderOptions = {}): AsyncGenerator<Tile> {
  const { grid } = field.card;
  const { region } = options;
  const size = onEveryAxis(options.size ?? grid, grid.length);
  const count = checkSize(size, grid.length);
  checkRegion(region, grid.length);
  const params = Float32Array.from(settingsRow(field.card, options.params));
  const report = track('rendering', options);
  function* tasks(): Generator<TileTask> {
    for (let first = 0; first < count; first += TILE_POINTS) {
      report(first / count);
      yield { size, region, params, first, count: Math.min(TILE_POINTS, count - first) };
    }
  }
  if (!field.workers || field.hasStd || count < WORKER_POINTS) {
    for (const task of tasks()) yield { first: task.first, ...(await probeOf(field, task).evaluate(params)) };
    return;
  }
  let index = 0;
  for await (const value of field.workers.render(tasks())) yield { first: TILE_POINTS * index++, value };
}

/**
 * Computes the model on a grid at some settings. The whole result is held in memory.
 *
 * @example
 * const { data, size } = await render(model, { params: { V1: 2.5 }, size: [512, 512] });
 */
export async function render(field: Field, options: RenderOptions = {}): Promise<Rendering> {
  const { card } = field;
  const size = onEveryAxis(options.size ?? card.grid, card.grid.length);
  const length = checkSize(size, card.grid.length) * card.channels;
  checkFitsInMemory(size, length);
  const warnings = settingsWarnings(card, [settingsRow(card, options.params)]);
  const data = new Float32Array(length);
  const std = field.hasStd ? new Float32Array(length) : undefined;
  for await (const tile of renderTiles(field, options)) {
    data.set(tile.value, tile.first * card.channels);
    if (tile.std) std?.set(tile.std, tile.first * card.channels);
  }
  return { data, size, channels: card.channels, warnings, ...(std && { std }) };
}
