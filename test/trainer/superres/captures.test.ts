import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { gaussianBlur } from '../../../numerics/image/filters.ts';
import { Random } from '../../../numerics/random.ts';
import { superResolve, superResolveBatch } from '../../../trainer/index.ts';
import { collectBurst } from '../../../trainer/methods/superres/data/frames.ts';
import { blurWarnings, estimateOptics } from '../../../trainer/methods/superres/data/optics.ts';
import { screenBurst } from '../../../trainer/methods/superres/data/screening.ts';
import { cropTile } from '../../../trainer/methods/superres/data/tile.ts';
import { checkSettings } from '../../../trainer/methods/superres/options.ts';
import { scratchFolder } from '../../support/needs.ts';
import { brief, burstOf, discs, photograph, quick, savePngs, shiftsOf } from './support.ts';

const scratch = scratchFolder();
const small = discs(3);
const scene = (x, y, c) => small(x / 2, y / 2, c);
const shape = { size: [32, 32], channels: 1, Type: Float32Array, peak: 1 };
const frames = burstOf(scene, shiftsOf(8), shape);
const reference = photograph(scene, { ...shape, zoom: 2 });
/** With detail enough to be registered under noise. */
const busy = burstOf(small, shiftsOf(8), shape);
const settings = checkSettings({});

function sharpened(frame, amount) {
  const soft = gaussianBlur(frame, 1).data;
  return { ...frame, data: frame.data.map((value, i) => value + amount * (value - soft[i])) };
}

async function screened(images) {
  const named = images.map((image, k) => ({ name: `${k}`, image }));
  return screenBurst(await collectBurst('it', named), settings);
}

test.each([
  [0, 0],
  [0.7, 0],
  [0, 1],
])('the edges show a blur of %d and a sharpening of %d', async (blur, amount) => {
  const screening = await screened(frames.map((frame) => sharpened(gaussianBlur(frame, blur), amount)));
  const found = estimateOptics(
    cropTile(screening, { left: 0, top: 0, size: shape.size }, settings),
    screening.kept[0].colour,
  );
  expect(Math.abs(found.blur - blur)).toBeLessThan(0.15);
  expect(Math.abs(found.sharpening - amount)).toBeLessThanOrEqual(amount / 2);
});

test.each([
  [0, 'box', 0],
  [0, 0.5, 1],
  [0.6, 0.5, 0],
  [0.6, 0.9, 1],
])('frames with a blur of %d, said to have %s, get %d warnings', async (actual, blur, count) => {
  const screening = await screened(frames.map((frame) => gaussianBlur(frame, actual)));
  const tile = cropTile(screening, { left: 0, top: 0, size: shape.size }, settings);
  expect(blurWarnings(tile, { blur })).toHaveLength(count);
});

test.each([0, 1])('highlights on a dark ground show a sharpening of %d by their black rings', async (amount) => {
  const spots = (x, y) => (Math.hypot(((x + 0.3 * y + 18) % 9) - 4, ((y + 16) % 8) - 4) < 1.2 && y < 22 ? 1 : 0.06);
  const screening = await screened(burstOf(spots, shiftsOf(8, 0.5), shape).map((frame) => sharpened(frame, amount)));
  const tile = cropTile(screening, { left: 0, top: 0, size: shape.size }, settings);
  expect(Math.abs(estimateOptics(tile, screening.kept[0].colour).sharpening - amount)).toBeLessThanOrEqual(
    0.6 * amount,
  );
});

test('noise on a dark ground is no sharpening', async () => {
  const random = new Random(3);
  const dark = busy.map((frame) => ({
    ...frame,
    data: frame.data.map((value) => Math.max(0.02, 2 * value - 0.7) + 0.05 * random.normal()),
  }));
  const screening = await screened(dark);
  const tile = cropTile(screening, { left: 0, top: 0, size: shape.size }, settings);
  expect(estimateOptics(tile, screening.kept[0].colour).sharpening).toBe(0);
});

test('haze that differs from frame to frame is taken out, and noise is left alone', async () => {
  const random = new Random(2);
  const tileOf = async (extra) => {
    const burst = frames.map((frame, k) => ({ ...frame, data: frame.data.map((value, p) => value + extra(p, k)) }));
    return cropTile(await screened(burst), { left: 0, top: 0, size: shape.size }, settings);
  };
  const hazy = await tileOf((p, k) => 0.04 * Math.sin((p % 32) / 4 + 2.4 * k));
  // The scene's contrast is about 0.17, and three quarters of the haze's squares are below 0.85 of its peak's.
  expect(hazy.scatter).toBeLessThan(0.2 * 0.85 * (0.04 / 0.17) ** 2);
  expect((await tileOf(() => 0.04 * random.normal())).hasChanged).toBe(false);
});

