/** A burst: frames of one scene, read once and then served window by window. */

import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { bytesOf, type NumericArray, zerosLike } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import type { Geometry, Image, StoredImage } from '../../../../formats/image.ts';
import { eachFrame, listImageFiles } from '../../../../formats/node/images.ts';
import { type SampleType, sampleTypeOf } from '../../../../formats/samples.ts';
import type { Geo } from '../../../../formats/tiff/geo.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { Fingerprint } from '../../../core/checkpoint.ts';
import { bandsOf, measuredValues } from './values.ts';

const MAX_FRAMES = 256;
const MAX_BANDS = 64;
export const MIN_SIDE = 12;
/** Frames past this many bytes wait in a temporary file. */
const MEMORY_BYTES = 2 ** 27;

export interface NamedFrame {
  name: string;
  image: StoredImage;
  geo?: Geo;
  geometry?: Geometry;
  isTiff?: boolean;
}

export interface Frame extends Omit<NamedFrame, 'image'> {
  /** Whether its file marks any pixel as missing. */
  hasMask?: boolean;
  /** Values as stored; NaN outside the frame, and where it is transparent or has no data. */
  window(left: number, top: number, size: number[]): Image;
}

export interface Burst {
  /** For messages. */
  name: string;
  frames: Frame[];
  size: number[];
  channels: number;
  type: SampleType;
  /** Of the frames' values. */
  fingerprint: string;
  close(): void;
}

/** The frames of a folder, of one file with several, or of a list of files. */
export async function* readFrames(source: string | string[], reading: ImageOptions = {}): AsyncGenerator<NamedFrame> {
  const paths = await listImageFiles(source);
  for await (const { path, file, page } of eachFrame(paths, {
    ...reading,
    keepsGdalScale: true,
    single: paths.length > 1,
  })) {
    if (paths.length > 1 && file.count > 1) {
      throw new InputError(
        `${path} holds ${file.count} images. Give it alone if they are frames, or save them as the bands of one image.`,
      );
    }
    const name = basename(path) + (file.count > 1 ? `[${page}]` : '');
    yield {
      name,
      image: await file.read(page),
      geo: file.geo?.(),
      geometry: file.geometry,
      isTiff: file.geo !== undefined,
    };
  }
}

type Reader = (start: number, end: number) => NumericArray;

/** Values on disk, in a folder that `close` removes. */
class Spool {
  readonly #folder = mkdtempSync(join(tmpdir(), 'fieldcast-frames-'));
  #count = 0;

  keep(data: NumericArray): Reader {
    const path = join(this.#folder, String(this.#count++));
    writeFileSync(path, bytesOf(data));
    return readerOf(path, zerosLike(data, 0));
  }

  close(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

function readerOf(path: string, model: NumericArray): Reader {
  return (start, end) => {
    const values = zerosLike(model, end - start);
    const file = openSync(path, 'r');
    try {
      readSync(file, bytesOf(values), 0, values.byteLength, start * values.BYTES_PER_ELEMENT);
    } finally {
      closeSync(file);
    }
    return values;
  };
}

function windowsOf(shape: Omit<StoredImage, 'data'>, read: Reader, readMask?: Reader): Frame['window'] {
  const [width, height] = shape.size;
  const clamp = (value: number, most: number): number => Math.min(most, Math.max(0, value));
  return (left, top, size) => {
    const [x0, x1] = [left, left + size[0]].map((x) => clamp(x, width));
    const [y0, y1] = [top, top + size[1]].map((y) => clamp(y, height));
    const cut = (from: Reader, channels: number): NumericArray => {
      const data = zerosLike(from(0, 0), (x1 - x0) * (y1 - y0) * channels);
      for (let y = y0; y < y1; y++) {
        data.set(from((y * width + x0) * channels, (y * width + x1) * channels), (y - y0) * (x1 - x0) * channels);
      }
      return data;
    };
    const mask = readMask && Uint8Array.from(cut(readMask, 1));
    const inside = measuredValues({ ...shape, data: cut(read, shape.channels), mask, size: [x1 - x0, y1 - y0] });
    return crop(inside, left - x0, top - y0, size);
  };
}

function inMemory(data: NumericArray): Reader {
  return (start, end) => data.subarray(start, end);
}

function describe(image: StoredImage): string[] {
  const bands = bandsOf(image);
  return [
    `${image.size.join(' x ')} pixels`,
    `${bands} band${bands > 1 ? 's' : ''}`,
    `${sampleTypeOf(image.data)} values`,
  ];
}

function checkFirst({ name, image }: NamedFrame): void {
  if (Math.min(...image.size) < MIN_SIDE) {
    throw new InputError(`${name} has ${describe(image)[0]}: frames need ${MIN_SIDE} along each side to be aligned.`);
  }
  if (bandsOf(image) > MAX_BANDS) {
    throw new InputError(`${name} has ${bandsOf(image)} bands; the limit is ${MAX_BANDS}. Split them into groups.`);
  }
}

export async function collectBurst(
  name: string,
  source: AsyncIterable<NamedFrame> | Iterable<NamedFrame>,
  { numSamples, memoryBytes = MEMORY_BYTES }: { numSamples?: number; memoryBytes?: number } = {},
): Promise<Burst> {
  const frames: Frame[] = [];
  let spool: Spool | undefined;
  let first: (Pick<Burst, 'size' | 'channels' | 'type'> & { traits: string[] }) | undefined;
  const hash = new Fingerprint();
  let bytes = 0;
  try {
    for await (const frame of source) {
      const { image, ...about } = frame;
      const { data, mask, ...shape } = image;
      const traits = describe(image);
      if (!first) checkFirst(frame);
      first ??= { size: shape.size, channels: bandsOf(image), type: sampleTypeOf(data), traits };
      for (const [i, trait] of first.traits.entries()) {
        if (trait === traits[i]) continue;
        const remedy = i === 0 ? 'Crop all frames to one size' : 'Save all frames alike';
        throw new InputError(
          `${frame.name} has ${traits[i]}, but ${frames[0].name} has ${trait}. ${remedy}, or move it out of ${name}.`,
        );
      }
      if (frames.length === MAX_FRAMES) {
        throw new InputError(`${name} has more than ${MAX_FRAMES} frames: take the first of them with \`numSamples\`.`);
      }
      hash.add(data);
      bytes += data.byteLength;
      if (bytes > memoryBytes) spool ??= new Spool();
      const keep = (values: NumericArray): Reader => spool?.keep(values) ?? inMemory(values);
      frames.push({ ...about, hasMask: Boolean(mask), window: windowsOf(shape, keep(data), mask && keep(mask)) });
      if (frames.length === numSamples) break;
    }
    if (!first || frames.length < 2) {
      const remedy = 'Detail comes from the shifts between frames: give two or more of one scene, at best 8 to 16';
      throw new InputError(`${name} has ${first ? 'one frame' : 'no frames'}. ${remedy}.`);
    }
  } catch (error) {
    spool?.close();
    throw error;
  }
  const { size, channels, type } = first;
  return { name, frames, size, channels, type, fingerprint: String(hash), close: () => spool?.close() };
}
