/** The signal to learn: an image, an array, a sound, Perlin noise, or the user's own numbers or function. */

import { existsSync } from 'node:fs';
import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import { resized as resizedGeometry } from '../../../../formats/geometry.ts';
import type { Image } from '../../../../formats/image.ts';
import { toIntensity } from '../../../../formats/intensity.ts';
import { openFile, splitMember } from '../../../../formats/node/file-source.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { withImageFile } from '../../../../formats/node/images.ts';
import { decodeNpy, openNpy } from '../../../../formats/npy.ts';
import { seriesImage } from '../../../../formats/series.ts';
import { sniffSource } from '../../../../formats/sniff.ts';
import { headOf } from '../../../../formats/source.ts';
import { decodeWav, isWav } from '../../../../formats/wav.ts';
import { mixChannels, toGrey } from '../../../../numerics/image/colour.ts';
import { bridged } from '../../../../numerics/image/gaps.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Settings } from '../compat/config.ts';
import { perlinNoise } from './perlin.ts';

/** 4096 x 4096. In 1D, float32 coordinates cannot tell more samples apart. */
const MAX_SAMPLES = 2 ** 24;
const MAX_VALUES = 2 ** 26;
/** An array with an axis this short is a 1D signal of that many channels, unless `in_features` says otherwise. */
const FEW_CHANNELS = 4;

/**
 * A path, "perlin", values on a grid (x fastest, channels side by side), or a function to sample on one. `size` is
 * [length] or [width, height]. A Uint8Array is taken for a picture.
 */
export type MrNetSignal =
  | string
  | { size: number[]; channels?: number; data: ArrayLike<number> }
  | { size: number[]; channels?: number; valueAt(x: number, y: number): number | number[] };

/** In the user's units. */
export interface Signal extends Image {
  name: string;
  eightBit: boolean;
  sampleRate?: number;
}

function checkSize(name: string, size: number[], channels: number): void {
  if (![1, 2].includes(size.length) || ![...size, channels].every((length) => Number.isInteger(length) && length > 0)) {
    throw new InputError(
      `${name} has the size [${size}] and ${channels} channel(s): give [length] or [width, height].`,
    );
  }
  if (product(size) > MAX_SAMPLES || product(size) * channels > MAX_VALUES) {
    throw new InputError(
      `${name} has ${size.join(' x ')} samples of ${channels} channel(s); the limits are ${MAX_SAMPLES} samples and ` +
        `${MAX_VALUES} values. Crop it, or set a smaller width and height.`,
    );
  }
}

function fromValues(name: string, data: ArrayLike<number>, size: number[], channels = 1): Signal {
  if (data.length !== product(size) * channels) {
    throw new InputError(
      `${name} has ${data.length} values: give ${channels} for each of ${size.join(' x ')} samples.`,
    );
  }
  const isBytes = data instanceof Uint8Array || data instanceof Uint8ClampedArray;
  // Masks are stored as bytes too, and are no pictures of 256 levels.
  const eightBit = isBytes && size.length === 2 && extent(data)[1] > 1;
  return { name, data: Float32Array.from(data), size, channels, eightBit };
}

function sniffKind(path: string, { in_features }: Settings): 'sound' | 'series' | 'image' {
  const source = openFile(splitMember(path).file);
  try {
    if (isWav(headOf(source, 12))) return 'sound';
    const format = sniffSource(source);
    if (!format && /\.(mp3|ogg|flac|m4a|aiff?|wav|csv|txt)$/i.test(path)) {
      throw new InputError(`${path} is not read as a signal: save it as uncompressed WAV or as .npy.`);
    }
    if (format !== 'npy') return 'image';
    const { shape } = openNpy(source);
    const isSeries = in_features ? in_features === 1 : Math.min(...shape) <= FEW_CHANNELS;
    return shape.length < 2 || (shape.length === 2 && isSeries) ? 'series' : 'image';
  } finally {
    source.close();
  }
}

function readImage(path: string, settings: Settings, reading: ImageOptions): Promise<Signal> {
  return withImageFile(path, { ...reading, single: true, channels: settings.channels || undefined }, async (file) => {
    if (file.count > 1) throw new InputError(`${path} holds ${file.count} images: save the one to learn on its own.`);
    const layout = file.layout(0);
    checkSize(path, resizedTo([layout.width, layout.height], settings), layout.channels);
    const stored = await file.read(0);
    const { data, size, channels, mask } = file.origin === 'picture' ? toIntensity(stored) : stored;
    return { ...fromValues(path, data, size, channels), mask, geometry: file.geometry };
  });
}