test('sharpening is undone, and a wrong sensor is seen to lose to shift-and-add', async () => {
  const burst = frames.map((frame) => sharpened(frame, 1.5));
  const usual = (await superResolve(burst, { ...brief, reference })).metrics;
  const wrong = (await superResolve(burst, { ...brief, reference, blur: 0.4 })).metrics;
  expect(usual.psnr.model).toBeGreaterThan(usual.psnr.shift_and_add + 3);
  expect(wrong.warnings.join()).toContain('worse than shift-and-add');
  expect(wrong.warnings.join()).toContain('edges are sharper');
});

test('under heavy noise the fit beats shift-and-add, which beats one frame', async () => {
  const random = new Random(1);
  const noisy = busy.map((frame) => ({ ...frame, data: frame.data.map((value) => value + 0.05 * random.normal()) }));
  const { psnr } = (
    await superResolve(noisy, { ...quick, steps: 200, reference: photograph(small, { ...shape, zoom: 2 }) })
  ).metrics;
  expect(psnr.model).toBeGreaterThan(psnr.shift_and_add + 0.5);
  expect(psnr.shift_and_add).toBeGreaterThan(psnr.bilinear + 1);
});

test('a fit that gets nowhere gives way to shift-and-add, and says so', async () => {
  const options = { ...quick, steps: 10, learningRate: 1e-8, tileSize: 24, reference, output: join(scratch, 'added') };
  const { psnr, settings, warnings } = (await superResolve(frames, options)).metrics;
  expect(settings.shiftAndAdd).toBe(true);
  expect(psnr.model).toBeCloseTo(psnr.shift_and_add, 3);
  expect(warnings).toEqual([expect.stringContaining('better than any fit')]);
});

test('the aliasing of a few clean frames is no cloud', async () => {
  const fine = (x, y, c) => (small(x, y, c) > 0.72 ? 0.95 : 0.05);
  const { verdicts } = await screened(burstOf(fine, shiftsOf(3), shape));
  expect(verdicts.map(({ status }) => status)).toEqual(['used', 'used', 'used']);
});

const deep = savePngs(
  join(scratch, 'deep'),
  burstOf(scene, shiftsOf(3), { size: [16, 16], channels: 1, Type: Uint16Array, peak: 4095 }),
);
const tiny = { ...brief, steps: 5 };

test('12-bit frames keep their values, and get previews that can be seen', async () => {
  const output = join(scratch, 'dim');
  await superResolve(deep, { ...tiny, output });
  const pixels = async (name) => (await readImages(join(output, `${name}.png`)))[0].data;
  expect(Math.max(...(await pixels('output_prediction')))).toBeGreaterThan(2000);
  for (const name of ['output_preview', 'lr_input']) {
    const data = await pixels(name);
    expect(data).toBeInstanceOf(Uint8Array);
    expect(Math.max(...data) - Math.min(...data)).toBeGreaterThan(200);
  }
});

test('one PNG of 12-bit values is said to look dark', async () => {
  const notes = [];
  await superResolve(deep, { ...tiny, output: join(scratch, 'dim.png'), reporter: { message: (n) => notes.push(n) } });
  expect(notes.join()).toContain('will look dark');
});

test('a wire that is finer than a pixel is recovered, and not taken for a failed fit', async () => {
  const wire = (x, y) => {
    const across = x - 0.4 * y - 4;
    return 0.5 + 0.1 * (small(x, y, 0) - 0.5) + (Math.abs(across) < 0.5 ? 0.45 * Math.sign(across) : 0);
  };
  const burst = burstOf(wire, shiftsOf(8), { ...shape, size: [16, 16] });
  const { metrics } = await superResolve(burst, { ...brief, scale: 4, steps: 150, smoothness: 0.001, blur: 'box' });
  expect(metrics.warnings.join()).not.toContain('constant');
});

test('an output that is named as a file is that one file', async () => {
  const folder = join(scratch, 'single');
  for (const name of ['a.png', 'b.TIFF']) {
    const output = join(folder, name);
    const { image } = await superResolve(deep, { ...tiny, output });
    expect([...(await readImages(output))[0].data]).toEqual([...image.data].map(Math.round));
  }
  expect(readdirSync(folder)).toEqual(['a.png', 'b.TIFF']);
  const refused = (output) => expect(superResolve(deep, { ...tiny, output })).rejects;
  await refused(join(folder, 'c.jpg')).toThrow('give a folder, or a .png');
  await refused(join(deep, 'c.png')).toThrow('holds the frames');
  await expect(superResolveBatch(deep, { output: join(folder, 'd.png'), multiSample: true })).rejects.toThrow(
    'makes several',
  );
});
