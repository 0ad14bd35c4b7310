import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImages } from '../../../formats/node/images.ts';
import { openModel, render } from '../../../runtime/node/index.ts';
import { superResolve } from '../../../trainer/index.ts';
import { withSides } from '../../support/images.ts';
import { root, scratchFolder } from '../../support/needs.ts';
import { brief, burstOf, decibels, discs, photograph, quick, savePngs, shiftsOf } from './support.ts';

const scratch = scratchFolder();
const scene = discs(1);
const shifts = shiftsOf(8);
const frames = burstOf(scene, shifts);
const truth = photograph(scene, { zoom: 2 });
const reference = join(savePngs(join(scratch, 'truth'), [truth]), '0.png');

async function rendered(source) {
  const model = await openModel(source);
  try {
    return { card: model.card, ...(await render(model)) };
  } finally {
    await model.close();
  }
}

test('recovers the scene, and large shifts, turns and exposures; the files agree with each other', async () => {
  const far = shiftsOf(10, 4);
  const turn = (k) => (k % 3) * 1.5;
  const burst = far.map((shift, k) => photograph(scene, { shift, degrees: turn(k), peak: 255 - 12 * k }));
  const output = join(scratch, 'plain');
  const { metrics } = await superResolve(savePngs(join(scratch, 'frames'), burst), {
    ...quick,
    steps: 300,
    reference,
    output,
    snapshots: 2,
    varianceViz: false,
  });
  for (const [k, { shift, rotation_degrees }] of metrics.frames.entries()) {
    expect(Math.hypot(shift[0] - far[k][0], shift[1] - far[k][1])).toBeLessThan(0.03);
    expect(Math.abs(rotation_degrees - turn(k))).toBeLessThan(0.15);
  }
  const [image] = (await readImages(join(output, 'output_prediction.png'))).map(withSides);
  expect(image).toMatchObject({ width: 56, height: 48, channels: 3 });
  expect(decibels(image.data, truth.data)).toBeCloseTo(metrics.psnr.model, 0);
  expect(metrics.psnr.improvement).toBeGreaterThan(6);
  expect(metrics.held_out.psnr.improvement).toBeGreaterThan(6);
  expect(JSON.parse(readFileSync(join(output, 'metrics.json'), 'utf8')).psnr).toEqual(metrics.psnr);
  const { data } = await rendered(join(output, 'model.onnx'));
  expect(data.every((value, i) => Math.abs(value - image.data[i]) < 0.51)).toBe(true);
  expect(readdirSync(output).sort().join(' ')).toBe(
    'comparison.png final_training_curves.png final_translation_vis.png hr_ground_truth.png loss.csv lr_input.png ' +
      'metrics.json model.onnx output_prediction.png snapshots',
  );
});

test('clouds are named and discounted, on the first frame too, by either decoder', async () => {
  const cloudy = shifts.map((shift, k) => {
    const cover = (x, y) => (k % 4 ? 0 : Math.min(1, 1.5 * Math.exp(-((x - 8 - 3 * k) ** 2 + (y - 12) ** 2) / 20)));
    return photograph((x, y, c) => scene(x, y, c) * (1 - cover(x, y)) + cover(x, y), { shift });
  });
  const run = async (options) => (await superResolve(cloudy, { ...brief, reference, ...options })).metrics;
  const [plain, usual] = [await run({ loss: 'mse' }), await run({})];
  expect(usual.frames.map(({ status }) => status)).toEqual(shifts.map((_, k) => (k % 4 ? 'used' : 'cloudy')));
  expect(usual.psnr.model).toBeGreaterThan(plain.psnr.model + 2);
  expect((await run({ separateDecoder: true })).psnr.model).toBeGreaterThan(plain.psnr.model + 2);
  // A variance that may not leave its floor discounts nothing.
  expect((await run({ varianceReg: 1e4, varianceSmoothReg: 1 })).psnr.model).toBeLessThan(usual.psnr.model - 1);
});

test('tiles blend without seams, and a stopped run goes on to the same image', async () => {
  const shape = { size: [40, 24], channels: 1 };
  const burst = burstOf(scene, shifts, shape);
  const options = { ...brief, steps: 180, tileSize: 24 };
  const tiled = await superResolve(burst, options);
  // Frames may give their width and height in place of a size.
  const whole = await superResolve(burst.map(withSides), brief);
  const { data } = photograph(scene, { ...shape, zoom: 2 });
  expect(tiled.metrics.training.tiles).toBe(2);
  expect(decibels(tiled.image.data, data)).toBeGreaterThan(decibels(whole.image.data, data) - 1.5);

  const stop = new AbortController();
  const output = join(scratch, 'stopped');
  const reporter = { progress: ({ stage }) => stage.startsWith('tile 2') && stop.abort() };
  await expect(superResolve(burst, { ...options, output, reporter, signal: stop.signal })).rejects.toThrow(
    '1 of 2 tiles done',
  );
  const stages = new Set();
  const resumed = await superResolve(burst, {
    ...options,
    output,
    resume: true,
    reporter: { progress: ({ stage }) => stages.add(stage) },
  });
  expect([...stages].filter((stage) => stage.startsWith('tile'))).toEqual(['tile 2 of 2']);
  expect(resumed.image.data).toEqual(tiled.image.data);
});

const small = { ...quick, networkHiddenDim: 48, projectionDim: 64, networkDepth: 3, learningRate: 0.01, reference };

test("the paper's network finds the shifts from nothing, and ships as itself", async () => {
  const { metrics, image, bytes } = await superResolve(frames, {
    ...small,
    preset: 'paper',
    fourierScale: 4,
    steps: 320,
  });
  expect(metrics.settings).toMatchObject({ model: 'mlp', register: false, loss: 'mse', weightDecay: 0.05 });
  for (const [k, { shift }] of metrics.frames.entries())
    expect(Math.hypot(shift[0] - shifts[k][0], shift[1] - shifts[k][1])).toBeLessThan(0.25);
  expect(decibels((await rendered(bytes)).data, image.data)).toBeGreaterThan(70);
});

test('nir has affine motion and point samples, and its Fourier scale is the best on held-out frames', async () => {
  const { metrics } = await superResolve(frames, { ...small, model: 'nir', loss: 'gnll', steps: 100 });
  const best = metrics.training.trials.reduce((a, b) => (b.psnr > a.psnr ? b : a));
  expect(metrics.settings).toMatchObject({ blur: 'point', directAlignment: false, fourierScale: best.setting });
  // A flat grey scores 15 dB.
  expect(metrics.psnr.model).toBeGreaterThan(20);
});

test('opens a model of format 1', async () => {
  const { card, data } = await rendered(join(root, 'test/fixtures/format-1/superres.onnx'));
  expect(card).toMatchObject({ kind: 'superres', grid: [32, 24], channels: 1 });
  expect(decibels(data, photograph(scene, { size: [16, 12], channels: 1, zoom: 2 }).data)).toBeGreaterThan(32);
});
