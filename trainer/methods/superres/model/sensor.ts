/** How a frame's pixel gathers the light of the scene. The same along both axes. */
import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { borderIndex, filterAxis, gaussianBlur, type Taps } from '../../../../numerics/image/filters.ts';
import { meanSquaredError } from '../../../../numerics/metrics.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Blur } from '../options.ts';

/** Fine steps in one of the scene's pixels, for integrating over it. */
const FINE = 16;
const LANCZOS_LOBES = 4;
/** In frame pixels: the Gaussian of the unsharp mask that stands for any sharpening. */
export const MASK_RADIUS = 1;

function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/** The response to light at `d` frame pixels from the centre, in any units. */
function response(blur: Exclude<Blur, 'point'>, d: number): number {
  if (blur === 'triangle') return Math.max(0, 1 - Math.abs(d));
  if (blur === 'box' || blur < 0.02) return Math.abs(d) < 0.5 ? 1 : 0;
  // The logistic curve with this slope is within 1 % of the normal distribution function.
  const edge = (x: number): number => 1 / (1 + Math.exp((-1.702 * x) / blur));
  return edge(d + 0.5) - edge(d - 0.5);
}

/** In frame pixels from the centre. */
export function reachOf(blur: Blur): number {
  return typeof blur === 'number' ? 0.5 + 3 * blur : { box: 0.5, triangle: 1, point: 0 }[blur];
}

export class Sensor {
  readonly blur: Blur;
  /** The amount of an unsharp mask. */
  readonly sharpening: number;
  /** The scene's pixels in one of a frame's. */
  readonly scale: number;
  /**
   * Readings are tabulated this many times per pixel of the scene, and interpolated linearly. A narrow sensor passes
   * detail that a table as coarse as the scene would smear.
   */
  readonly density: number;
  /** Of reading 0, in the scene's pixels: where an unshifted frame's pixels fall on the table exactly. */
  readonly phase: number;
  /** The taps of the readings within the scene's first pixel. */
  readonly #phases: Taps[];

  constructor(blur: Blur, scale: number, sharpening = 0) {
    this.blur = blur;
    this.sharpening = sharpening;
    this.scale = scale;
    this.density = blur === 'point' || scale < 3 ? 2 : 1;
    this.phase = this.density === 1 && scale % 2 === 1 ? 0.5 : 0;
    this.#phases = Array.from({ length: this.density }, (_, index) => this.tapsAt(this.phase + index / this.density));
  }

  /** The scene's pixels that make up reading `index`. */
  taps(index: number): Taps {
    const { first, weights } = this.#phases[index % this.density];
    return { first: first + Math.floor(index / this.density), weights };
  }

  /** @param centre in the scene's pixels */
  tapsAt(centre: number): Taps {
    const { blur, sharpening } = this;
    const plain = this.#gather(blur, centre);
    if (sharpening === 0) return plain;
    const mask = this.#gather(Math.hypot(typeof blur === 'number' ? blur : 0, MASK_RADIUS), centre);
    const weights = mask.weights.map(
      (weight, i) => (1 + sharpening) * (plain.weights[i + mask.first - plain.first] ?? 0) - sharpening * weight,
    );
    return { first: mask.first, weights };
  }

  #gather(blur: Blur, centre: number): Taps {
    const { scale } = this;
    const reach = blur === 'point' ? LANCZOS_LOBES : reachOf(blur) * scale;
    const first = Math.floor(centre - reach);
    const weights = Array.from({ length: Math.ceil(centre + reach) - first }, (_, i) => {
      const d = first + i + 0.5 - centre;
      if (blur === 'point') return Math.abs(d) < LANCZOS_LOBES ? sinc(d) * sinc(d / LANCZOS_LOBES) : 0;
      let sum = 0;
      for (let step = 0; step < FINE; step++) sum += response(blur, (d - 0.5 + (step + 0.5) / FINE) / scale);
      return sum;
    });
    const total = weights.reduce((sum, weight) => sum + weight);
    return { first, weights: weights.map((weight) => weight / total) };
  }

  /** [length, readings], for an axis of `length` pixels. */
  matrix(length: number): FloatArray {
    const count = length * this.density;
    const data = new Float32Array(length * count);
    for (let index = 0; index < count; index++) {
      const { first, weights } = this.taps(index);
      for (const [i, weight] of weights.entries())
        data[borderIndex(first + i, length, 'nearest') * count + index] += weight;
    }
    return { data, shape: [length, count] };
  }

  /** The table of readings. */
  read(scene: Image): Image {
    return scene.size.reduce(
      (table, length, axis) => filterAxis(table, axis, length * this.density, 'nearest', (index) => this.taps(index)),
      scene,
    );
  }

  /** A position in frame pixels is at `stride * position + start` in the table, whose reading i is at i. */
  get placement(): { stride: number; start: number } {
    return { stride: this.scale * this.density, start: -this.phase * this.density };
  }
}

/**
 * The energy of detail finer than a frame's pixel, over that of the two octaves above. Recovered photographs have 0.1
 * to 1. Frames that are sharper than the sensor allows can only be explained by ripples, which give 2 or more.
 */
export function rippleOf(scene: Image, scale: number): number {
  const grey = meanOfChannels(scene);
  const [fine, coarse] = [0.3, 1.2].map((sigma) => gaussianBlur(grey, sigma * scale).data);
  return meanSquaredError(grey.data, fine) / meanSquaredError(fine, coarse);
}

/** For a network, which has no pixels: where sample `index` of `count` along one axis lies, from the pixel's centre. */
export function sampleOffset(blur: Blur, index: number, count: number, random: Random): number {
  if (blur === 'point') return 0;
  const inBox = (index + 0.5) / count - 0.5;
  if (blur === 'box') return inBox;
  return inBox + (blur === 'triangle' ? random.uniform(-0.5, 0.5) : blur * random.normal());
}
