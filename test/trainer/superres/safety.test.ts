import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { superResolve, superResolveBatch } from '../../../trainer/index.ts';
import { chooseHeldOut } from '../../../trainer/methods/superres/fit/held-out.ts';
import { TileFit } from '../../../trainer/methods/superres/fit/tile-fit.ts';
import { scratchFolder } from '../../support/needs.ts';
import { brief, burstOf, discs, photograph, savePngs, shiftsOf } from './support.ts';

const scratch = scratchFolder();
const shape = { size: [16, 16], channels: 1 };
const framesOf = (seed) => burstOf(discs(seed), shiftsOf(4), shape);
const tiny = { ...brief, steps: 10 };
afterEach(() => vi.restoreAllMocks());

test('what a held-out frame shows has no effect on the fit that it scores', async () => {
  const { stage } = TileFit.prototype;
  const images = [];
  vi.spyOn(TileFit.prototype, 'stage').mockImplementation(async function (options) {
    if (!options.name.startsWith('smoothness')) return stage.call(this, options);
    const { data } = this.tile.frames[chooseHeldOut(this.tile)[0]];
    for (const name of ['as it is', 'reversed']) {
      images.push((await stage.call(this, { ...options, name, maxSteps: 3 })).image.data);
      data.reverse();
    }
    return stage.call(this, options);
  });
  await superResolve(framesOf(1), { ...tiny, steps: 60 });
  expect(images).toHaveLength(2);
  expect(images[1]).toEqual(images[0]);
});

test("a folder that is used again keeps none of the last scene's pictures", async () => {
  const used = join(scratch, 'used');
  const reference = photograph(discs(1), { ...shape, zoom: 2 });
  const { files } = await superResolve(framesOf(1), { ...tiny, reference, snapshots: 2, loss: 'gnll', output: used });
  expect(files.join()).toMatch(/uncertainty.*snapshots.*hr_ground_truth/);
  const again = await superResolve(framesOf(2), { ...tiny, loss: 'mse', output: used });
  const left = readdirSync(used, { recursive: true }).filter((name) => name !== 'snapshots');
  expect(left.map((name) => join(used, name)).sort()).toEqual(again.files.sort());
});

test('a resumed batch fits a scene again if its frames have changed, and only then', async () => {
  const root = join(scratch, 'scenes');
  for (const [name, seed] of [
    ['a', 1],
    ['b', 2],
  ])
    savePngs(join(root, name), framesOf(seed));
  const options = { ...tiny, multiSample: true, resume: true, output: join(scratch, 'batch') };
  const before = await superResolveBatch(root, options);
  savePngs(join(root, 'b'), framesOf(3));
  const messages = [];
  const after = await superResolveBatch(root, { ...options, reporter: { message: (text) => messages.push(text) } });
  expect(messages.filter((text) => /fitting it again/.test(text))).toEqual([expect.stringContaining('sample_001')]);
  expect(after.samples[0].figures).toEqual(before.samples[0].figures);
  expect(after.samples[1].figures).not.toEqual(before.samples[1].figures);
});
