/** Where a training run's bursts come from, and which are kept back to measure it. */

import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { markOf } from '../../../../formats/node/marks.ts';
import { noteInput } from '../../../../formats/node/overwrite.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { Fingerprint } from '../../../core/checkpoint.ts';
import { openBurstSr } from '../compat/sets/burstsr.ts';
import type { Preset } from '../model/presets.ts';
import { type Protocol, protocols } from '../output/evaluation/scores.ts';
import type { Example } from './burst-set.ts';
import { exampleFrom } from './examples.ts';
import { handHeldExample } from './hand-held.ts';
import { listPhotos } from './photo-folders.ts';
import { checkPhoto, type Photo, photoCache } from './photos.ts';
import { realExample } from './real-bursts.ts';
import { denoisingBurst, noiseLevels, rawBurst } from './synthetic.ts';

export interface Source {
  description: string;
  fingerprint: string;
  /** On the photographs that have been read so far. */
  warnings?: Set<string>;
  example(random: Random): Promise<Arrays>;
  /** What `validationSet` holds, in words. */
  measuredOn: string;
  protocol: Protocol;
  validationSet(): Promise<Example[]>;
}

const VALIDATION_BURSTS = 4;
const FINGERPRINT_BYTES = 2 ** 28;

/** One in twenty is kept back, up to one for each burst of the validation set. A single one has to serve both. */
function holdOut<T>(items: T[]): { kept: T[]; heldOut: T[] } {
  const count = items.length < 2 ? 0 : Math.min(VALIDATION_BURSTS, Math.ceil(items.length / 20));
  const chosen = new Set(new Random('held out').choose(items.length, count));
  return { kept: items.filter((_, i) => !chosen.has(i)), heldOut: items.filter((_, i) => chosen.has(i)) };
}

/** Reading all of a large set would take hours, so each of its files is sampled. */
function fingerprintFiles(items: Photo[]): string {
  const print = new Fingerprint();
  for (const item of items)
    print.add(typeof item === 'string' ? markOf(item, FINGERPRINT_BYTES / items.length) : item.data);
  return String(print);
}

async function photosIn(given: Photo): Promise<Photo[]> {
  if (typeof given === 'string') return (await stat(given).catch(() => {}))?.isFile() ? [given] : listPhotos(given);
  checkPhoto(given);
  return [given];
}

async function openRealBursts([folder, ...others]: Photo[], preset: Preset): Promise<Source> {
  if (typeof folder !== 'string' || others.length > 0) throw new InputError('Give the one folder of BurstSR, alone.');
  const { names, read, samples } = await openBurstSr(folder, 'train');
  const { kept, heldOut } = holdOut([...names.keys()]);
  return {
    description: `${kept.length} real burst(s)`,
    fingerprint: fingerprintFiles(samples),
    example: async (random) => realExample(preset, await read(kept[random.integer(kept.length)]), random),
    measuredOn: heldOut.length > 0 ? `${heldOut.length} held-out real burst(s)` : 'the burst trained on',
    protocol: protocols.real,
    validationSet: () => Promise.all((heldOut.length > 0 ? heldOut : kept).map((index) => read(index))),
  };
}

export async function openSource(given: Photo[], preset: Preset): Promise<Source> {
  if (given.length === 0) throw new InputError('There are no photographs: give a folder, files or images.');
  if (preset.realBursts) return openRealBursts(given, preset);
  const photos = (await Promise.all(given.map(photosIn))).flat();
  const { kept, heldOut } = holdOut(photos);
  const validated = heldOut.length > 0 ? heldOut : kept;
  for (const photo of photos) if (typeof photo === 'string') noteInput(photo);
  const warnings = new Set<string>();
  const read = photoCache((photo) => {
    const name = typeof photo === 'string' ? basename(photo) : `Photograph ${photos.indexOf(photo) + 1}`;
    warnings.add(`${name} is constant, so it teaches nothing and is not scored: leave it out.`);
  });
  // A set that cannot be read is refused before the engine starts.
  await read(photos[0]);
  const { channels, upsampler } = preset.design;
  const make = 'widths' in preset.design ? handHeldExample : exampleFrom;
  const validationBurst = async (index: number): Promise<Example> => {
    const photo = await read(validated[index % validated.length]);
    // This key fixes the bursts on which the shipped models' cards were measured.
    const random = new Random('exam', index);
    if (upsampler) return rawBurst(photo, random, { size: [28, 28] });
    return denoisingBurst(photo, random, { channels: channels as 1 | 3, noise: noiseLevels[4], size: [64, 64] });
  };
  const from = heldOut.length > 0 ? `${heldOut.length} held-out photograph(s)` : 'the photograph trained on';
  return {
    description: `${kept.length} photograph(s)`,
    fingerprint: fingerprintFiles(photos),
    warnings,
    example: async (random) => make(preset, await read(kept[random.integer(kept.length)]), random),
    measuredOn: `${VALIDATION_BURSTS} bursts from ${from}${upsampler ? '' : ' at gain 4'}`,
    protocol: upsampler ? protocols.synthetic : protocols.denoising,
    validationSet: () => Promise.all(Array.from({ length: VALIDATION_BURSTS }, (_, index) => validationBurst(index))),
  };
}
