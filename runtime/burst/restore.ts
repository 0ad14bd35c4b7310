/** One good image from a burst of any size: align, measure the noise, and run the network on overlapping tiles. */

import { type FloatArray, product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { flowInto } from '../../numerics/image/align/flow.ts';
import { type Area, crop } from '../../numerics/image/crop.ts';
import { cropPlanes, deinterleave, interleave, itemOf, stackOf } from '../../numerics/image/planes.ts';
import { blend, overlappingTiles } from '../../numerics/image/tiles.ts';
import type { Arrays } from '../model/backend.ts';
import { type FractionWatch, track } from '../progress.ts';
import type { BurstModel } from './model.ts';
import { estimateNoise, type Noise, noiseMap } from './noise.ts';

/** Gives the flow [2, H, W] of a frame [C, H, W] into the reference [C, H, W]. */
export type FlowEstimator = (reference: FloatArray, frame: FloatArray) => FloatArray | Promise<FloatArray>;

export interface RestoreOptions extends FractionWatch {
  /** Default: measured from the frames. A RAW model takes none. */
  noise?: Noise;
  /** In place of the classical alignment. */
  flow?: FlowEstimator;
  /** The longest side of a tile, in pixels of a frame, up to 2048. Default: by the number of frames, to bound the memory. */
  tile?: number;
}

export interface Restored {
  /** [C, H, W], or [3, 8H, 8W] from RAW: linear, on the first frame's view. */
  image: FloatArray;
  /** What a denoiser was told. */
  noise?: Noise;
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
function tileInputs(frames: FloatArray, flows: FloatArray[], tile: Area): Arrays {
  const [, , height, width] = frames.shape;
  const [columns, rows] = tile.size;
  const centre = Math.min(height - 1, tile.top + (rows >> 1)) * width + Math.min(width - 1, tile.left + (columns >> 1));
  const parts = flows.map((flow, index) => {
    const left = Math.max(0, Math.min(width - columns, tile.left - Math.round(flow.data[centre])));
    const top = Math.max(0, Math.min(height - rows, tile.top - Math.round(flow.data[height * width + centre])));
    const moved = cropPlanes(flow, left, top, tile.size);
    const pixels = columns * rows;
    for (let i = 0; i < 2 * pixels; i++) moved.data[i] += i < pixels ? left - tile.left : top - tile.top;
    return { frame: cropPlanes(itemOf(frames, index), left, top, tile.size), flow: moved };
  });
  return { frames: stackOf(parts.map(({ frame }) => frame)), flow: stackOf(parts.map(({ flow }) => flow)) };
}

/**
 * @param frames [F, C, H, W], linear, from 0 to 1; packed RAW has the four planes R, G, G, B. The first is the view kept.
 *
 * @example
 * const model = await openBurstModel(bytes, backend);
 * const { image } = await restore(model, frames, { noise: { read: 0.02, shot: 0.005 } });
 */
export async function restore(model: BurstModel, frames: FloatArray, options: RestoreOptions = {}): Promise<Restored> {
  (await import('./options.ts')).checkRestoreOptions(options);
  checkFrames(model, frames);
  const [count, , height, width] = frames.shape;
  const { scale } = model;
  const tell = track('restoring', options);
  const report = async (fraction: number): Promise<void> => {
    // Lets a signal or a message arrive.
    await new Promise((resolve) => setTimeout(resolve));
    tell(fraction);
  };

  const reference = itemOf(frames, 0);
  const flowOf = options.flow?.bind(undefined, reference) ?? flowInto(reference);
  const flows: FloatArray[] = [{ data: new Float32Array(2 * height * width), shape: [2, height, width] }];
  for (let index = 1; index < count; index++) {
    flows.push(await flowOf(itemOf(frames, index)));
    await report((ALIGNING * index) / count);
  }
  const noise = model.task === 'denoise' ? (options.noise ?? estimateNoise(frames, flows)) : undefined;

  const overlap = noise ? 32 : 16;
  const usual = Math.floor(Math.sqrt(TILE_VALUES / Math.max(4, count) / (noise ? 1 : 6)));
  const most = Math.max(2 * overlap, Math.min(MAX_TILE, options.tile ?? usual));
  const tiles = overlappingTiles([width, height], most, overlap, model.hasOwnFlow ? 8 : 1);
  // Towards another tile the weight is next to nothing where the edge shows, and then rises.
  const fade = (inward: number): number => Math.max(1e-4, Math.min(1, (2 * inward) / overlap - 0.5));
  const strips = blend(tiles, scale, fade, async (index) => {
    const inputs = tileInputs(frames, flows, tiles[index]);
    const tile = await model.run({ ...inputs, ...(noise && { noise: noiseMap(inputs.frames, noise) }) });
    await report(ALIGNING + ((1 - ALIGNING) * (index + 1)) / tiles.length);
    return interleave(tile);
  });
  const shape = [model.card.channels, height * scale, width * scale];
  const image = { data: new Float32Array(product(shape)), shape };
  for await (const { top, image: strip } of strips) {
    const rows = deinterleave(crop(strip, 0, 0, [shape[2], Math.min(strip.size[1], shape[1] - top)]));
    for (let c = 0; c < shape[0]; c++) itemOf(image, c).data.set(itemOf(rows, c).data, top * shape[2]);
  }
  return { image, noise };
}
