// The burst page, in the static copy of the viewer.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { expect, test } from 'vitest';
import { decodePng, encodePng } from '../../formats/png.ts';
import { writeSite } from '../../server/site.ts';
import { denoiserOf, meanModel } from '../support/bursts.ts';
import { scratchFolder } from '../support/needs.ts';
import { drop, enter, host, save, settled } from './browser.ts';
import { browserPages, builtPage, eventually, needBuiltPage, press } from './support.ts';

const open = browserPages();
const folder = scratchFolder();

const frame = (name, level, width = 24) => ({
  name,
  bytes: encodePng({ data: new Uint16Array(16 * width).fill(level), size: [width, 16], channels: 1 }),
});
const shade = (level) => Math.round(255 * (1.055 * (level / 65_535) ** (1 / 2.4) - 0.055));

/** The grey that the picture shows at 40 % and at 60 % of its width. */
function shades(page) {
  return page.evaluate(() => {
    const canvas = document.querySelector('.burst canvas');
    return [0.4, 0.6].map(
      (x) => canvas.getContext('2d').getImageData(x * canvas.width, canvas.height / 2, 1, 1).data[0],
    );
  });
}

test('restores dropped frames, compares, steps, zooms and saves', async (context) => {
  needBuiltPage(context);
  for (const name of ['mean', 'other']) writeFileSync(join(folder, `${name}.onnx`), meanModel(1, 1));
  await writeSite([folder], join(folder, 'site'));
  const server = await host(join(folder, 'site'), { prefix: '/some/path/' });
  context.onTestFinished(server.close);
  const page = await open(context, `${server.url}?backend=wasm`);
  await page.getByRole('button', { name: /^mean/ }).waitFor();
  const before = server.requests.length;
  await page.getByRole('button', { name: /^mean/ }).click();
  await page.getByText('Drop the frames').waitFor();
  expect(server.requests.slice(before).some(({ path }) => /page-.*\.js$/.test(path))).toBe(true);

  await drop(page, frame('10.png', 30_000), frame('1.png', 2000), frame('2.png', 10_000));
  // First, or a measurement that ends meanwhile would replace what was entered.
  await page.getByLabel('Measure it').uncheck();
  await enter(page, 'Shot noise', 0);
  await enter(page, 'Read noise', 0);
  await settled(page);
  await eventually(() => shades(page)).toEqual([shade(2000), shade(14_000)]);
  const { name, bytes } = await save(page, 'Save PNG');
  expect([name, decodePng(bytes, name).data]).toEqual(['1-restored.png', new Uint16Array(384).fill(14_000)]);

  await press(page, 'Next');
  await enter(page, 'Read noise', 0.2);
  await eventually(() => shades(page)).toEqual([shade(10_000), shade(14_000 + 0.2 * 65_535)]);
  for (let i = 0; i < 7; i++) await page.getByRole('slider', { name: 'Before and after' }).press('ArrowRight');
  await eventually(() => shades(page)).toEqual([shade(10_000), shade(10_000)]);
  await press(page, '1:1');
  await eventually(() => page.getByLabel('Zoom').textContent()).toBe('100 %');

  await drop(page, frame('a.png', 1), frame('b.png', 1, 25));
  await eventually(() => page.getByRole('alert').textContent()).toMatch(/b.png is 25 x 16/);
  expect((await save(page, 'Save PNG')).name).toBe('1-restored.png');

  // With no model open, the frames choose a shipped one, which the site holds too.
  await page.goto(`${server.url}?backend=wasm`);
  await page.getByRole('button', { name: 'Restore a burst' }).waitFor();
  await drop(page, frame('1.png', 9000), frame('2.png', 9000));
  await eventually(() => page.getByText('small-denoise-gray.onnx').count()).toBe(1);
});

test("WebGPU agrees with wasm on a colour denoiser's first convolution, from 6 channels to 12", async (context) => {
  const bytes = denoiserOf(3, (frames, noise) => {
    const pixels = tf.transpose(tf.concat([frames, noise], 1), [0, 2, 3, 1]);
    const filter = tf.tensor(
      new Float32Array(648).map((_, i) => Math.sin(i)),
      [3, 3, 6, 12],
    );
    const features = tf.transpose(tf.conv2d(pixels, filter, 1, 'same'), [0, 3, 1, 2]);
    return tf.add(frames, tf.sum(features, 1, true));
  });
  const colour = encodePng({ data: new Uint8Array(768).map((_, i) => i), size: [16, 16], channels: 3 });
  const server = await host(builtPage);
  context.onTestFinished(server.close);
  const page = await open(context, `${server.url}?backend=webgpu`);
  await drop(page, { name: 'conv.onnx', bytes }, { name: 'a.png', bytes: colour });
  await eventually(() => page.locator('#backend-reason').textContent()).toMatch(/Running on WebGPU.*range\.$/);
});
