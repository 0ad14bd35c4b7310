/** What each stage is fitted to: the levels of a Gaussian pyramid or its full-size tower, or the bands between them. */

import type { Image } from '../../../../formats/image.ts';
import { type Border, gaussianBlur } from '../../../../numerics/image/filters.ts';
import { pyramid } from '../../../../numerics/image/pyramids.ts';
import { interpolate, resize } from '../../../../numerics/image/resize.ts';

const SIGMA = 2 / 3;

export interface Decomposition {
  filter: 'gauss' | 'laplace' | 'none';
  /** Whether a stage trains on its level's own small grid, rather than at full size. */
  decimation: boolean;
  border: Border;
}

/** Levels count from 0, the coarsest. The last is the signal itself. */
export class Levels {
  readonly #pyramid: Image[];
  readonly #decomposition: Decomposition;

  constructor(signal: Image, count: number, decomposition: Decomposition) {
    const { filter, border } = decomposition;
    this.#decomposition = decomposition;
    const halve = (finer: Image): Image => {
      const half = finer.size.map((length) => Math.ceil(length / 2));
      return filter === 'none' ? signal : interpolate(gaussianBlur(finer, SIGMA, border), half, 'bilinear', border);
    };
    this.#pyramid = pyramid(signal, halve, (_, made) => made < count).reverse();
  }

  /** The level at full size: what the stages up to it are scored against. */
  tower(level: number): Image {
    const { filter, border } = this.#decomposition;
    return this.#pyramid
      .slice(filter === 'none' ? this.#pyramid.length : level + 1)
      .reduce(
        (coarse, { size }) => gaussianBlur(interpolate(coarse, size, 'bilinear', border), SIGMA, border),
        this.#pyramid[level],
      );
  }

  /** What the level's stage trains on. With `laplace` that is a band, which the stage fits alone. */
  target(level: number): Image {
    const { filter, decimation } = this.#decomposition;
    const whole = decimation ? this.#pyramid[level] : this.tower(level);
    if (filter !== 'laplace' || level === 0) return whole;
    // The bands add up only if this is what the coarser stages give between their samples, which is nearly cubic.
    const coarser = decimation ? resize(this.#pyramid[level - 1], whole.size, 'bicubic') : this.tower(level - 1);
    return { ...whole, data: whole.data.map((value, i) => value - coarser.data[i]) };
  }
}
