/** Undoes a camera's faults in an image, so that what is left is a beam on a flat background. */

import { product } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { unpack } from '../../formats/packed.ts';
import { findSpikes, noiseLevel, repair } from '../../numerics/image/defects.ts';
import type { Arrays } from '../model/backend.ts';
import type { Camera, ModelCard } from '../model/card.ts';
import { cornerLevel, planeOf, SIGNIFICANT } from './figures.ts';

/** A card's `camera`, with its arrays at hand. */
export interface Sensor extends Omit<Camera, 'mask'> {
  /** For each pixel: 0 if it is hot, dead or masked. */
  mask?: Uint8Array;
  /** [h w C]: the dark frame, less its level. */
  pattern?: Float32Array;
}

/** The weight that holds a sensor's `pattern`. */
export const PATTERN = 'camera_pattern';

export function readSensor({ camera, grid }: ModelCard, weights: () => Arrays): Sensor {
  if (!camera) return { dark: 0 };
  return {
    ...camera,
    mask: camera.mask ? unpack(camera.mask, product(grid)) : undefined,
    pattern: weights()[PATTERN]?.data,
  };
}

/** What a measured value says of the light. */
export const MEASURED = 1;
export const MISSING = 0;
export const AT_LEAST = -1;

export interface Shot extends Image {
  /** For each value: `MEASURED`, or else it was filled in because it is `MISSING` or saturated, `AT_LEAST`. */
  trust: Int8Array;
  noise: number;
  /** How many pixels were stray hits. */
  hits: number;
}

/** The image without the dark frame's pattern, and with bad pixels, stray hits and saturated tops filled in. */
export function cleanShot(image: Image, { mask, pattern, saturation, hitHeight }: Sensor): Shot {
  const { size, channels } = image;
  const data = image.data.slice();
  const trust = new Int8Array(data.length).fill(MEASURED);
  const ceiling = saturation ?? Number.POSITIVE_INFINITY;
  for (let i = 0; i < data.length; i++) {
    if (Number.isNaN(data[i]) || (mask && !mask[Math.floor(i / channels)])) trust[i] = MISSING;
    else if (data[i] >= ceiling) trust[i] = AT_LEAST;
    if (trust[i] === MISSING) data[i] = Number.NaN;
    else if (pattern) data[i] -= pattern[i];
  }
  const grey = channels > 1 ? planeOf({ data, size, channels }) : { data, size, channels };
  const noise = noiseLevel(grey);
  const hits = hitHeight ? findSpikes(grey, cornerLevel(grey), hitHeight) : [];
  for (const pixel of hits) trust.fill(MISSING, pixel * channels, (pixel + 1) * channels);
  const isFlawed = trust.includes(MISSING) || trust.includes(AT_LEAST);
  for (let c = 0; isFlawed && c < channels; c++) {
    const values = new Float32Array(data.length / channels);
    for (let p = 0, i = c; i < data.length; p++, i += channels)
      values[p] = trust[i] === MEASURED ? data[i] : Number.NaN;
    const plane = { data: values, size, channels: 1 };
    repair(plane, cornerLevel(plane), SIGNIFICANT * noise);
    for (let p = 0, i = c; i < data.length; p++, i += channels) {
      data[i] = trust[i] === AT_LEAST ? Math.max(data[i], values[p]) : values[p];
    }
  }
  return { data, size, channels, trust, noise, hits: hits.length };
}

/** prediction - measurement, as far as the measurement can tell. */
export function trustedError(predicted: number, measured: number, trust: number): number {
  if (trust === MISSING) return 0;
  return trust === AT_LEAST ? Math.min(0, predicted - measured) : predicted - measured;
}
