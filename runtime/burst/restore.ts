/**
 * One good image from a burst of any size: align, measure the noise, leave out what disagrees, and run the
 * network on overlapping tiles.
 */

import { type FloatArray, product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { type Area, crop } from '../../numerics/image/crop.ts';
import { cropPlanes, deinterleave, interleave, itemOf, stackOf } from '../../numerics/image/planes.ts';
import { blend, overlappingTiles } from '../../numerics/image/tiles.ts';
import { clamp } from '../../numerics/numbers.ts';
import type { Arrays } from '../model/backend.ts';
import { percent } from '../model/settings.ts';
import { type FractionWatch, track } from '../progress.ts';
import { leaveOutDisagreement } from './agreement.ts';
import { withoutHotPixels } from './hot-pixels.ts';
import type { BurstModel } from './model.ts';
import { estimateNoise, NOISE_FRAMES, type Noise, noiseMap } from './noise.ts';
import { amplified, chooseViews, type View, type ViewOptions } from './views.ts';

/** The options of `restore`. */
export interface RestoreOptions extends FractionWatch, ViewOptions {
  /** Default: measured from the frames. A RAW model takes none. */
  noise?: Noise;
  /**
   * The longest side of a tile, in pixels of a frame, up to 2048.
   * Default: by the number of frames, to bound the memory.
   */
  tile?: number;
}

/** The image that a burst gave, and what was assumed to make it. */
export interface Restored {
  /** [C, H, W], or [3, 8H, 8W] from RAW: linear, on the first frame's view. */
  image: FloatArray;
  /** What a denoiser was told. */
  noise?: Noise;
  /** What was assumed, matched, dropped or left out, in words. */
  notes: string[];
}

/** Frames times pixels of one tile, for a denoiser; RAW costs six times as much a pixel. */
const TILE_VALUES = 8 * 224 * 224;
const MAX_TILE = 2048;
/** The share of the time that alignment takes, for the progress. */
const ALIGNING = 0.25;

function checkFrames({ channels }: BurstModel, { data, shape }: FloatArray): void {
  if (shape.length !== 4 || data.length !== product(shape) || data.length === 0) {
    throw new InputError(`The frames have the shape [${shape}] and ${data.length} values: give [F, C, H, W].`);
  }
  if (shape[1] !== channels) {
    const kinds: Record<number, string> = { 1: 'grey', 3: 'colour', 4: 'packed RAW' };
    const found = kinds[shape[1]] ?? `of ${shape[1]} channels`;
    throw new InputError(`The model is for ${kinds[channels]} frames, and these are ${found}: use another model.`);
  }
  if (!data.every(Number.isFinite)) throw new InputError('The frames hold NaN or infinity: replace those values.');
}

/** Each frame's window follows its flow, so that a tile sees the same scene in all, however far the camera moved. */
function tileInputs(views: View[], tile: Area, noise?: Noise): Arrays {
  const [, height, width] = views[0].frame.shape;
  const [columns, rows] = tile.size;
  const centre = Math.min(height - 1, tile.top + (rows >> 1)) * width + Math.min(width - 1, tile.left + (columns >> 1));
  const parts = views.map(({ frame, flow, gains }): Arrays => {
    const left = Math.max(0, Math.min(width - columns, tile.left - Math.round(flow.data[centre])));
    const top = Math.max(0, Math.min(height - rows, tile.top - Math.round(flow.data[height * width + centre])));
    const moved = cropPlanes(flow, left, top, tile.size);
    const pixels = columns * rows;
    for (let i = 0; i < 2 * pixels; i++) moved.data[i] += i < pixels ? left - tile.left : top - tile.top;
    const window = cropPlanes(frame, left, top, tile.size);
    const deviations = noise && { noise: amplified(noiseMap(window, noise), gains) };
    return { frames: amplified(window, gains), flow: moved, ...deviations };
  });
  return Object.fromEntries(Object.keys(parts[0]).map((name) => [name, stackOf(parts.map((part) => part[name]))]));
}

function measureNoise(views: View[]): Noise {
  const compared = views.slice(0, NOISE_FRAMES);
  const frames = stackOf(compared.map(({ frame, gains }) => amplified(frame, gains)));
  return estimateNoise(
    frames,
    compared.map(({ flow }) => flow),
  );
}

function leftOutNotes(share: number): string[] {
  if (share < 0.01) return [];
  const fact = `${percent(share)} of the other frames' pixels disagree with the first, and were left out.`;
  return [share < 0.5 ? fact : `Warning: ${fact} Check that they show one scene, and any noise level that you gave.`];
}

/**
 * Aligns the frames of a burst, and merges them into one clean or enlarged image.
 *
 * @param frames [F, C, H, W], linear, from 0 to 1; packed RAW has the four planes R, G, G, B.
 * The first is the view kept.
 *
 * @example
 * const model = await openBurstModel(bytes, backend);
 * const { image } = await restore(model, frames, { noise: { read: 0.02, shot: 0.005 } });
 */
export async function restore(model: BurstModel, frames: FloatArray, options: RestoreOptions = {}): Promise<Restored> {
  (await import('./options.ts')).checkRestoreOptions(options);
  checkFrames(model, frames);
  const [, , height, width] = frames.shape;
  const { scale } = model;
  const tell = track('restoring', options);
  const report = async (fraction: number): Promise<void> => {
    // Lets a signal or a message arrive.
    await new Promise((resolve) => setTimeout(resolve));
    tell(fraction);
  };

  const { views: given, notes } = await chooseViews(frames, options, (share) => report(ALIGNING * share));
  const noise = model.task === 'denoise' ? (options.noise ?? measureNoise(given)) : undefined;
  const { views, count: hot } = noise ? withoutHotPixels(given, noise) : { views: given, count: 0 };
  if (hot > 0) notes.push(`Filled in ${hot} hot pixel(s), which stay in place while the scene moves.`);

  const overlap = noise ? 32 : 16;
  const usual = Math.floor(Math.sqrt(TILE_VALUES / Math.max(4, views.length) / (noise ? 1 : 6)));
  const most = clamp(options.tile ?? usual, 2 * overlap, MAX_TILE);
  if (options.tile && options.tile !== most)
    notes.push(`Warning: \`tile\` goes from ${2 * overlap} to ${MAX_TILE}, so ${most} is used.`);
  const tiles = overlappingTiles([width, height], most, overlap, model.hasOwnFlow ? 8 : 1);
  // Towards another tile the weight is next to nothing where the edge shows, and then rises.
  const fade = (inward: number): number => clamp((2 * inward) / overlap - 0.5, 1e-4, 1);
  let leftOut = 0;
  const strips = blend(tiles, scale, fade, async (index) => {
    const inputs = tileInputs(views, tiles[index], noise);
    // The planes of RAW alias so much that detail would be taken for disagreement.
    if (noise && !model.hasOwnFlow)
      leftOut += leaveOutDisagreement(inputs.frames, inputs.flow, inputs.noise) / tiles.length;
    const tile = await model.run(inputs);
    await report(ALIGNING + ((1 - ALIGNING) * (index + 1)) / tiles.length);
    return interleave(tile);
  });
  const shape = [model.card.channels, height * scale, width * scale];
  const image = { data: new Float32Array(product(shape)), shape };
  for await (const { top, image: strip } of strips) {
    const rows = deinterleave(crop(strip, 0, 0, [shape[2], Math.min(strip.size[1], shape[1] - top)]));
    for (let c = 0; c < shape[0]; c++) itemOf(image, c).data.set(itemOf(rows, c).data, top * shape[2]);
  }
  return { image, noise, notes: [...notes, ...leftOutNotes(leftOut)] };
}
