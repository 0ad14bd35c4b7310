/**
 * BurstSR (Bhat et al., 2021), the cropped edition: bursts from a phone, and the truth from a DSLR beside it.
 * `SPLIT/BURST/samsung_NN/` and `SPLIT/BURST/canon/` each hold `im_raw.png` and `meta_info.pkl`.
 */

import { join } from 'node:path';
import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import { itemOf } from '../../../../../numerics/image/planes.ts';
import { moments } from '../../../../../numerics/metrics.ts';
import { type Camera, greyWorldCamera } from '../../../../../runtime/burst/camera.ts';
import { foldersIn, isFolder, namesIn } from '../../../../core/folders.ts';
import type { BurstSet, Example } from '../../data/burst-set.ts';
import { checkRawTruth, framePaths, stackFrames } from './layout.ts';
import { Metadata } from './metadata.ts';
import { readPlanes } from './opencv-png.ts';

const SAMSUNG_WHITE = 1023;
const CANON_WHITE = 16383;

interface Shot {
  planes: FloatArray;
  metadata: Metadata;
}

/** Levels and gains are listed for R, G, G, B, even beside a picture of three channels. */
function perChannel(values: number[], channels: number): number[] {
  return channels === 3 && values.length === 4 ? [values[0], values[1], values[3]] : values;
}

async function readShot(folder: string, channels: number, white: number): Promise<Shot> {
  const [dng] = await namesIn(folder, /\.dng$/i);
  if (dng) throw new InputError(`${join(folder, dng)} is of BurstSR's full-size edition. Use the cropped one, in PNG.`);
  const metadata = await Metadata.read(join(folder, 'meta_info.pkl'));
  const black = perChannel(metadata.numbers(channels, 'black_level'), channels);
  return { planes: await readPlanes(join(folder, 'im_raw.png'), channels, white, black), metadata };
}

/** Exposure time x ISO / f-number squared. A DNG keeps these tags in its first directory, a CR2 in its EXIF one. */
function lightFactor({ metadata }: Shot): number {
  const exif = metadata.section('exif_data');
  const tag = (name: string): number => exif.positive(`EXIF ${name}`, `Image ${name}`);
  return (tag('ExposureTime') * tag('ISOSpeedRatings')) / tag('FNumber') ** 2;
}

/** The truth's white balance, and a gain that brings its mean green to a fifth of white, since many scenes are dark. */
function cameraOf({ metadata, planes }: Shot): Camera | undefined {
  if (!metadata.has('cam_wb')) return undefined;
  const [red, green, blue] = perChannel(metadata.numbers(3, 'cam_wb'), 3);
  const gain = 0.2 / Math.max(moments(itemOf(planes, 1).data).mean, 1e-6);
  return { ...greyWorldCamera(planes), gain, redGain: red / green, blueGain: blue / green };
}

/**
 * One burst: frames [F, 4, H, W] less their black level, and the truth [3, 8H, 8W] scaled to the first frame's
 * exposure. The two cameras are only roughly aligned, and differ in colour.
 */
async function readBurstSr(folder: string): Promise<Example> {
  const folders = await framePaths(folder, 'samsung_');
  const shots = await Promise.all(folders.map((path) => readShot(path, 4, SAMSUNG_WHITE)));
  const canon = await readShot(join(folder, 'canon'), 3, CANON_WHITE);
  const frames = stackFrames(
    shots.map(({ planes }) => planes),
    folders,
  );
  const truth = canon.planes;
  checkRawTruth(truth, frames, join(folder, 'canon', 'im_raw.png'));
  const scale = lightFactor(shots[0]) / lightFactor(canon);
  for (let i = 0; i < truth.data.length; i++) truth.data[i] *= scale;
  return { frames, truth, camera: cameraOf(canon) };
}

/** The names and the folder of a split's bursts. `root` holds `train/` and `val/`, or is itself a folder of bursts. */
async function burstsIn(root: string, split: string): Promise<{ folder: string; names: string[] }> {
  const folder = isFolder(root, split) ? join(root, split) : root;
  const names = isFolder(folder) ? await foldersIn(folder) : [];
  return { folder, names: names.filter((name) => isFolder(folder, name, 'samsung_00')) };
}

export async function isBurstSr(root: string): Promise<boolean> {
  return (await burstsIn(root, 'val')).names.length > 0;
}

/** `samples` are the files of each burst's first frame and its truth. */
export async function openBurstSr(
  root: string,
  split: 'train' | 'val' = 'val',
): Promise<BurstSet & { samples: string[] }> {
  const { folder, names } = await burstsIn(root, split);
  if (names.length === 0) {
    throw new InputError(`${root} has no ${split}/BURST/samsung_00/. Give the folder that holds train/ and val/.`);
  }
  const samples = names.flatMap((name) =>
    ['samsung_00', 'canon'].map((shot) => join(folder, name, shot, 'im_raw.png')),
  );
  return { names, samples, read: (index: number): Promise<Example> => readBurstSr(join(folder, names[index])) };
}
