import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { decodePng, encodePng } from '../../../formats/png.ts';
import { openBurstSr } from '../../../trainer/methods/burst/compat/sets/burstsr.ts';
import { bpnGains, openBpn, openKpn } from '../../../trainer/methods/burst/compat/sets/denoising.ts';
import { readPlanes, writePlanes } from '../../../trainer/methods/burst/compat/sets/opencv-png.ts';
import { openSyntheticBurst } from '../../../trainer/methods/burst/compat/sets/synthetic-burst.ts';
import { listPhotos } from '../../../trainer/methods/burst/data/photo-folders.ts';
import { expectRefusal } from '../../formats/helpers.ts';
import { needPython, scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const at = (...parts) => join(folder, ...parts);

/** Asserts the shape, and that each value is `valueAt` its indices. */
function expectValues({ data, shape }, expectedShape, valueAt) {
  expect(shape).toEqual(expectedShape);
  const indices = (i) =>
    shape.map((size, axis) => Math.floor(i / shape.slice(axis + 1).reduce((a, b) => a * b, 1)) % size);
  expect([...data]).toEqual([...data].map((_, i) => expect.closeTo(valueAt(...indices(i)), 6)));
}

describe('sets written by Python to the published layouts', () => {
  beforeEach((context) => {
    if (existsSync(at('kpn.npz'))) return;
    needPython(
      context,
      'imagecodecs',
      'torch',
    )(readFileSync(join(import.meta.dirname, 'write-sets.py'), 'utf8'), folder);
  });

  it('reads SyntheticBurstVal as R, G, G, B, with the blue plane that PNG calls alpha', async () => {
    const set = await openSyntheticBurst(at('synthetic'));
    expect(set.names).toEqual(['0000', '0001']);
    const { frames, truth, camera } = await set.read(1);
    expectValues(frames, [3, 4, 2, 3], (f, c, y, x) => (1000 * f + 100 * c + 10 * y + x) / 2 ** 14);
    expectValues(truth, [3, 16, 24], (c, y, x) => (1 + 100 * c + 10 * y + x) / 2 ** 14);
    const toSrgb = [0, 1, 2].map((row) => [row, row + 3, row + 6]);
    expect(camera).toEqual({ gain: 1.25, redGain: 2, blueGain: 1.5, toSrgb });
  });

  it('names a missing frame, and one that was saved again in 8 bits', async () => {
    cpSync(at('synthetic'), at('broken'), { recursive: true });
    rmSync(at('broken/bursts/0000/im_raw_00.png'));
    const picture = encodePng({ data: new Uint8Array(24), size: [3, 2], channels: 4 });
    writeFileSync(at('broken/bursts/0001/im_raw_02.png'), picture);
    const set = await openSyntheticBurst(at('broken'));
    await expectRefusal(() => set.read(0), 'im_raw_00.png', 'no such file');
    await expectRefusal(() => set.read(1), 'im_raw_02.png', '16 bits');
  });

  it("reads BurstSR less its black levels, with the truth at the phone's exposure", async () => {
    const { frames, truth } = await (await openBurstSr(at('burstsr'))).read(0);
    expectValues(frames, [2, 4, 2, 3], (f, c, y, x) => (64 + f + 100 * c + 10 * y + x - (60 + c)) / 1023);
    // (200 / 50 / 1.5^2) / (1600 / 100 / 6^2) = 4
    expectValues(truth, [3, 16, 24], (c, y, x) => (4 * (2048 + 100 * c + 10 * y + x - [2040, 2041, 2043][c])) / 16383);
    await expectRefusal(() => openBurstSr(at('burstsr'), 'train'), 'train/BURST/samsung_00');
  });

  it("takes a gain's 73 rows of KPN, and squares its shot noise", async () => {
    const set = openKpn(at('kpn.npz'), 2);
    const { frames, truth, noise, whiteLevel } = await set.read(5);
    set.close();
    expect(set.names).toHaveLength(73);
    expectValues(frames, [8, 1, 2, 3], (f, _, y, x) => 224_000 + 100 * f + 10 * y + x);
    expectValues(truth, [1, 2, 3], (_, y, x) => 224 + 10 * y + x);
    expect({ ...noise, whiteLevel }).toEqual({ read: 224 / 1024, shot: 1 / 16, whiteLevel: 0.5 });
  });

  it('reads BPN', async () => {
    expect(bpnGains(at('bpn'))).toEqual([4]);
    const set = openBpn(at('bpn'), 4);
    const { frames, truth, noise } = await set.read(1);
    set.close();
    expectValues(frames, [8, 3, 2, 3], (f, c, y, x) => 10_000 + 1000 * f + 100 * c + 10 * y + x);
    expectValues(truth, [3, 2, 3], (c, y, x) => 10_000 + 100 * c + 10 * y + x);
    expect(noise).toEqual({ read: 1 / 1024, shot: 1 / 64 });
    await expectRefusal(() => openKpn(at('bpn/4.npz'), 1), 'no array "sig_shot"');
  });
});

it('saves a prediction clipped, truncated to 14 bits and in the order B, G, R', async () => {
  await writePlanes(at('saved.png'), { data: Float32Array.of(-1, 0.99999, 2), shape: [3, 1, 1] });
  expect([...decodePng(readFileSync(at('saved.png')), 'saved.png').data]).toEqual([16384, 16383, 0]);
  expect([...(await readPlanes(at('saved.png'), 3)).data]).toEqual([0, 16383 / 16384, 1]);
});

it('lists the photographs of Zurich, OpenImages and a plain folder', async () => {
  const files = ['z/train/canon/10.jpg', 'z/train/canon/2.jpg', 'z/train/huawei_raw/2.png', 'z/test/canon/0.jpg'];
  for (const file of [...files, 'o/train/ab.jpg', 'o/validation/cd.jpg', 'p/a.png']) {
    mkdirSync(at(file, '..'), { recursive: true });
    writeFileSync(at(file), '');
  }
  const listed = async (root, split) => (await listPhotos(at(root), split)).map((path) => relative(folder, path));
  expect(await listed('z')).toEqual([files[1], files[0]].map((file) => join(file)));
  expect(await listed('z', 'test')).toEqual([join(files[3])]);
  expect(await listed('o')).toEqual([join('o/train/ab.jpg')]);
  expect(await listed('o', 'test')).toEqual([join('o/validation/cd.jpg')]);
  expect(await listed('p/a.png')).toEqual([join('p/a.png')]);
  expect(await listed('p', 'test')).toEqual([join('p/a.png')]);
});
