import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { encodePng } from '../../../formats/png.ts';
import { encodeTiff } from '../../../formats/tiff.ts';
import { firstItems, interleave, itemOf } from '../../../numerics/image/planes.ts';
import { meanSquaredError, psnr } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { linearToSrgb } from '../../../runtime/burst/camera.ts';
import { assembleBurst as burstOf, pictureOf, storeAs } from '../../../runtime/burst/frames.ts';
import { nodeBackend } from '../../../runtime/node/backend.ts';
import { openBurstModel, restore, restoreFiles } from '../../../runtime/node/index.ts';
import { shippedModelPath } from '../../../runtime/node/restore-files.ts';
import { denoisingBurst, rawBurst } from '../../../trainer/methods/burst/data/synthetic.ts';
import { expectClose, largestGap } from '../../support/arrays.ts';
import { fieldcast } from '../../support/cli.ts';
import { scratchFolder } from '../../support/needs.ts';
import { discs } from '../../support/scenes.ts';

const folder = scratchFolder();
const photo = discs(400, 300);
const open = async (name) =>
  openBurstModel(readFileSync(shippedModelPath(`${name}.onnx`)), await nodeBackend({ device: 'cpu' }));
const score = (image, truth) => psnr(meanSquaredError(image.data, truth.data), 1);
const noise = { read: 0.02, shot: 0.004 };

describe('the shipped models', () => {
  it.each([
    ['small-denoise-gray', 1],
    ['small-denoise-color', 3],
  ])('%s gains more than averaging could, and more from more frames', async (name, channels) => {
    const model = await open(name);
    const { frames, truth } = denoisingBurst(photo, new Random(3), { channels, noise });
    const scores = [];
    for (const count of [1, 3, 8]) scores.push(score((await restore(model, firstItems(frames, count))).image, truth));
    expect(scores).toEqual(scores.toSorted((a, b) => a - b));
    expect(scores[2] - score(itemOf(frames, 0), truth)).toBeGreaterThan(10 * Math.log10(8) + 1);
    await model.release();
  });

  it('small-sr gains from more frames', async () => {
    const model = await open('small-sr');
    const { frames, truth } = rawBurst(photo, new Random(1), { size: [32, 24], noise });
    const [few, all] = [(await restore(model, firstItems(frames, 2))).image, (await restore(model, frames)).image];
    expect(all.shape).toEqual([3, 192, 256]);
    expect(score(all, truth)).toBeGreaterThan(Math.max(30, score(few, truth) + 1));
    await model.release();
  });

  it('leave no seams between tiles, however far the frames moved', async () => {
    const model = await open('small-denoise-gray');
    const burst = denoisingBurst(discs(300, 220), new Random('seams'), {
      channels: 1,
      noise,
      shrink: 2,
      size: [150, 110],
      frames: 5,
    });
    const [whole, tiled] = [
      await restore(model, burst.frames, { tile: 999 }),
      await restore(model, burst.frames, { tile: 64 }),
    ];
    expect(largestGap(tiled.image.data, whole.image.data)).toBeGreaterThan(0);
    expect(meanSquaredError(tiled.image.data, whole.image.data)).toBeLessThan(
      0.03 * meanSquaredError(whole.image.data, burst.truth.data),
    );
    await model.release();
  });
});

describe('frames', () => {
  const picture = (data, channels, width = 1) => ({ data, size: [width, data.length / channels / width], channels });
  const linear = (raster, options, name = 'a.png') => [...burstOf([raster], [name], options).frames.data];

  it('are read by their depth and channels', () => {
    expectClose(linear(picture(Uint8Array.of(0, 128, 255), 3)), [0, 0.21586, 1], 1e-5);
    expectClose(linear(picture(Uint8Array.of(128, 128, 128, 255), 4)), [0.21586], 1e-5);
    expectClose(linear(picture(Uint16Array.of(13107), 1)), [0.2], 1e-6);
    const planes = picture(Uint16Array.of(1024, 2048, 3072, 4096), 4);
    expect(linear(planes)).toEqual([0.25, 0.5, 0.75, 1]);
    expect(linear(planes, {}, 'x/im_raw_00.png')).toEqual([3 / 16, 2 / 16, 1 / 16, 4 / 16]);
    expect(linear(picture(Uint16Array.of(2, 3, 4, 5), 1, 2), { encoding: 'mosaic', black: 1, white: 5 })).toEqual([
      0.25, 0.5, 0.75, 1,
    ]);
  });

  it('come back as they were stored', () => {
    const random = new Random(0);
    for (const Type of [Uint8Array, Uint16Array]) {
      const raster = picture(
        new Type(60).map(() => random.integer(2 ** 16)),
        3,
        4,
      );
      const burst = burstOf([raster], ['a']);
      expect(pictureOf(itemOf(burst.frames, 0), burst)).toEqual(raster);
    }
  });

  it('of unequal size are refused by name', () => {
    expect(() =>
      burstOf([picture(new Uint8Array(4), 1), picture(new Uint8Array(4), 1, 2)], ['a.png', 'b.png']),
    ).toThrow(/b.png is 2 x 2.*a.png is 1 x 4/);
  });
});

