/** The denoising test sets: KPN's in grey (Mildenhall et al., 2018) and BPN's in colour (Xia et al., 2020). */

import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type FloatArray, product, stridedCopy } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import type { LazyArray } from '../../../../../formats/frames.ts';
import { openFile } from '../../../../../formats/node/file-source.ts';
import { openNpy } from '../../../../../formats/npy.ts';
import { type NpzMember, npzMembers } from '../../../../../formats/npz.ts';
import { openZip } from '../../../../../formats/zip.ts';
import type { BurstSet, Example } from '../../data/burst-set.ts';
import { gains } from '../../options.ts';

export type Gain = (typeof gains)[number];

/** KPN's file holds 73 bursts at each gain, from a quarter upwards. */
const KPN_BURSTS = 73;

function arrayIn(members: NpzMember[], wanted: string, path: string): LazyArray {
  const member = members.find((candidate) => candidate.path === wanted);
  if (member) return openNpy(member.open());
  const found = members.map((other) => other.path).join(', ');
  throw new InputError(`${path} has no array "${wanted}", only ${found}. Give the KPN or BPN test set.`);
}

function examplesIn(members: NpzMember[], path: string, channels: number, first: number, wanted?: number): BurstSet {
  // Both files hold the square root of the shot noise, whatever they call it.
  const keys = ['noisy', 'truth', 'white_level', 'sig_read', channels === 1 ? 'sig_shot' : 'sqrt_sig_shot'];
  const [noisy, truth, ...levels] = keys.map((key) => arrayIn(members, key, path));
  const [rows, height, width, frames] = noisy.shape;
  const tail = channels === 1 ? [] : [channels];
  const fits = ({ shape }: LazyArray, expected: number[]): boolean => shape.join() === [...expected, ...tail].join();
  if (!fits(noisy, [rows, height, width, frames]) || !fits(truth, [rows, height, width])) {
    throw new InputError(
      `${path} has noisy (${noisy.shape.join(', ')}) and truth (${truth.shape.join(', ')}). They should be ` +
        `(${['n, h, w, frames', ...tail].join(', ')}) and (${['n, h, w', ...tail].join(', ')}).`,
    );
  }
  const count = wanted ?? rows;
  if (count === 0 || first + count > rows) {
    throw new InputError(
      `${path} holds ${rows} bursts, and this gain needs ${first + count || 1}. Give the whole set.`,
    );
  }
  const planes = (array: LazyArray, row: number, shape: number[], strides: number[]): FloatArray => {
    const stored = array.read(row * product(shape), product(shape));
    return { data: Float32Array.from(stridedCopy(stored, shape, strides)), shape };
  };
  const read = async (index: number): Promise<Example> => {
    const row = first + index;
    const [whiteLevel, read, rootOfShot] = levels.map((level, i) => {
      const size = product(level.shape);
      const [value] = size === 1 || size === rows ? level.read(row % size, 1) : [];
      if (value > 0 || (value === 0 && i > 0)) return value;
      throw new InputError(
        `${path} should hold one positive ${keys[i + 2]} for each burst. Give the set as published.`,
      );
    });
    const pixel = frames * channels;
    return {
      frames: planes(noisy, row, [frames, channels, height, width], [channels, 1, width * pixel, pixel]),
      truth: planes(truth, row, [channels, height, width], [1, width * channels, channels]),
      noise: { read, shot: rootOfShot ** 2 },
      whiteLevel,
    };
  };
  return { names: Array.from({ length: count }, (_, i) => String(i).padStart(4, '0')), read };
}

function openArchive<T>(path: string, use: (members: NpzMember[]) => T): T & { close(): void } {
  const source = openFile(path);
  try {
    return { ...use(npzMembers(openZip(source), path)), close: source.close };
  } catch (error) {
    source.close();
    throw error;
  }
}

/** Whether an archive of bursts is in colour, as BPN's are. */
export function isColourArchive(path: string): boolean {
  const { shape, close } = openArchive(path, (members) => ({ ...members.find((member) => member.path === 'noisy') }));
  close();
  return shape?.length === 5;
}

export function openKpn(path: string, gain: Gain): BurstSet {
  return openArchive(path, (members) => examplesIn(members, path, 1, KPN_BURSTS * (2 + Math.log2(gain)), KPN_BURSTS));
}

/** The gains that a BPN folder has a file for, or the one that a file is named for. */
export function bpnGains(path: string): Gain[] {
  return gains.filter((gain) => basename(path) === `${gain}.npz` || existsSync(join(path, `${gain}.npz`)));
}

/** `path` is the folder of `1.npz`, `2.npz`, `4.npz` and `8.npz`, or the file for this gain. */
export function openBpn(path: string, gain: Gain): BurstSet {
  const file = basename(path) === `${gain}.npz` ? path : join(path, `${gain}.npz`);
  return openArchive(file, (members) => examplesIn(members, file, 3, 0));
}
