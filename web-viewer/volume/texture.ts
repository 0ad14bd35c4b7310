/**
 * From a volume's samples to the ray-caster's bytes.
 * It runs in the worker: a million voxels would hold up the page.
 */
import { pickChannels } from '../../numerics/image/colour.ts';
import { normaliser, RGB, type Scale } from '../scale.ts';
import { slopeLevels, slopesOf } from './slope.ts';

const HISTOGRAM_BINS = 64;

export interface TextureRequest {
  /** [D, H, W, C] */
  value: Float32Array;
  size: number[];
  channels: number;
  scale: Scale;
  /** One of `opacitySources`, and one of `colourMixes`. */
  source: string;
  mix: string;
}

export interface Texture {
  /** [D, H, W] of places in the window; [D, H, W, 3] for colour; [D, H, W, 4] with the slope last. */
  texels: Uint8Array;
  size: number[];
  isColour: boolean;
  hasSlope: boolean;
  /** Counts of what decides the opacity, in equal parts of its range. */
  histogram: number[];
}

function shownValues({ value, size, channels, scale: { channel } }: TextureRequest): Float32Array {
  const picks = channel === RGB ? [0, 1, 2] : [channel];
  return picks.length === channels ? value : pickChannels({ data: value, size, channels }, picks).data;
}

function levelsOf(values: Float32Array, scale: Scale): Uint8Array {
  const unit = normaliser(scale);
  const levels = new Uint8ClampedArray(values.length);
  for (let i = 0; i < levels.length; i++) levels[i] = 255 * unit(values[i]);
  return new Uint8Array(levels.buffer);
}

function withAlpha(levels: Uint8Array, alpha: Uint8Array): Uint8Array {
  const channels = levels.length / alpha.length;
  const texels = new Uint8Array(4 * alpha.length);
  for (let i = 0; i < alpha.length; i++) {
    for (let c = 0; c < channels; c++) texels[4 * i + c] = levels[channels * i + c];
    texels[4 * i + 3] = alpha[i];
  }
  return texels;
}

function histogramOf(levels: Uint8Array): number[] {
  const counts = new Array(HISTOGRAM_BINS).fill(0);
  for (let i = 0; i < levels.length; i++) counts[(levels[i] * HISTOGRAM_BINS) >> 8]++;
  return counts;
}

export function textureOf(request: TextureRequest): Texture {
  const { size, scale, source, mix } = request;
  const values = shownValues(request);
  const levels = levelsOf(values, scale);
  // From the values, since differences of bytes would show every step of rounding.
  const slopes = source === 'value' ? undefined : slopeLevels(slopesOf(values, size, source, mix));
  return {
    texels: slopes ? withAlpha(levels, slopes) : levels,
    size,
    isColour: scale.channel === RGB,
    hasSlope: slopes !== undefined,
    histogram: histogramOf(slopes ?? levels),
  };
}
