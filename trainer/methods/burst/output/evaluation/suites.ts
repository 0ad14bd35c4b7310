/** Recognises a test set by its layout, and splits it into the runs that are scored apart: one for each noise level. */

import { basename, join, parse, resolve } from 'node:path';
import { InputError } from '../../../../../formats/errors.ts';
import { Random } from '../../../../../numerics/random.ts';
import { isFolder } from '../../../../core/folders.ts';
import { isBurstSr, openBurstSr } from '../../compat/sets/burstsr.ts';
import { bpnGains, type Gain, isColourArchive, openBpn, openKpn } from '../../compat/sets/denoising.ts';
import { isSyntheticBurst, openSyntheticBurst } from '../../compat/sets/synthetic-burst.ts';
import type { BurstSet, Example } from '../../data/burst-set.ts';
import { listPhotos } from '../../data/photo-folders.ts';
import { readPhoto } from '../../data/photos.ts';
import { denoisingBurst, noiseLevels, rawBurst } from '../../data/synthetic.ts';
import { type modes as allModes, gains } from '../../options.ts';
import { type Protocol, protocols } from './scores.ts';

/** What the frames are. A model takes one of these. */
export type Mode = (typeof allModes)[number];

export function modeOf(channels: number): Mode {
  return channels === 1 ? 'grayscale' : channels === 3 ? 'color' : 'raw';
}

export interface Suite {
  set: 'SyntheticBurstVal' | 'BurstSR' | 'KPN' | 'BPN' | 'photographs';
  path: string;
  mode: Mode;
  gain?: Gain;
  protocol: Protocol;
  /** Where its predictions go, below the folder of all predictions. */
  folder: string;
  open(): Promise<BurstSet>;
}

export interface SuiteOptions {
  /** The kinds of burst to make from photographs. */
  modes: Mode[];
  /** Default: all that the set has. */
  gain?: Gain;
  seed: number;
}

function denoisingSuite(set: Suite['set'], path: string, mode: Mode, gain: Gain, open: Suite['open']): Suite {
  const folder = join(`denoise_${mode}`, `noise_${gain}`);
  return { set, path, mode, gain, protocol: protocols.denoising, folder, open };
}

/** A burst follows from the seed and the photograph's name, so each gain sees the same crop, motion and white level. */
function burstsFrom(paths: string[], seed: number, mode: Mode, gain?: Gain): BurstSet {
  const stems = paths.map((path) => parse(path).name);
  const names = new Set(stems).size === stems.length ? stems : paths.map((path) => basename(path));
  const read = async (index: number): Promise<Example> => {
    const photo = await readPhoto(paths[index]);
    const random = new Random(seed, 'evaluation', names[index]);
    if (!gain) return rawBurst(photo, random);
    return denoisingBurst(photo, random, { channels: mode === 'color' ? 3 : 1, noise: noiseLevels[gain] });
  };
  return { names, read };
}

async function photoSuites(path: string, { modes, gain, seed }: SuiteOptions): Promise<Suite[]> {
  const photos = await listPhotos(path, 'test');
  if (modes.length === 0) throw new InputError(`No model tells what bursts to make from ${path}: give a mode.`);
  const opener = (mode: Mode, level?: Gain) => async (): Promise<BurstSet> => burstsFrom(photos, seed, mode, level);
  const set = 'photographs';
  const suites = modes.flatMap((mode): Suite[] =>
    mode === 'raw'
      ? [{ set, path, mode, protocol: protocols.synthetic, folder: 'synburst', open: opener(mode) }]
      : (gain ? [gain] : gains).map((level) => denoisingSuite(set, path, mode, level, opener(mode, level))),
  );
  // Apart from the published sets' predictions, and from those of other seeds.
  const own = join('photographs', `${basename(resolve(path))}_seed${seed}`);
  return suites.map((suite) => ({ ...suite, folder: join(own, suite.folder) }));
}

function bpnSuites(path: string, gain?: Gain): Suite[] {
  const present = bpnGains(path);
  if (present.length === 0) {
    throw new InputError(`The name of ${path} does not tell its gain: call it 1.npz, 2.npz, 4.npz or 8.npz.`);
  }
  if (gain && !present.includes(gain)) {
    throw new InputError(`${path} has no bursts at noise level ${gain}: use ${present.join(' or ')}.`);
  }
  return (gain ? [gain] : present).map((level) =>
    denoisingSuite('BPN', path, 'color', level, async () => openBpn(path, level)),
  );
}

export async function suitesAt(path: string, options: SuiteOptions): Promise<Suite[]> {
  const { gain } = options;
  if (/\.npz$/i.test(path) && !isFolder(path)) {
    if (isColourArchive(path)) return bpnSuites(path, gain);
    return (gain ? [gain] : gains).map((level) =>
      denoisingSuite('KPN', path, 'grayscale', level, async () => openKpn(path, level)),
    );
  }
  if (isSyntheticBurst(path)) {
    const open = (): Promise<BurstSet> => openSyntheticBurst(path);
    return [{ set: 'SyntheticBurstVal', path, mode: 'raw', protocol: protocols.synthetic, folder: 'synburst', open }];
  }
  if (await isBurstSr(path)) {
    const open = (): Promise<BurstSet> => openBurstSr(path);
    return [{ set: 'BurstSR', path, mode: 'raw', protocol: protocols.real, folder: 'burstsr', open }];
  }
  return bpnGains(path).length > 0 ? bpnSuites(path, gain) : photoSuites(path, options);
}
