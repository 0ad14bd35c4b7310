/** From values to colours. Used by the page and, for saved pictures, by the worker. */

import { colormap } from '../formats/colormap.ts';
import { clamp } from '../numerics/numbers.ts';

export type Interval = [number, number];

/** In place of a channel's index: the three channels as red, green and blue. */
export const RGB = -1;

export interface Axis {
  window: Interval;
  log: boolean;
}

export interface Scale extends Axis {
  colormap: string;
  channel: number;
}

/** What a log scale spans if its window starts at or below zero. */
const LOG_SPAN = 1000;

/** The window as it is shown: never empty, and positive if logarithmic. */
export function shownWindow({ window: [low, high], log }: Axis): Axis {
  const top = high > low ? high : low + (Math.abs(low) || 1);
  if (!log || top <= 0) return { window: [low, top], log: false };
  return { window: [low > 0 ? low : top / LOG_SPAN, top], log };
}

/** Blue below zero and red above, as far as the largest error. */
export function errorScale(largest: number | undefined, channel: number): Scale {
  const reach = largest || 1;
  return { window: [-reach, reach], log: false, colormap: 'coolwarm', channel };
}

/** Maps the window to 0..1. Values outside it land outside. */
export function normaliser(scale: Axis): (value: number) => number {
  const { window, log } = shownWindow(scale);
  const [low, high] = window;
  const factor = 1 / (log ? Math.log(high / low) : high - low);
  return log ? (value) => Math.log(Math.max(value / low, 1e-9)) * factor : (value) => (value - low) * factor;
}

/** RGBA bytes for values [N, C]. What is not a number is transparent. */
export function colourise(values: Float32Array, channels: number, scale: Scale): Uint8ClampedArray<ArrayBuffer> {
  const count = values.length / channels;
  const pixels = new Uint8ClampedArray(4 * count);
  const unit = normaliser(scale);
  const colours = colormap(scale.colormap);
  const { channel } = scale;
  for (let i = 0; i < count; i++) {
    const value = values[i * channels + Math.max(channel, 0)];
    if (Number.isNaN(value)) continue;
    const level = 3 * Math.round(255 * clamp(unit(value), 0, 1));
    for (let c = 0; c < 3; c++) {
      pixels[4 * i + c] = channel === RGB ? 255 * unit(values[channels * i + c]) : colours[level + c];
    }
    pixels[4 * i + 3] = 255;
  }
  return pixels;
}

/** The extent of the finite values of one channel, or of all for `RGB`. */
export function channelExtent(values: Float32Array, channels: number, channel: number): Interval {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const step = channel === RGB ? 1 : channels;
  for (let i = Math.max(channel, 0); i < values.length; i += step) {
    if (!Number.isFinite(values[i])) continue;
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return low <= high ? [low, high] : [0, 1];
}
