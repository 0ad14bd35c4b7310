/** Where a training run's bursts come from, and which are kept back to measure it. */
import { stat } from 'node:fs/promises';
import { InputError } from '../../../../formats/errors.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { openBurstSr } from '../compat/sets/burstsr.ts';
import type { Preset } from '../model/presets.ts';
import { type Protocol, protocols } from '../output/evaluation/scores.ts';
import type { Example } from './burst-set.ts';
import { exampleFrom } from './examples.ts';
import { listPhotos } from './photo-folders.ts';
import { photoCache } from './photos.ts';
import { realExample } from './real-bursts.ts';
import { denoisingBurst, noiseLevels, rawBurst } from './synthetic.ts';

export interface Source {
  description: string;
  example(random: Random): Promise<Arrays>;
  /** What `exam` holds, in words. */
  measuredOn: string;
  protocol: Protocol;
  exam(): Promise<Example[]>;
}

const EXAM_BURSTS = 4;

/** One in twenty is kept back, up to one for each burst of the exam. A single one has to serve both. */
function holdOut<T>(items: T[]): { kept: T[]; heldOut: T[] } {
  const count = items.length < 2 ? 0 : Math.min(EXAM_BURSTS, Math.ceil(items.length / 20));
  const chosen = new Set(new Random('held out').choose(items.length, count));
  return { kept: items.filter((_, i) => !chosen.has(i)), heldOut: items.filter((_, i) => chosen.has(i)) };
}

async function photosIn(path: string): Promise<string[]> {
  return (await stat(path).catch(() => undefined))?.isFile() ? [path] : listPhotos(path);
}

async function openRealBursts(paths: string[], preset: Preset): Promise<Source> {
  if (paths.length > 1) throw new InputError(`Give the one folder of BurstSR, not ${paths.length} paths.`);
  const { names, read } = await openBurstSr(paths[0], 'train');
  const { kept, heldOut } = holdOut([...names.keys()]);
  return {
    description: `${kept.length} real burst(s)`,
    example: async (random) => realExample(preset, await read(kept[random.integer(kept.length)]), random),
    measuredOn: heldOut.length > 0 ? `${heldOut.length} held-out real burst(s)` : 'the burst trained on',
    protocol: protocols.real,
    exam: () => Promise.all((heldOut.length > 0 ? heldOut : kept).map((index) => read(index))),
  };
}

export async function openSource(paths: string[], preset: Preset): Promise<Source> {
  if (preset.realBursts) return openRealBursts(paths, preset);
  const { kept, heldOut } = holdOut((await Promise.all(paths.map(photosIn))).flat());
  const examined = heldOut.length > 0 ? heldOut : kept;
  const read = photoCache();
  const { channels, upsampler } = preset.design;
  const examBurst = async (index: number): Promise<Example> => {
    const [photo, random] = [await read(examined[index % examined.length]), new Random('exam', index)];
    if (upsampler) return rawBurst(photo, random, { size: [28, 28] });
    return denoisingBurst(photo, random, { channels: channels as 1 | 3, noise: noiseLevels[4], size: [64, 64] });
  };
  const from = heldOut.length > 0 ? `${heldOut.length} held-out photograph(s)` : 'the photograph trained on';
  return {
    description: `${kept.length} photograph(s)`,
    example: async (random) => exampleFrom(preset, await read(kept[random.integer(kept.length)]), random),
    measuredOn: `${EXAM_BURSTS} bursts from ${from}${upsampler ? '' : ' at gain 4'}`,
    protocol: upsampler ? protocols.synthetic : protocols.denoising,
    exam: () => Promise.all(Array.from({ length: EXAM_BURSTS }, (_, index) => examBurst(index))),
  };
}
