import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readModelFile, readWeights } from '../../../runtime/model/file.ts';
import { flatten } from '../../../trainer/core/weights.ts';
import { trainBurst } from '../../../trainer/methods/burst/index.ts';
import { expectRefusal } from '../../formats/helpers.ts';
import { largestGap } from '../../support/arrays.ts';
import { scratchFolder } from '../../support/needs.ts';
import { discs } from '../../support/scenes.ts';

const folder = scratchFolder();
const photo = discs(64, 64);
const quick = { variant: 'small-denoise-gray', batch: 1, crop: 8, steps: 1, threads: 1 };

it.each([
  [{ variant: undefined }, 'Name a "variant"'],
  [{ variant: 'tiny' }, '"tiny" is unknown'],
  [{ preset: 'small-sr' }, 'give one of them'],
  [{ learningRate: -1 }, '"learningRate" is -1'],
  [{ batch: 1.5 }, '"batch" is 1.5'],
  [{ variant: 'denoise_color_customflow', crop: 20 }, '"crop" is 20.*multiple of 8'],
  [{ variant: 'sr_burstsr_default', crop: 56 }, 'name one with "from"'],
])('refuses %o before it reads the photographs', (options, message) =>
  expectRefusal(() => trainBurst(join(folder, 'absent'), { ...quick, ...options }), new RegExp(message)),
);

it('refuses images that are not whole, or not from 0 to 1', async () => {
  await expectRefusal(() => trainBurst({ ...photo, size: [64, 60] }, quick), 'for the size [64,60]');
  await expectRefusal(() => trainBurst({ ...photo, data: Float32Array.from(photo.data) }, quick), 'from 0 to 1');
});

it('trains on images, from bytes, at the learning rate that is given', async () => {
  const first = await trainBurst(photo, quick);
  const { bytes, card, files } = await trainBurst([photo], { ...quick, from: first.bytes, learningRate: 0.05 });
  expect([card.recipe.preset, files]).toEqual([quick.variant, []]);
  // Adam's first step moves a weight by the learning rate, of which the warm-up starts at a hundredth.
  const [before, after] = [first.bytes, bytes].map((model) => flatten(readWeights(readModelFile(model, 'model'))));
  expect(largestGap(before, after)).toBeCloseTo(0.05 / 100, 6);
});

it("resumes only on the same photographs, and without a checkpoint keeps the preset's budget", async () => {
  const checkpoint = join(folder, 'run.checkpoint');
  const stop = new AbortController();
  let secondsLeft = 0;
  const progress = (now) => {
    secondsLeft = now.secondsLeft;
    stop.abort();
  };
  const options = { ...quick, steps: undefined, checkpoint, resume: true, signal: stop.signal, reporter: { progress } };
  await expect(trainBurst(photo, options)).rejects.toThrow(/Stopped/);
  expect(secondsLeft).toBeGreaterThan(1700);
  expect(existsSync(checkpoint)).toBe(true);
  await expectRefusal(() => trainBurst(discs(64, 64, 7), options), 'whose data was');
});
