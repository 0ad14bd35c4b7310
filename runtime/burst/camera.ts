/**
 * A camera's colour pipeline, forwards for display and backwards to make RAW data from photographs (Brooks et
 * al., 2019).
 */

import { inverse, Matrix } from 'ml-matrix';
import type { FloatArray } from '../../formats/array.ts';
import type { Image } from '../../formats/image.ts';
import { mixChannels } from '../../numerics/image/colour.ts';
import type { Random } from '../../numerics/random.ts';

export interface Camera {
  /** 3 x 3, from the camera's colours to linear sRGB. */
  toSrgb: number[][];
  gain: number;
  redGain: number;
  blueGain: number;
}

const XYZ_TO_CAMERAS = [
  [1.0234, -0.2969, -0.2266, -0.5625, 1.6328, -0.0469, -0.0703, 0.2188, 0.6406],
  [0.4913, -0.0541, -0.0202, -0.613, 1.3513, 0.2906, -0.1564, 0.2151, 0.7183],
  [0.838, -0.263, -0.0639, -0.2887, 1.0725, 0.2496, -0.0627, 0.1427, 0.5438],
  [0.6596, -0.2079, -0.0562, -0.4782, 1.3016, 0.1933, -0.097, 0.1581, 0.5181],
];
const SRGB_TO_XYZ = [0.4124564, 0.3575761, 0.1804375, 0.2126729, 0.7151522, 0.072175, 0.0193339, 0.119192, 0.9503041];

export function clip(value: number): number {
  return value < 0 ? 0 : Math.min(value, 1);
}

export function srgbToLinear(value: number): number {
  return value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
}

export function linearToSrgb(value: number): number {
  return value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055;
}

export function randomCamera(random: Random): Camera {
  const shares = XYZ_TO_CAMERAS.map(() => random.uniform());
  const mixed = SRGB_TO_XYZ.map((_, i) => XYZ_TO_CAMERAS.reduce((sum, matrix, k) => sum + shares[k] * matrix[i], 0));
  const fromSrgb = Matrix.from1DArray(3, 3, mixed).mmul(Matrix.from1DArray(3, 3, SRGB_TO_XYZ));
  return {
    toSrgb: inverse(fromSrgb.divColumnVector(fromSrgb.sum('row'))).to2DArray(),
    gain: 1 / (0.8 + 0.1 * random.normal()),
    redGain: random.uniform(1.9, 2.4),
    blueGain: random.uniform(1.5, 1.9),
  };
}

/** Undoes the display's tone curve and gamma. */
export function undoTone(value: number): number {
  return Math.max(0.5 - Math.sin(Math.asin(1 - 2 * value) / 3), 1e-8) ** 2.2;
}

/** Linear sRGB to what the sensor saw. Highlights keep their level, so that RAW data can still saturate. */
export function toSensor(linear: Image, { toSrgb, gain, redGain, blueGain }: Camera): Image {
  const { data } = mixChannels(linear, inverse(toSrgb).to2DArray());
  const factors = [1 / redGain / gain, 1 / gain, 1 / blueGain / gain];
  for (let i = 0; i < data.length; i += 3) {
    const highlight = (Math.max((data[i] + data[i + 1] + data[i + 2]) / 3 - 0.9, 0) / 0.1) ** 2;
    for (let c = 0; c < 3; c++) {
      data[i + c] = clip(data[i + c] * Math.max(factors[c], highlight + (1 - highlight) * factors[c]));
    }
  }
  return { ...linear, data };
}

/** A sensor's linear colours as they are shown, from 0 to 1. */
export function toDisplay(image: Image, { toSrgb, gain, redGain, blueGain }: Camera): Image {
  const gains = [redGain * gain, gain, blueGain * gain];
  const { data } = mixChannels({ ...image, data: image.data.map((value, i) => clip(value * gains[i % 3])) }, toSrgb);
  for (let i = 0; i < data.length; i++) {
    const v = clip(data[i]) ** (1 / 2.2);
    data[i] = v * v * (3 - 2 * v);
  }
  return { ...image, data };
}

/** For RAW data that came without its camera's settings: balances the mean colour of [3, H, W] to grey. */
export function greyWorldCamera({ data }: FloatArray): Camera {
  const pixels = data.length / 3;
  const [red, green, blue] = [0, 1, 2].map((c) =>
    data.subarray(c * pixels, (c + 1) * pixels).reduce((sum, value) => sum + value, 1e-9),
  );
  return { toSrgb: Matrix.eye(3).to2DArray(), gain: 1, redGain: green / red, blueGain: green / blue };
}
