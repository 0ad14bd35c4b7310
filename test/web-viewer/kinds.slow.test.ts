// What each kind of model is compared with, and the target that an address offers.
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { encodeNpy } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { encodeWav } from '../../formats/wav.ts';
import { gridCoords } from '../../numerics/image/grid.ts';
import { serve } from '../../server/serve.ts';
import { spotModel, spotValue } from '../support/fields.ts';
import { drop, enter, readout, settled } from './browser.ts';
import { blobModel, blobValues, waveModel, waveValue } from './fields.ts';
import { browserPages, drawn, eventually, fileStore, needBuiltPage, press, viewedPages } from './support.ts';

const stored = fileStore();
const viewing = viewedPages();
const open = browserPages({ gpu: false });
const message = (page) => eventually(() => page.locator('#message span').textContent());

/** The blobs of `blobModel` plus an offset, on its grid. */
function blobs(grid, step, offset) {
  const coords = gridCoords(grid);
  return new Float32Array(coords.length / grid.length).map((_, i) =>
    blobValues([...coords.subarray(grid.length * i, grid.length * (i + 1))], step).reduce((a, b) => a + b, offset),
  );
}

/** The width and height on the screen of a slice, which is the one large opaque patch of its canvas. */
function sidesOf(page, name) {
  return page.getByRole('img', { name }).evaluate((canvas) => {
    const { data, width, height } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const run = (start, step, count) => {
      let longest = 0;
      for (let i = 0, length = 0; i < count; i++) {
        length = data[4 * (start + i * step) + 3] === 255 ? length + 1 : 0;
        longest = Math.max(longest, length);
      }
      return longest;
    };
    return [run(width * (height >> 1), 1, width), run(width >> 1, width, height)];
  });
}

test("a series' slices share one scale, and each step is compared with its own source", async (context) => {
  const grid = [20, 16, 12];
  const files = [1, 2].flatMap((step) => {
    const recipe = { source: `t${step}.raw`, type: 'float32', fill: -9 };
    const values = blobs(grid, step, 10 ** -step).fill(-9, 0, 7);
    return [
      stored(`t${step}.onnx`, blobModel({ step, card: { recipe, spacing: [1, 1, 2] } })),
      stored(`t${step}.raw`, values),
    ];
  });
  const page = await viewing(context, files);
  await eventually(() => readout(page, 'PSNR')).toBe('20.00 dB');
  await drawn(page, 'z slice').toEqual(expect.arrayContaining(['z slice of the error', '−0.1']));
  await page.getByLabel('Time step').press('End');
  await eventually(() => readout(page, 'PSNR')).toBe('40.00 dB');

  const [x, y] = await sidesOf(page, 'z slice');
  const [alsoY, z] = await sidesOf(page, 'x slice');
  const scales = [x / 20, y / 16, alsoY / 16, z / 24];
  expect(Math.max(...scales) / Math.min(...scales)).toBeLessThan(1.05);

  await drop(page, { name: 'other.npy', bytes: encodeNpy({ data: blobs(grid, 2, 0.1), shape: [12, 16, 20] }) });
  await page.getByText('The model on show was made from t2.raw.').waitFor();
  expect(await readout(page, 'PSNR')).toBe('20.00 dB');
  await drop(page, { name: 'turned.npy', bytes: encodeNpy({ data: blobs(grid, 2, 0), shape: [20, 16, 12] }) });
  await message(page).toMatch(/^turned.npy has 12 x 16 x 20 samples, but the model has 20 x 16 x 12/);
  await drawn(page, 'z slice').toContain('z slice');
});

test('a signal is compared with its sound, again when a setting moves', async (context) => {
  const data = gridCoords([500]).map((x) => waveValue(x, 20) + 0.02);
  const sound = stored('wave.wav', encodeWav({ data, channels: 1, sampleRate: 8000 }));
  const page = await viewing(context, [stored('wave.onnx', waveModel()), sound]);
  await eventually(() => readout(page, 'PSNR')).toMatch(/^\d\.\d+ dB/);
  await enter(page, 'frequency value', 20);
  await eventually(() => readout(page, 'PSNR')).toMatch(/^(40\.0|39\.9)\d dB/);
  await page.getByText('PSNR, peak 2').waitFor();
  await drawn(page, 'Error').toContain('−0.01');
  await press(page, 'Clear');
  await page.getByRole('img', { name: 'Error' }).waitFor({ state: 'hidden' });
});

test('a superres folder opens with its frame before the result, and only a truth is scored', async (context) => {
  const model = stored('sharp/model.onnx', blobModel({ grid: [32, 24], card: { kind: 'superres' } }));
  stored('sharp/lr_input.png', encodePng({ data: new Uint8Array(48).fill(9), size: [8, 6], channels: 1 }));
  const page = await viewing(context, [dirname(model)]);
  await drawn(page, 'Reference').toEqual(expect.arrayContaining(['Before', '8 × 6 px']));
  await drawn(page, 'After').toContain('32 × 24 px');
  expect(await page.locator('.readouts dt:visible').allTextContents()).toEqual(['Position x, y', 'Value']);
  await drop(page, { name: 'truth.npy', bytes: encodeNpy({ data: blobs([32, 24], 0, 0.1), shape: [24, 32] }) });
  await eventually(() => readout(page, 'PSNR')).toBe('20.00 dB');
});

test("the demo's target is searched for in one click", async (context) => {
  needBuiltPage(context);
  const coords = gridCoords([48, 32]);
  const data = new Float32Array(48 * 32).map((_, i) => spotValue(coords[2 * i], coords[2 * i + 1], { dx: 4 }));
  const exampleTarget = stored('target.npy', encodeNpy({ data, shape: [32, 48] }));
  const models = stored('spot.onnx', spotModel());
  const { url, close } = await serve({ models, exampleTarget, port: 0, workers: 1, log() {} });
  context.onTestFinished(close);
  const page = await open(context, `${url}/?target=target.npy`);
  await settled(page);
  await press(page, 'Find the settings of target.npy');
  await page.getByText('Reached: residual').waitFor();
  expect(Number(await page.getByLabel('dx value').inputValue())).toBeCloseTo(4, 1);
});
