/** SyntheticBurstVal (Bhat et al., 2021): `bursts/ID/im_raw_NN.png`, `gt/ID/im_rgb.png` and `gt/ID/meta_info.pkl`. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../../../formats/errors.ts';
import type { Camera } from '../../../../../runtime/burst/camera.ts';
import { foldersIn, isFolder } from '../../../../core/folders.ts';
import type { BurstSet, Example } from '../../data/burst-set.ts';
import { checkRawTruth, framePaths, stackFrames } from './layout.ts';
import { Metadata } from './metadata.ts';
import { readPlanes } from './opencv-png.ts';

export function isSyntheticBurst(root: string): boolean {
  return isFolder(root, 'bursts');
}

async function readCamera(path: string): Promise<Camera> {
  const metadata = await Metadata.read(path);
  const [gain, redGain, blueGain] = ['rgb_gain', 'red_gain', 'blue_gain'].map((key) => metadata.positive(key));
  const matrix = metadata.numbers(9, 'cam2rgb');
  return { gain, redGain, blueGain, toSrgb: [0, 3, 6].map((at) => matrix.slice(at, at + 3)) };
}

export async function openSyntheticBurst(root: string): Promise<BurstSet> {
  const names = isSyntheticBurst(root) ? await foldersIn(join(root, 'bursts')) : [];
  if (names.length === 0) {
    throw new InputError(`${root} has no bursts/0000/im_raw_00.png. Give the folder that holds bursts/ and gt/.`);
  }
  const read = async (index: number): Promise<Example> => {
    const [picture, pickle] = ['im_rgb.png', 'meta_info.pkl'].map((file) => join(root, 'gt', names[index], file));
    const paths = await framePaths(join(root, 'bursts', names[index]), 'im_raw_', '.png');
    const frames = stackFrames(await Promise.all(paths.map((path) => readPlanes(path, 4))), paths);
    const truth = await readPlanes(picture, 3);
    checkRawTruth(truth, frames, picture);
    return { frames, truth, ...(existsSync(pickle) && { camera: await readCamera(pickle) }) };
  };
  return { names, read };
}
