/** Pictures as people save them, to the linear frames that a burst network takes, and its result back. */

import { type FloatArray, type NumericArray, zerosLike } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import type { Geometry, Image, StoredImage } from '../../formats/image.ts';
import { collapseGrey, dropAlpha } from '../../formats/intensity.ts';
import { fullScale } from '../../formats/samples.ts';
import type { Geo } from '../../formats/tiff/geo.ts';
import { bridged } from '../../numerics/image/gaps.ts';
import { interleave } from '../../numerics/image/planes.ts';
import { extent } from '../../numerics/metrics.ts';
import { clip, linearToSrgb, srgbToLinear, toDisplay } from './camera.ts';
import { balancedCamera, type WhiteBalance } from './white-balance.ts';

export const encodings = ['srgb', 'linear', 'raw', 'raw-opencv', 'mosaic'] as const;
/**
 * `raw` is four planes R, G, G, B. `raw-opencv` is that with the first and third swapped. `mosaic` is one RGGB plane.
 */
export type Encoding = (typeof encodings)[number];

export interface BurstOptions {
  /** Default: `srgb` for 8 bits; otherwise `linear`, or packed RAW if there are four channels of data. */
  encoding?: Encoding;
  /**
   * The stored values of white and black.
   * Default: the type's largest, and 0; for RAW, the sensor's depth as it shows.
   */
  white?: number;
  black?: number;
}

export interface Burst extends Required<BurstOptions> {
  /** [F, C, H, W], linear, with white at 1. */
  frames: FloatArray;
  /** A zero-length array of the stored type. */
  storedAs: NumericArray;
  /** Where the first frame lies. */
  geo?: Geo;
  geometry?: Geometry;
  /** Of each frame. */
  names: string[];
  /** What was assumed, in words. */
  notes: string[];
}

/** All frames' values together. With their flow, restoring holds about 7 bytes for each. */
const MAX_VALUES = 2 ** 30;

function describe({ size, channels, data }: StoredImage): string {
  return `${size.join(' x ')}, ${channels} channel(s) of ${data.constructor.name.replace('Array', '').toLowerCase()}`;
}

function guessEncoding({ data, channels }: StoredImage, name: string): Encoding {
  if (data instanceof Uint8Array) return 'srgb';
  const opaque = fullScale(data);
  const hasFourPlanes = channels === 4 && data.some((value, i) => i % 4 === 3 && value !== opaque);
  if (!hasFourPlanes) return 'linear';
  return /(^|[\\/])im_raw[^\\/]*\.png$/i.test(name) ? 'raw-opencv' : 'raw';
}

/** A sensor of 10, 12 or 14 bits fills only part of a 16-bit file. Floats beyond 2 are counts too. */
function guessWhite(images: StoredImage[], encoding: Encoding): number {
  const full = fullScale(images[0].data);
  const highest = Math.max(...images.map(({ data }) => extent(data)[1]));
  if (full === 255 || encoding === 'srgb' || (full === 1 && highest <= 2)) return full;
  if (encoding === 'raw-opencv') return 2 ** 14;
  if (encoding === 'linear' && full === 65535) return full;
  return [2 ** 10, 2 ** 12, 2 ** 14, 2 ** 16 - 1].find((white) => highest <= white) ?? highest;
}

function sameChannels(images: StoredImage[]): StoredImage[] {
  const opaque = images.map(dropAlpha);
  const grey = opaque.map(collapseGrey);
  return grey.every(({ channels }) => channels === 1) ? grey : opaque;
}

/** The networks take no mask, so a pixel that is missing takes the value of those around it. */
function withoutGaps(picture: StoredImage, name: string): StoredImage {
  if (!picture.mask) return picture;
  const data = zerosLike(picture.data, picture.data.length);
  data.set(bridged(picture, name).data);
  return { ...picture, data };
}

