/** The layouts of SuperF's four data sets, and plain folders. Each gives named scenes: frames and their truth. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { FloatArray } from '../../../../formats/array.ts';
import { firstFew, InputError } from '../../../../formats/errors.ts';
import { readingFor } from '../../../../formats/frames.ts';
import type { Image } from '../../../../formats/image.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { listImages, naturalSort } from '../../../../formats/node/folder.ts';
import { decodeJson } from '../../../../formats/text.ts';
import type { Point } from '../../../../numerics/image/align/pose.ts';
import { pickChannels } from '../../../../numerics/image/colour.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { resample } from '../../../../numerics/image/resize.ts';
import { foldersIn } from '../../../core/folders.ts';
import { type Burst, collectBurst, type NamedFrame, readFrames } from '../data/frames.ts';
import { burstFolderName, LOG, TRUTH } from '../data/synthetic.ts';
import { readReference, type Truth } from '../data/truth.ts';
import { clipped, measuredValues, scaled, stored } from '../data/values.ts';
import type { Dataset, Settings, SuperresOptions } from '../options.ts';

/** Red, green and blue among Sentinel-2's bands. */
const SENTINEL_RGB = [3, 2, 1];
const RAW_GAINS = [2, 1, 1.5];
const WORLDSTRAT_TEST_SIDE = 64;

export interface OpenScene {
  burst: Burst;
  truth: Truth;
  /** What the layout says about how its frames were made. The user's settings win. */
  implied?: Partial<Settings>;
}

function named(name: string, image: Image): NamedFrame {
  return { name, image: stored(image, 'float32') };
}

/** A folder as the generator writes it. */
async function openLogged(folder: string, { numSamples, scale }: SuperresOptions): Promise<OpenScene> {
  const path = join(folder, LOG);
  const log: Record<string, Record<string, unknown> | null> = Object(await decodeJson(await readBytes(path), path));
  const keys = naturalSort(Object.keys(log).filter((key) => /^sample_\d+$/.test(key)));
  const shifts = keys.map((key) => [log[key]?.dx_pixels_lr, log[key]?.dy_pixels_lr]);
  if (keys.length === 0 || !shifts.flat().every(Number.isFinite)) {
    throw new InputError(`${path} must give dx_pixels_lr and dy_pixels_lr for sample_00, sample_01 and so on.`);
  }
  const burst = await collectBurst(folder, readFrames(keys.map((key) => join(folder, `${key}.png`))), { numSamples });
  const image = existsSync(join(folder, TRUTH)) ? await readReference(join(folder, TRUTH), burst) : undefined;
  const made = image && Math.round(image.size[0] / burst.size[0]);
  return {
    burst,
    truth: {
      image: scale && scale !== made ? image && resample(image, scaled(burst.size, scale)) : image,
      shifts: shifts as Point[],
    },
    implied: { scale: made, blur: (log[keys[0]]?.blur ?? 'triangle') as Settings['blur'] },
  };
}

/** A folder of lr/ and hr/. */
async function openPair(folder: string, options: SuperresOptions, side = Number.POSITIVE_INFINITY): Promise<OpenScene> {
  const { numSamples, scale = 4 } = options;
  const full = await collectBurst(join(folder, 'lr'), readFrames(join(folder, 'lr')), { numSamples });
  const [name] = await listImages(join(folder, 'hr'));
  const image = resample(await readReference(join(folder, 'hr', name), full), scaled(full.size, scale));
  const size = full.size.map((length) => Math.min(length, side));
  const [left, top] = size.map((length, axis) => (full.size[axis] - length) >> 1);
  const frames = full.frames.map((frame) => ({
    ...frame,
    window: (x: number, y: number, asked: number[]): Image =>
      size.every((length, axis) => length === full.size[axis])
        ? frame.window(x, y, asked)
        : crop(frame.window(left, top, size), x, y, asked),
  }));
  const burst = { ...full, frames, size };
  return { burst, truth: { image: crop(image, left * scale, top * scale, scaled(burst.size, scale)) } };
}

async function openWorldStrat(root: string, area: string, options: SuperresOptions): Promise<OpenScene> {
  const { numSamples, scale = 4 } = options;
  const folder = join(root, 'lr_dataset', area, 'L2A');
  const names = (await listImages(folder)).filter((name) => /-L2A_data\.tiff?$/i.test(name)).slice(0, numSamples);
  const images: Image[] = [];
  for await (const { name, image: frame } of readFrames(names.map((file) => join(folder, file)))) {
    const image = measuredValues(frame);
    if (image.channels < 4)
      throw new InputError(`${name} has ${image.channels} bands, but WorldStrat's frames have Sentinel-2's 12.`);
    images.push(clipped(pickChannels(image, SENTINEL_RGB), [0, 1]));
  }
  // Revisits of one area can differ by a row or a column.
  const size = [0, 1].map((axis) => Math.min(...images.map((image) => image.size[axis])));
  const frames = images.map((image, k) => named(names[k], crop(image, 0, 0, size)));
  const burst = await collectBurst(folder, frames);
  const image = await readReference(join(root, 'hr_dataset', '12bit', area, `${area}_rgb.png`), burst);
  return { burst, truth: { image: resample(image, scaled(burst.size, scale)) } };
}

