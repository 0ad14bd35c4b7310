/** Missing is not zero: the one place that turns a file's marks into a mask, and its packed values into real ones. */

import type { NumericArray } from './array.ts';
import { product } from './array.ts';
import { firstFew } from './errors.ts';
import type { Frames, Layout, Meaning, OpenOptions } from './frames.ts';
import type { StoredImage } from './image.ts';
import { colourChannels } from './image.ts';
import type { Calibration } from './samples.ts';
import { changesValues } from './samples.ts';

/** Whether `code` fills a whole row or column, as the gap between two modules does, but not the whole image. */
function hasGap({ data, size: [width, height], channels }: StoredImage, code: number): boolean {
  if (channels > 1 || Math.min(width, height) < 8 || data.every((value) => value === code)) return false;
  const isLine = (start: number, step: number, length: number): boolean => {
    for (let i = 0; i < length; i++) if (data[start + i * step] !== code) return false;
    return true;
  };
  for (let x = 0; x < width; x++) if (isLine(x, width, height)) return true;
  for (let y = 0; y < height; y++) if (isLine(y * width, 1, width)) return true;
  return false;
}

/** No count reaches the last values of 32 bits. Those of 16 bits, and -1, may well be measurements. */
function gapCodes(image: StoredImage, counter: Meaning['counter']): number[] {
  const { data } = image;
  if (data instanceof Uint32Array) return [2 ** 32 - 1, 2 ** 32 - 2];
  const codes = data instanceof Int32Array ? [-1, -2] : data instanceof Uint16Array ? [2 ** 16 - 1] : [];
  if (!counter || codes.length === 0) return [];
  return counter === 'surely' || (hasGap(image, codes[0]) && data.every((value) => value >= -2)) ? codes : [];
}

/** The image with a mask, if it lacks anything. A sample that lacks one channel lacks all. */
export function masked(image: StoredImage, { noData = [], valid, mask: fixed, counter }: Meaning): StoredImage {
  const { data, size, channels } = image;
  const stated = data instanceof Float32Array ? noData.map(Math.fround) : noData;
  const codes = [...stated, ...gapCodes(image, counter)];
  if (codes.length === 0 && !valid && !fixed) return image;
  const [low, high] = valid ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const bands = colourChannels(image);
  const mask = image.mask?.slice() ?? new Uint8Array(product(size)).fill(1);
  for (let sample = 0; sample < mask.length; sample++) {
    let lacking = 0;
    for (let at = sample * channels; at < sample * channels + bands; at++) {
      // Zero is also a true value of one band, as of blue in a shadow, so it counts only if every band has it.
      if (data[at] < low || data[at] > high || codes.includes(data[at])) lacking += data[at] === 0 ? 1 : bands;
    }
    if (lacking >= bands || fixed?.[sample] === 0) mask[sample] = 0;
  }
  return mask.includes(0) ? { ...image, mask } : image;
}

/** The values as float32, with NaN in every channel of a masked sample. */
export function withNaN({ data, channels, mask }: StoredImage): Float32Array {
  if (!mask) return data instanceof Float32Array ? data : new Float32Array(data);
  const values = new Float32Array(data);
  for (let at = mask.indexOf(0); at >= 0; at = mask.indexOf(0, at + 1)) {
    values.fill(Number.NaN, at * channels, (at + 1) * channels);
  }
  return values;
}

/** The inverse of `withNaN`: undefined if no value is NaN. */
export function maskOfNaN({ data, size, channels }: StoredImage): Uint8Array | undefined {
  let mask: Uint8Array | undefined;
  for (let i = 0; i < data.length; i++) {
    if (!Number.isNaN(data[i])) continue;
    mask ??= new Uint8Array(product(size)).fill(1);
    mask[Math.floor(i / channels)] = 0;
  }
  return mask;
}

/** Sets `real` to what the `stored` values stand for. */
function calibrate<Real extends NumericArray>(stored: NumericArray, bands: Calibration[], real: Real): Real {
  for (let i = 0; i < real.length; i++) {
    const { gain, offset } = bands[i % bands.length];
    real[i] = stored[i] * gain + offset;
  }
  return real;
}

/** For an array that is no image, such as a table: its real values at full precision, and NaN for no data. */
export function realValues(data: NumericArray, { noData, valid, calibration }: Meaning): Float64Array {
  const { mask } = masked({ data, size: [data.length], channels: 1 }, { noData, valid });
  const real = calibrate(data, [calibration ?? { gain: 1, offset: 0 }].flat(), new Float64Array(data.length));
  return mask ? real.map((value, i) => (mask[i] ? value : Number.NaN)) : real;
}

/** The frames with their masks, and in real values. */
export function interpreted(frames: Frames, meaning: Meaning, name: string, { onNote }: OpenOptions): Frames {
  const bands = [meaning.calibration ?? []].flat();
  const isPacked = bands.some(changesValues);
  return {
    ...frames,
    layout: (index: number): Layout => ({ ...frames.layout(index), ...(isPacked && { type: 'float32' }) }),
    async read(index: number): Promise<StoredImage> {
      const image = masked(await frames.read(index), meaning);
      if (image.mask) onNote?.('Some pixels are marked as missing, by a mask, a no-data value or a gap code.', name);
      if (!isPacked) return image;
      return { ...image, data: calibrate(image.data, bands, new Float32Array(image.data.length)) };
    },
  };
}

/** "1, 4 to 6" for the indices 0, 3, 4 and 5. */
function listRuns(indices: number[]): string {
  const runs: number[][] = [];
  for (const index of indices) {
    if (runs.at(-1)?.[1] === index) runs[runs.length - 1][1]++;
    else runs.push([index + 1, index + 1]);
  }
  const spans = runs.map(([first, last]) => (first === last ? `${first}` : `${first} to ${last}`));
  return firstFew(spans, 8);
}

/**
 * HDF5 gives its fill value for frames that were never written, and our library cannot ask which those are. So frames
 * of one value throughout are named, once all have been read.
 */
export function namingUnwritten(frames: Frames, name: string, { onNote }: OpenOptions): Frames {
  if (!onNote || frames.count === 1) return frames;
  const blank = new Set<number>();
  let reads = 0;
  async function read(index: number): Promise<StoredImage> {
    const image = await frames.read(index);
    if (image.data.every((value) => Object.is(value, image.data[0]))) blank.add(index);
    if (++reads === frames.count && blank.size > 0) {
      const listed = listRuns([...blank].sort((a, b) => a - b));
      onNote?.(
        `Frame(s) ${listed} of ${frames.count} hold one value throughout, as frames that were never written do.`,
        name,
      );
    }
    return image;
  }
  return { ...frames, read };
}
