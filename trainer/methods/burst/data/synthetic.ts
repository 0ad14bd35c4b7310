/** Bursts with a known truth, made from one 8-bit sRGB photograph. Beyond its edges the photograph is mirrored. */

import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { deinterleave } from '../../../../numerics/image/planes.ts';
import { bilinear } from '../../../../numerics/image/sampling.ts';
import type { Random } from '../../../../numerics/random.ts';
import { type Camera, clip, randomCamera, toSensor, undoTone } from '../../../../runtime/burst/camera.ts';
import type { Noise } from '../../../../runtime/burst/noise.ts';
import type { Example } from './burst-set.ts';

export interface SyntheticBurst extends Example {
  /** [F, 2, H, W], the true one. */
  flow: FloatArray;
  noise: Noise;
}

/** The published test levels, by gain. */
export const noiseLevels: Record<number, Noise> = {
  1: { read: 10 ** -2.2, shot: 10 ** -2.6 },
  2: { read: 10 ** -1.8, shot: 10 ** -2.2 },
  4: { read: 10 ** -1.44, shot: 10 ** -1.8 },
  8: { read: 10 ** -1.07, shot: 10 ** -1.5 },
};

const UNIT = Float32Array.from({ length: 256 }, (_, value) => value / 255);
const UNTONED = UNIT.map(undoTone);

/** A random window of `size` on the photograph, with `margin` around it. */
function cutOut(photo: Image<Uint8Array>, random: Random, size: number[], margin: number): Image<Uint8Array> {
  const [width, height] = size;
  const [left, top] = size.map((side, axis) => random.integer(Math.max(0, photo.size[axis] - side) + 1));
  return crop(photo, left - margin, top - margin, [width + 2 * margin, height + 2 * margin], 'reflect');
}

/** Linear sRGB, with left and right swapped if `isFlipped`. */
function untoned({ data, size }: Image<Uint8Array>, isFlipped: boolean): Image {
  const linear = new Float32Array(data.length);
  const [width, height] = size;
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const from = 3 * (y * width + (isFlipped ? width - 1 - x : x));
      for (let c = 0; c < 3; c++) linear[to++] = UNTONED[data[from + c]];
    }
  }
  return { data: linear, size, channels: 3 };
}

function addNoise(data: Float32Array, { read, shot }: Noise, random: Random): void {
  for (let i = 0; i < data.length; i++) data[i] += Math.sqrt(read * read + shot * data[i]) * random.normal();
}

export interface DenoisingOptions {
  channels: 1 | 3;
  /** Default 8. */
  frames?: number;
  /** [width, height]. Default 128 x 128, or as much as the photograph gives. */
  size?: number[];
  /** Default: drawn from the published training range. */
  noise?: Noise;
  /** The side of the box of the photograph's pixels that makes one pixel. Default 4. */
  shrink?: number;
  /** The largest shift, in pixels, of the few frames that move by more than 2. Default 16. */
  largeShift?: number;
}

/** `whiteLevel` is the linear value of white. */
export function denoisingBurst(
  photo: Image<Uint8Array>,
  random: Random,
  options: DenoisingOptions,
): SyntheticBurst & { whiteLevel: number } {
  const { channels, frames: count = 8, shrink = 4, largeShift = 16 } = options;
  const [width, height] = options.size ?? photo.size.map((side) => Math.min(128, Math.ceil(side / shrink)));
  const pixels = width * height;
  const margin = shrink * Math.max(2, largeShift);
  const source = cutOut(photo, random, [shrink * width, shrink * height], margin);
  const whiteLevel = 10 ** random.uniform(-1, 0);
  const drawn = { read: 10 ** random.uniform(-3, -1.5), shot: 10 ** random.uniform(-4, -2) };
  // A Poisson number of mean 1.5, by Knuth's product of uniforms.
  let jumps = 0;
  for (let product = random.uniform(); product > Math.exp(-1.5); product *= random.uniform()) jumps++;

  const frames = new Float32Array(count * channels * pixels);
  const flow = new Float32Array(count * 2 * pixels);
  for (let frame = 0; frame < count; frame++) {
    const reach = frame === 0 ? 0 : random.uniform() < jumps / 8 ? margin : 2 * shrink;
    const [dx, dy] = [0, 1].map(() => random.integer(2 * reach + 1) - reach);
    flow.fill(dx / shrink, 2 * frame * pixels).fill(dy / shrink, (2 * frame + 1) * pixels);
    for (let c = 0; c < 3; c++) {
      const sums = frames.subarray((frame * channels + (c % channels)) * pixels);
      for (let y = 0; y < shrink * height; y++) {
        let from = 3 * ((margin + dy + y) * source.size[0] + margin + dx) + c;
        const row = Math.floor(y / shrink) * width;
        for (let x = 0; x < width; x++) {
          for (let k = 0; k < shrink; k++, from += 3) sums[row + x] += UNIT[source.data[from]];
        }
      }
    }
  }
  const terms = (shrink * shrink * 3) / channels;
  for (let i = 0; i < frames.length; i++) frames[i] = whiteLevel * (frames[i] / terms) ** 2.2;
  const truth = { data: frames.slice(0, channels * pixels), shape: [channels, height, width] };
  const noise = options.noise ?? drawn;
  addNoise(frames, noise, random);
  return {
    frames: { data: frames, shape: [count, channels, height, width] },
    truth,
    flow: { data: flow, shape: [count, 2, height, width] },
    noise,
    whiteLevel,
  };
}