/** Linear planes [..., 3 or 4, H, W], of which image `index`, to RGB for display. Four planes are R, G, G, B. */
function developed({ data, shape }: FloatArray, index = 0): Image {
  const [planes, height, width] = shape.slice(-3);
  const count = width * height;
  const at = (plane: number, pixel: number): number => data[(index * planes + plane) * count + pixel];
  const rgb = new Float32Array(3 * count).map((_, i) => {
    const pixel = Math.floor(i / 3);
    const c = i % 3;
    const linear = c === 1 ? (at(1, pixel) + at(planes - 2, pixel)) / 2 : at(c === 0 ? 0 : planes - 1, pixel);
    return Math.min(1, Math.max(0, RAW_GAINS[c] * linear) ** (1 / 2.2));
  });
  return { data: rgb, size: [width, height], channels: 3 };
}

async function openRawBurst(root: string, id: string, options: SuperresOptions): Promise<OpenScene> {
  const { numSamples, scale = 4 } = options;
  const set = await (await import('../../burst/compat/sets/synthetic-burst.ts')).openSyntheticBurst(root);
  const { frames, truth } = await set.read(set.names.indexOf(id));
  const images = Array.from({ length: frames.shape[0] }, (_, k) =>
    named(`im_raw_${String(k).padStart(2, '0')}.png`, developed(frames, k)),
  );
  const burst = await collectBurst(join(root, 'bursts', id), images, { numSamples });
  return { burst, truth: { image: resample(developed(truth), scaled(burst.size, scale)) } };
}

async function openSatBurst(root: string, id: string, options: SuperresOptions): Promise<OpenScene> {
  const name = burstFolderName(options);
  if (existsSync(join(root, id, name))) return openLogged(join(root, id, name), options);
  const remedy = 'change `scale`, `lrShift` or `aug`, or make it with superres-synth';
  throw new InputError(
    `${join(root, id)} has no ${name}, but ${firstFew(await foldersIn(join(root, id)))}: ${remedy}.`,
  );
}

/** A folder of frames, unless its content shows one of the data sets' layouts; or a file, or several. */
export async function openFrames(source: string[], options: SuperresOptions): Promise<OpenScene> {
  const has = (name: string): boolean => source.length === 1 && existsSync(join(source[0], name));
  if (has(LOG)) return openLogged(source[0], options);
  if (has('lr') && has('hr')) return openPair(source[0], options);
  const name = source.length === 1 ? source[0] : 'the list of frames';
  return { burst: await collectBurst(name, readFrames(source, readingFor(options)), options), truth: {} };
}

/** The folder, within the root, whose folders are the scenes, if that is not the root itself. */
const sceneFolders: Partial<Record<Dataset, string>> = { burst_synth: 'bursts', worldstrat: 'lr_dataset' };

export async function listScenes(root: string, dataset?: Dataset): Promise<string[]> {
  const folder = join(root, (dataset && sceneFolders[dataset]) ?? '');
  const names = await foldersIn(folder);
  if (names.length === 0)
    throw new InputError(`${folder} has no folders: give the folder that holds one for each scene.`);
  return names;
}

/** @param id a scene's folder; a number also finds 0007. It may be left out if there is only one. */
export async function findScene(root: string, dataset: Dataset, id?: string): Promise<string> {
  const names = await listScenes(root, dataset);
  if (id === undefined && names.length === 1) return names[0];
  const found =
    names.find((name) => name === id) ?? names.find((name) => /^\d+$/.test(name) && Number(name) === Number(id));
  if (found) return found;
  const what = id === undefined ? `${names.length} scenes` : `no scene "${id}"`;
  throw new InputError(`${root} has ${what}: give \`sampleId\` with one of ${firstFew(names)}, or \`multiSample\`.`);
}

export function openScene(root: string, dataset: Dataset, id: string, options: SuperresOptions): Promise<OpenScene> {
  if (dataset === 'worldstrat_test') return openPair(join(root, id), options, WORLDSTRAT_TEST_SIDE);
  const open = { satburst_synth: openSatBurst, burst_synth: openRawBurst, worldstrat: openWorldStrat }[dataset];
  return open(root, id, options);
}
