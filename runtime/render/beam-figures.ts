/** The named scalars that operators and their optimisers work on. */
import { InputError } from '../../formats/errors.ts';

export const figureNames = ['total', 'centroidX', 'centroidY', 'rmsX', 'rmsY'] as const;

/** In pixels of the model's grid; the first pixel's centre is 0. */
export type BeamFigures = Record<(typeof figureNames)[number], number>;

/** An image's sums along its rows and columns, gathered piece by piece. */
export class BeamProfiles {
  readonly #columns: Float64Array;
  readonly #rows: Float64Array;
  readonly #channels: number;
  #total = 0;
  #x = 0;
  #y = 0;

  constructor(size: number[], channels: number) {
    if (size.length !== 2) throw new InputError(`Beam figures need a 2D image, not one of size ${size.join('x')}.`);
    this.#columns = new Float64Array(size[0]);
    this.#rows = new Float64Array(size[1]);
    this.#channels = channels;
  }

  /** Takes the next pixels, in order. */
  add(data: ArrayLike<number>): this {
    const [columns, rows, channels] = [this.#columns, this.#rows, this.#channels];
    let [x, y, total] = [this.#x, this.#y, this.#total];
    for (let i = 0; i < data.length; ) {
      let value = 0;
      for (let c = 0; c < channels; c++) value += data[i++];
      total += value;
      if (value > 0) {
        columns[x] += value;
        rows[y] += value;
      }
      if (++x < columns.length) continue;
      x = 0;
      y++;
    }
    [this.#x, this.#y, this.#total] = [x, y, total];
    return this;
  }

  figures([width, height]: number[]): BeamFigures {
    const [centroidX, rmsX] = profileMoments(this.#columns, width);
    const [centroidY, rmsY] = profileMoments(this.#rows, height);
    const pixelArea = (width * height) / (this.#columns.length * this.#rows.length);
    return { total: this.#total * pixelArea, centroidX, centroidY, rmsX, rmsY };
  }
}

/**
 * The sum of an image and its first and second moments. Channels are added. Negative values count in the total but
 * not in the moments, where they could make a variance negative.
 *
 * @param grid the model's grid, so that the figures do not depend on the size that was rendered
 */
export function beamFigures(
  { data, size, channels }: { data: ArrayLike<number>; size: number[]; channels: number },
  grid: number[] = size,
): BeamFigures {
  return new BeamProfiles(size, channels).add(data).figures(grid);
}

function profileMoments(profile: Float64Array, pixels: number): [number, number] {
  const weight = profile.reduce((sum, value) => sum + value, 0);
  if (weight === 0) return [(pixels - 1) / 2, 0];
  const mean = profile.reduce((sum, value, i) => sum + value * i, 0) / weight;
  const variance = profile.reduce((sum, value, i) => sum + value * (i - mean) ** 2, 0) / weight;
  const scale = pixels / profile.length;
  return [(mean + 0.5) * scale - 0.5, Math.sqrt(variance) * scale];
}