export interface RawOptions {
  /** Default 14. */
  frames?: number;
  /** [width, height] of the packed frames, an eighth of the truth's. Default 54 x 54, or what the photograph gives. */
  size?: number[];
  /** The largest shift, in pixels of the truth. Default 24. */
  shift?: number;
  /** Default: drawn from the published range. */
  noise?: Noise;
}

/** For each packed plane: its colour, and its column and row in the 2 x 2 mosaic. */
const MOSAIC = [
  [0, 0, 0],
  [1, 1, 0],
  [1, 0, 1],
  [2, 1, 1],
];

/**
 * Packed RGGB frames at a quarter of the truth's size.
 * Pixel j of the first frame's mosaic lies on pixel 4j of the truth.
 */
export function rawBurst(
  photo: Image<Uint8Array>,
  random: Random,
  options: RawOptions = {},
): SyntheticBurst & { camera: Camera } {
  const { frames: count = 14, shift = 24 } = options;
  const [width, height] = options.size ?? photo.size.map((side) => Math.min(54, Math.ceil(side / 8)));
  const pixels = width * height;
  const margin = shift + 2 + Math.ceil(0.08 * Math.max(width, height));
  const camera = randomCamera(random);
  const window = cutOut(photo, random, [8 * width, 8 * height], margin);
  const scene = toSensor(untoned(window, random.uniform() < 0.5), camera);
  const logShot = random.uniform(Math.log(1e-4), Math.log(0.012));
  const drawn = { shot: Math.exp(logShot), read: Math.exp((2.18 * logShot + 1.2 + 0.26 * random.normal()) / 2) };

  const frames = new Float32Array(count * 4 * pixels);
  const flow = new Float32Array(count * 2 * pixels);
  for (let frame = 0; frame < count; frame++) {
    const [dx, dy, angle] = [shift, shift, Math.PI / 180].map((reach) => frame && random.uniform(-reach, reach));
    const cos = Math.cos(angle);
    const sin = Math.sin(angle);
    const toX = (x: number, y: number): number => 4 * width + dx + cos * (x - 4 * width) - sin * (y - 4 * height);
    const toY = (x: number, y: number): number => 4 * height + dy + sin * (x - 4 * width) + cos * (y - 4 * height);
    for (let i = 0; i < pixels; i++) {
      const left = 8 * (i % width);
      const top = 8 * Math.floor(i / width);
      flow[2 * frame * pixels + i] = (toX(left + 2, top + 2) - left - 2) / 8;
      flow[(2 * frame + 1) * pixels + i] = (toY(left + 2, top + 2) - top - 2) / 8;
      for (let plane = 0; plane < 4; plane++) {
        const site = MOSAIC[plane];
        // Shrinking by four bilinearly, without anti-aliasing, is the mean of the middle 2 x 2.
        for (let corner = 0; corner < 4; corner++) {
          const x = left + 4 * site[1] + (corner & 1) - 0.5;
          const y = top + 4 * site[2] + (corner >> 1) - 0.5;
          const value = bilinear(scene, margin + toX(x, y), margin + toY(x, y), site[0]);
          frames[(4 * frame + plane) * pixels + i] += value / 4;
        }
      }
    }
  }
  const noise = options.noise ?? drawn;
  addNoise(frames, noise, random);
  return {
    frames: { data: frames.map(clip), shape: [count, 4, height, width] },
    truth: deinterleave(crop(scene, margin, margin, [8 * width, 8 * height])),
    flow: { data: flow, shape: [count, 2, height, width] },
    noise,
    camera,
  };
}