async function readSignal(
  source: MrNetSignal,
  settings: Settings,
  seed: number,
  reading: ImageOptions,
): Promise<Signal> {
  if (typeof source !== 'string') {
    const { size, channels = 1 } = source;
    checkSize('The signal', size, channels);
    if ('data' in source) return fromValues('The signal', source.data, size, channels);
    const coords = gridCoords(size);
    const sample = (_: unknown, i: number): number | number[] =>
      size.length === 1 ? source.valueAt(coords[i], 0) : source.valueAt(coords[2 * i], coords[2 * i + 1]);
    return fromValues('The signal', Array.from({ length: product(size) }, sample).flat(), size, channels);
  }
  if (source === 'perlin' && !existsSync(source)) {
    return { ...perlinNoise(settings, new Random(seed, 'perlin')), name: 'Perlin noise', eightBit: false };
  }
  const kind = reading.axes ? 'image' : sniffKind(source, settings);
  if (kind === 'image') return readImage(source, settings, reading);
  const bytes = await readBytes(source);
  if (kind === 'series') return { ...seriesImage(decodeNpy(bytes, source)), name: source, eightBit: false };
  const { data, channels, sampleRate } = decodeWav(bytes, source);
  return { name: source, data, size: [data.length / channels], channels, eightBit: false, sampleRate };
}

function resizedTo(size: number[], { width, height }: Settings): number[] {
  return [width || size[0], height || size[1]];
}

function inColourSpace(image: Signal, { color_space, channels }: Settings): Image {
  const wanted = color_space ? (color_space === 'L' ? 1 : 3) : channels || image.channels;
  if (wanted === image.channels) return image;
  if (wanted === 1) return toGrey(image);
  if (wanted === 3 && image.channels === 1) return mixChannels(image, [[1], [1], [1]]);
  const key = color_space ? `color_space is ${color_space}` : `channels is ${channels}`;
  throw new InputError(`${key}, but ${image.name} has ${image.channels} channels: leave that key out.`);
}

/** Reads the signal, and gives an image the colour space and size that the settings ask for. */
export async function loadSignal(
  source: MrNetSignal,
  settings: Settings,
  seed = 0,
  reading: ImageOptions = {},
): Promise<Signal> {
  const read = await readSignal(source, settings, seed, reading);
  const { name, size } = read;
  const signal = size.length === 2 ? { ...read, ...bridged(read, name) } : read;
  const bad = signal.data.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) {
    const sample = Math.floor(bad / signal.channels);
    throw new InputError(`${name} has the value ${signal.data[bad]} at sample ${sample}: give finite float32 values.`);
  }
  if (settings.in_features && settings.in_features !== size.length) {
    throw new InputError(
      `in_features is ${settings.in_features}, but ${name} is ${size.length}D: use a config for that.`,
    );
  }
  const wanted = size.length === 2 ? resizedTo(size, settings) : size;
  checkSize(name, wanted, signal.channels);
  if (product(wanted) < 2) throw new InputError(`${name} has one sample: give a signal or an image.`);
  if (size.length === 1) return signal;
  const coloured = inColourSpace(signal, settings);
  const geometry = resizedGeometry(signal.geometry, size, wanted);
  if (String(wanted) === String(size)) return { ...signal, ...coloured, geometry };
  const resized = resize(coloured, wanted, 'bicubic');
  const data = signal.eightBit ? resized.data.map((value) => Math.min(255, Math.max(0, value))) : resized.data;
  const known = signal.mask && resize({ data: Float32Array.from(signal.mask), size, channels: 1 }, wanted, 'nearest');
  return { ...signal, ...resized, data, geometry, mask: known && Uint8Array.from(known.data) };
}

/** The values that PSNR and pictures take for the full scale. */
export function rangeOf({ data, eightBit }: Signal): [number, number] {
  return eightBit ? [0, 255] : extent(data);
}

/** Where a config describes another signal than the one that was read. The signal wins. */
export function mismatches({ name, size, channels }: Signal, settings: Settings): string[] {
  const facts = { out_features: channels, channels, ...(size.length === 1 && { nsamples: size[0] }) };
  return Object.entries(facts).flatMap(([key, actual]) => {
    const claimed = settings[key as keyof typeof facts];
    return claimed && claimed !== actual ? [`${key} is ${claimed}, but ${name} gives ${actual}, which is used.`] : [];
  });
}