describe('fieldcast restore', () => {
  const { frames, truth } = denoisingBurst(photo, new Random(3), {
    channels: 3,
    noise: { read: 0.004, shot: 0.002 },
    size: [48, 40],
    frames: 4,
    largeShift: 2,
  });
  const asSrgb = (planes) =>
    storeAs(interleave(planes), new Uint8Array(), (value) => 255 * linearToSrgb(Math.max(0, value)));
  const pictures = [0, 1, 2, 3].map((i) => asSrgb(itemOf(frames, i)));
  const burst = join(folder, 'burst');
  mkdirSync(burst);
  for (const [i, raster] of pictures.entries()) writeFileSync(join(burst, `Shot ${8 + i}.PNG`), encodePng(raster));

  it('cleans a folder of ordinary pictures with nothing else given, as it does one TIFF of them', async () => {
    const [output, stack] = [join(folder, 'clean.png'), join(folder, 'stack.tif')];
    const result = fieldcast('restore', burst, '-o', output, '--json').json();
    expect(result).toMatchObject({ model: 'small-denoise-color.onnx', frames: 4, size: [48, 40] });
    const [clean] = await readImages(output);
    const errorOf = ({ data }) => meanSquaredError(data, asSrgb(truth).data);
    expect(errorOf(clean)).toBeLessThan(errorOf(pictures[0]) / 3);
    writeFileSync(stack, encodeTiff(pictures));
    await restoreFiles(stack, { output: join(folder, 'again.png') });
    expect((await readImages(join(folder, 'again.png')))[0].data).toEqual(clean.data);
  });

  it('refuses bad options in a program too, before it reads the frames', async () => {
    const refusal = (options) => expect(restoreFiles(join(folder, 'absent'), options)).rejects;
    await refusal({ noise: { read: 0.02 } }).toThrow(/"noise" is {"read":0.02}: give read and shot/);
    await refusal({ frames: 0 }).toThrow(/"frames" is 0/);
    await refusal({ encoding: 'jpeg' }).toThrow(/"jpeg" is unknown/);
    const model = await open('small-denoise-color');
    await expect(restore(model, frames, { noise: { shot: 0.01 } })).rejects.toThrow(/give read and shot/);
    await expect(restore(model, frames, { tile: Number.NaN })).rejects.toThrow(/"tile" is NaN/);
    await model.release();
  });

  it('says what is wrong', async () => {
    await expect(restoreFiles(burst, { model: shippedModelPath('small-sr.onnx') })).rejects.toThrow(
      /for packed RAW frames, and these are colour/,
    );
    await expect(restoreFiles(burst, { output: join(burst, 'Shot 9.PNG') })).rejects.toThrow(/is also an input/);
    await expect(restoreFiles(burst, { output: join(folder, 'a.jpg') })).rejects.toThrow(/must end in .png/);
    const { status, stderr } = fieldcast('restore', burst, '-o', join(folder, 'a.png'), '--noise', '0.1');
    expect([status, stderr]).toEqual([2, expect.stringMatching(/Give READ,SHOT/)]);
  });
});

it('a burst model of format 1 opens, and leaves a clean flat burst as it is', async () => {
  const bytes = readFileSync(join(import.meta.dirname, '../../fixtures/format-1/burst.onnx'));
  const model = await openBurstModel(bytes, await nodeBackend({ device: 'cpu' }));
  const { image } = await restore(model, { data: new Float32Array(3 * 20).fill(0.4), shape: [3, 1, 4, 5] });
  expect(image.shape).toEqual([1, 4, 5]);
  expectClose(image.data, new Array(20).fill(0.4), 0.01);
  await model.release();
});