/** @param names of the pictures, for messages */
export function assembleBurst(given: StoredImage[], names: string[], options: BurstOptions = {}): Burst {
  const pictures = given.map((picture, i) => withoutGaps(picture, names[i]));
  if (pictures.length === 0) throw new InputError('There are no frames: give at least one picture.');
  const encoding = options.encoding ?? guessEncoding(pictures[0], names[0]);
  const images = encoding.startsWith('raw') ? pictures : sameChannels(pictures);
  const [first] = images;
  const odd = images.findIndex((image) => describe(image) !== describe(first));
  if (odd >= 0) {
    throw new InputError(
      `${names[odd]} is ${describe(images[odd])}, but ${names[0]} is ${describe(first)}: ` +
        `give frames of one size and type.`,
    );
  }
  const allowed = { srgb: [1, 3], linear: [1, 3], raw: [4], 'raw-opencv': [4], mosaic: [1] }[encoding];
  if (!allowed.includes(first.channels)) {
    throw new InputError(
      `${names[0]} has ${first.channels} channel(s), but ${encoding} frames have ${allowed.join(' or ')}: ` +
        `name another encoding.`,
    );
  }
  if (images.length * first.data.length > MAX_VALUES) {
    throw new InputError(
      `${images.length} frames of ${describe(first)} are over the limit of ${MAX_VALUES} values: give fewer, ` +
        `or crop them.`,
    );
  }
  const { white = guessWhite(images, encoding), black = 0 } = options;
  if (!(white > black)) throw new InputError(`White is ${white} and black ${black}: white must be the higher.`);

  const step = encoding === 'mosaic' ? 2 : 1;
  const [width, height] = first.size.map((length) => Math.floor(length / step));
  const rows = first.size[0] * first.channels;
  const offsets =
    { mosaic: [0, 1, rows, rows + 1], 'raw-opencv': [2, 1, 0, 3] }[encoding as string] ??
    [0, 1, 2, 3].slice(0, first.channels);
  const data = new Float32Array(images.length * offsets.length * height * width);
  const linear = (stored: number): number => {
    const value = (stored - black) / (white - black);
    return encoding === 'srgb' ? srgbToLinear(value) : value;
  };
  const table = first.data instanceof Uint8Array ? new Float32Array(256).map((_, stored) => linear(stored)) : undefined;
  let to = 0;
  for (const image of images) {
    for (const offset of offsets) {
      for (let y = 0; y < height; y++) {
        for (let x = 0; x < width; x++) {
          const stored = image.data[offset + step * (y * rows + x * first.channels)];
          data[to++] = table ? table[stored] : linear(stored);
        }
      }
    }
  }
  const notes = [`Read ${images.length} frame(s) of ${describe(first)} as ${encoding}, with white at ${white}.`];
  if (given.some(({ mask }) => mask)) notes.push('Missing pixels were filled in from those around them.');
  const frames = { data, shape: [images.length, offsets.length, height, width] };
  return { frames, encoding, white, black, storedAs: first.data.slice(0, 0), names, notes };
}

/** The file in models/ that suits a burst. */
export function shippedModelFor({ frames }: Pick<Burst, 'frames'>): string {
  return `${{ 1: 'small-denoise-gray', 3: 'small-denoise-color' }[frames.shape[1]] ?? 'small-sr'}.onnx`;
}

/** The image in the same type as `like`. Integers are rounded and clipped. */
export function storeAs(image: Image, like: NumericArray, convert: (value: number) => number): StoredImage {
  const full = fullScale(like);
  const data = zerosLike(like, image.data.length);
  for (let i = 0; i < data.length; i++) {
    const value = convert(image.data[i]);
    data[i] = full === 1 ? value : Math.max(0, Math.min(full, Math.round(value)));
  }
  return { ...image, data };
}

/** A result [C, H, W] as 8-bit sRGB, to look at. Only RAW takes a `balance`. */
export function displayOf(image: FloatArray, { frames }: Pick<Burst, 'frames'>, balance?: WhiteBalance): StoredImage {
  if (frames.shape[1] < 4)
    return storeAs(interleave(image), new Uint8Array(), (value) => 255 * linearToSrgb(clip(value)));
  return storeAs(
    toDisplay(interleave(image), balancedCamera(image, balance)),
    new Uint8Array(),
    (value) => 255 * value,
  );
}

/** A result [C, H, W] in the frames' own encoding and scale, as `like`'s type: by default, that of the frames. */
export function pictureOf(image: FloatArray, burst: Burst, like = burst.storedAs): StoredImage {
  const { encoding, white, black } = burst;
  const encode =
    encoding === 'srgb' ? (value: number): number => linearToSrgb(clip(value)) : (value: number): number => value;
  return storeAs(interleave(image), like, (value) => black + (white - black) * encode(value));
}
