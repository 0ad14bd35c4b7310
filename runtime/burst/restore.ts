/** One good image from a burst of any size: align, measure the noise, and run the network on overlapping tiles. */

import type { FloatArray } from '../../formats/array.ts';
import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { flowInto } from '../../numerics/image/align/flow.ts';
import { cropOf, itemOf, stackOf, type Window } from '../../numerics/image/planes.ts';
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
  /** The side of a tile, in pixels of a frame. Default: by the number of frames, to bound the memory. */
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

/** Tiles of one length that cover `length`, each overlapping the next by at least `overlap`. */
function spans(length: number, most: number, overlap: number, multiple: number): { starts: number[]; size: number } {
  const count = length <= most ? 1 : Math.ceil((length - overlap) / (most - overlap));
  const size = multiple * Math.ceil((length + (count - 1) * overlap) / count / multiple);
  const starts = Array.from({ length: count }, (_, i) => i && Math.round((i * (length - size)) / (count - 1)));
  return { starts, size };
}

/** A tile's weight along one axis. Towards another tile it is next to nothing where the edge shows, and then rises. */
function fade(start: number, size: number, length: number, overlap: number, scale: number): Float32Array {
  return new Float32Array(size * scale).map((_, i) => {
    const at = (i + 0.5) / scale;
    const inward = Math.min(start > 0 ? at : overlap, start + size < length ? size - at : overlap);
    return Math.max(1e-4, Math.min(1, (2 * inward) / overlap - 0.5));
  });
}

/** Each frame's window follows its flow, so that a tile sees the same scene in all, however far the camera moved. */
function tileInputs(frames: FloatArray, flows: FloatArray[], window: Window): Arrays {
  const [, , height, width] = frames.shape;
  const centre =
    Math.min(height - 1, window.top + (window.height >> 1)) * width +
    Math.min(width - 1, window.left + (window.width >> 1));
  const parts = flows.map((flow, index) => {
    const left = Math.max(0, Math.min(width - window.width, window.left - Math.round(flow.data[centre])));
    const top = Math.max(
      0,
      Math.min(height - window.height, window.top - Math.round(flow.data[height * width + centre])),
    );
    const moved = cropOf(flow, { ...window, left, top });
    const pixels = window.width * window.height;
    for (let i = 0; i < 2 * pixels; i++) moved.data[i] += i < pixels ? left - window.left : top - window.top;
    return { frame: cropOf(itemOf(frames, index), { ...window, left, top }), flow: moved };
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
  const most = Math.max(
    2 * overlap,
    options.tile ?? Math.floor(Math.sqrt(TILE_VALUES / Math.max(4, count) / (noise ? 1 : 6))),
  );
  const [across, down] = [width, height].map((length) => spans(length, most, overlap, model.hasOwnFlow ? 8 : 1));
  const shape = [model.card.channels, height * scale, width * scale];
  const pixels = shape[1] * shape[2];
  const data = new Float32Array(shape[0] * pixels);
  const covered = new Float32Array(pixels);
  const windows = down.starts.flatMap((top) =>
    across.starts.map((left) => ({ left, top, width: across.size, height: down.size })),
  );
  for (const [index, window] of windows.entries()) {
    const inputs = tileInputs(frames, flows, window);
    const tile = await model.run({ ...inputs, ...(noise && { noise: noiseMap(inputs.frames, noise) }) });
    const byX = fade(window.left, window.width, width, overlap, scale);
    const byY = fade(window.top, window.height, height, overlap, scale);
    for (let y = 0; y < Math.min(byY.length, shape[1] - window.top * scale); y++) {
      for (let x = 0; x < Math.min(byX.length, shape[2] - window.left * scale); x++) {
        const to = (window.top * scale + y) * shape[2] + window.left * scale + x;
        const weight = byX[x] * byY[y];
        covered[to] += weight;
        for (let c = 0; c < shape[0]; c++)
          data[c * pixels + to] += weight * tile.data[(c * byY.length + y) * byX.length + x];
      }
    }
    await report(ALIGNING + ((1 - ALIGNING) * (index + 1)) / windows.length);
  }
  for (let i = 0; i < data.length; i++) data[i] /= covered[i % pixels];
  return { image: { data, shape }, noise };
}
