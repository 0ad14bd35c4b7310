import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { beforeAll, describe, expect, test } from 'vitest';
import { encodeNpy } from '../../../formats/npy.ts';
import { meanSquaredError } from '../../../numerics/metrics.ts';
import { blendStages, detailFor, gridCoords, openModel, render } from '../../../runtime/node/index.ts';
import { findModels } from '../../../runtime/node/model-folder.ts';
import { trainMrNet } from '../../../trainer/index.ts';
import { spectrum } from '../../../trainer/methods/mrnet/output/spectrum.ts';
import { root, scratchFolder } from '../../support/needs.ts';

const folder = scratchFolder();
const { PI, sin, cos } = Math;
const waves = { size: [32, 32], valueAt: (x, y) => sin(PI * x) + 0.5 * cos(3 * PI * y) + 0.3 * sin(7 * PI * (x + y)) };
const tone = { size: [64], valueAt: (x) => 500 + 100 * sin(3 * PI * x) };

async function train(signal, config, options = {}) {
  const stages = [];
  const messages = [];
  const reporter = { stage: (result) => void stages.push(result), message: (text) => messages.push(text) };
  const trained = await trainMrNet(signal, { config, steps: 300, threads: 1, reporter, ...options });
  return { ...trained, stages, messages, model: await openModel(trained.bytes, { threads: 1 }) };
}
const valuesOf = (model, coords) =>
  model.at(Float32Array.from(coords)).values(Float32Array.of(model.card.params[0].max));
const rms = (a, b) => Math.sqrt(meanSquaredError(a, b));

describe('an M-Net of an image', () => {
  let run = {};
  const at = async (lod) => (await render(run.model, { params: { lod } })).data;
  beforeAll(async () => {
    const config = {
      max_stages: 3,
      hidden_features: [16, 24, 48],
      omega_0: [4, 8, 16],
      decimation: false,
      pmode: 'wrap',
    };
    run = await train(waves, { ...config, batch_size: 256 }, { steps: 1500, output: join(folder, 'waves.onnx') });
  });

  test('each lod matches its own level, and no other', async () => {
    for (const { stage } of run.stages) {
      const values = await at(stage);
      const [own] = run.stages.filter((other) => other.stage === stage).map(({ truth }) => rms(values, truth.data));
      expect(own).toBeLessThan(0.04);
      for (const other of run.stages.toSpliced(stage - 1, 1))
        expect(rms(values, other.truth.data)).toBeGreaterThan(4 * own);
    }
  });

  test('spectra widen stage by stage', () => {
    const widths = run.stages.map(({ prediction }) => {
      const power = spectrum(prediction).data.map((amplitude, i) => (i === 16 * 33 ? 0 : amplitude ** 2));
      const moment = power.reduce((sum, p, i) => sum + p * Math.hypot((i % 32) - 16, (i >> 5) - 16), 0);
      return moment / power.reduce((sum, p) => sum + p);
    });
    // The signal's waves have 1, 3 and 7 x sqrt(2) cycles, and powers of 1, 0.25 and 0.09.
    expect(widths[2]).toBeCloseTo((1 + 0.75 + 0.09 * 7 * Math.SQRT2) / 1.34, 1);
    expect(widths[1]).toBeLessThan(widths[2] - 0.2);
    expect(widths[0]).toBeLessThan(widths[1] - 0.05);
  });

  test('lod blends linearly, also point by point, and follows the size', async () => {
    expect(run.card.params).toEqual([{ name: 'lod', unit: '', min: 0, max: 3, default: 3 }]);
    const [two, three] = [await at(2), await at(3)];
    expect(
      rms(
        await at(2.25),
        two.map((value, i) => 0.75 * value + 0.25 * three[i]),
      ),
    ).toBeLessThan(1e-5);
    const mixed = await blendStages(run.model, gridCoords([32, 32]), (point, stage) => +(stage < 2 + (point % 2)));
    expect(
      rms(
        mixed,
        two.map((value, i) => (i % 2 ? three[i] : value)),
      ),
    ).toBeLessThan(1e-5);
    expect([64, 16, 2].map((side) => detailFor(run.card, [side, side]))).toEqual([3, 2, 1]);
  });

  test('the run folder has the pictures, and the model of each stage', async () => {
    const stage = join(folder, 'waves.run/stage-2');
    const pictures = 'gt/level gt/spectrum pred/prediction pred/spectrum pred/gradient pred/extrapolation zoom/4x';
    for (const name of pictures.split(' ')) expect(existsSync(join(stage, `${name}.png`)), name).toBe(true);
    const partial = await render(await openModel(join(stage, 'model.onnx')), { size: [32, 32] });
    expect(rms(partial.data, await at(2))).toBeLessThan(1e-6);
    expect(await findModels(join(folder, 'waves.run'), 4)).toEqual([]);
  });

  test('a stage that is added leaves the others as they were', async () => {
    const grown = await train(waves, {}, { from: run.bytes, steps: 20 });
    expect(grown.stages.map(({ stage }) => stage)).toEqual([4]);
    expect(rms((await render(grown.model, { params: { lod: 3 } })).data, await at(3))).toBeLessThan(1e-6);
  });
});

test('a periodic model tiles without a seam', async () => {
  const { model } = await train(waves, { period: 2, superposition_w0: false, max_stages: 2 }, { steps: 60 });
  const coords = gridCoords([9, 9]);
  const tile = await valuesOf(model, coords);
  expect(
    rms(
      tile,
      await valuesOf(
        model,
        coords.map((x, i) => x + (i % 2 ? -4 : 2)),
      ),
    ),
  ).toBeLessThan(1e-4);
  expect(
    rms(
      tile,
      await valuesOf(
        model,
        coords.map((x) => x + 1),
      ),
    ),
  ).toBeGreaterThan(0.1);
});

test('hermite lowers the gradient error against mse', async () => {
  // Frequencies near the samples' own let a network pass through every value and still swing between them.
  const smooth = { size: [32], valueAt: (x) => sin(PI * x) };
  const config = { max_stages: 2, filter: 'none', hidden_features: 24, omega_0: [15, 20], domain: [0, 4] };
  const errors = [];
  for (const loss_function of ['mse', 'hermite']) {
    const { model } = await train(smooth, { ...config, loss_function, sampling_scheme: 'regular' }, { steps: 600 });
    const xs = gridCoords([32]);
    const [left, right] = await Promise.all(
      [-1e-3, 1e-3].map((shift) =>
        valuesOf(
          model,
          xs.map((x) => x + shift),
        ),
      ),
    );
    errors.push(
      rms(
        right.map((value, i) => (value - left[i]) / 2e-3),
        xs.map((x) => PI * cos(PI * x)),
      ),
    );
  }
  expect(errors[1]).toBeLessThan(errors[0] / 5);
  expect(errors[1]).toBeLessThan(0.2);
});

test.each([
  { model: 'S' },
  { model: 'L', filter: 'laplace', decimation: false },
  { model: 'siren', max_stages: 1, loss_function: 'l1' },
  { filter: 'laplace', pmode: 'wrap', sampling_scheme: 'poisson' },
])('%o learns a tone in its own units', async (config) => {
  const { model } = await train(tone, { max_stages: 2, ...config }, { steps: 500 });
  const xs = gridCoords([64]);
  expect(rms(await valuesOf(model, xs), xs.map(tone.valueAt))).toBeLessThan(8);
});

test('by default a 1D model also holds between its samples', async () => {
  const { model } = await train(tone, { max_stages: 1, omega_0: 30 }, { steps: 400 });
  const between = gridCoords([63], [[-63 / 64, 63 / 64]]);
  expect(rms(await valuesOf(model, between), between.map(tone.valueAt))).toBeLessThan(4);
});

test('mirror continues the signal as its mirror image', async () => {
  const { model } = await train({ size: [32], valueAt: (x) => x * x * x }, { optim_handler: 'mirror' }, { steps: 500 });
  expect(rms(await valuesOf(model, [1.5, 2, 2.5]), [0.125, 0, -0.125])).toBeLessThan(0.05);
});

test('YCbCr is learnt, and RGB comes out', async () => {
  const data = new Uint8Array(8 * 8 * 3).map((_, i) => [200, 30, 90][i % 3]);
  const { model } = await train({ size: [8, 8], channels: 3, data }, { color_space: 'YCbCr' }, { steps: 600 });
  expect(rms((await render(model)).data, data)).toBeLessThan(3);
});

test("a user's sampler and loss are the ones that train", async () => {
  const sampler = () => gridCoords([20], [[0, 1]]);
  const loss = ({ predicted, target }) => tf.mean(tf.square(tf.add(predicted.value, target.value)));
  const { model, stages } = await train(tone, { max_stages: 1 }, { sampler, loss });
  expect(stages[0].points).toBe(20);
  expect(Math.abs((await valuesOf(model, [0.5]))[0] - 600)).toBeLessThan(5);
});

test('named options win over the config, and the learning rate is the one that trains', async () => {
  const options = {
    variant: 'L',
    stages: 2,
    learningRate: 0.02,
    steps: 60,
    output: join(folder, 'c.onnx'),
    pictures: false,
  };
  const { card, files } = await train(tone, { model: 'S', max_stages: 3 }, options);
  expect(card.recipe.config).toMatchObject({ model: 'L', max_stages: 2, lr_schedule: 'cosine' });
  const rows = readFileSync(files[2], 'utf8').trim().split('\n').slice(1);
  expect(Math.max(...rows.map((row) => Number(row.split(',')[3])))).toBeCloseTo(0.02, 3);
});

test.each([
  [{ variant: 'X' }, '"variant" is "X": use one of M, L, S, siren'],
  [{ stages: 17 }, '"stages" is 17'],
  [{ period: -1 }, '"period" is -1: give a number of 0 or more'],
  [{ learningRate: -1 }, '"learningRate" is -1'],
])('%j is refused before the signal is read', (options, message) =>
  expect(trainMrNet(join(folder, 'absent.png'), options)).rejects.toThrow(message),
);

describe("the original's YAML", () => {
  const path = join(folder, 'signal.yml');
  const yaml = (more) => `model: 'M'\npositive_freqs: False\nin_features: 1\nhidden_layers: 1\nbias: True
hidden_features: [[4, 16], [8, 32]]\nmax_stages: 2\nomega_0: 6\nperiod: 0\nattributes: ['d0', 'd1']\nlr: 1e-4
max_epochs_per_stage: [3, 5]\nbatch_size: 4 * 4\nsampling_scheme: regular
data_path: signal.npy\nlogger: wandb\ndevice: cuda\n${more}`;
  const run = (more, options) => {
    writeFileSync(path, yaml(more));
    return train(undefined, path, { steps: undefined, ...options });
  };
  const data = Float64Array.from(gridCoords([64]), tone.valueAt);
  writeFileSync(join(folder, 'signal.npy'), encodeNpy({ data, shape: [64] }));

  test('runs for its epochs, says what it does not do, and hyper.yml repeats it', async () => {
    const { stages, messages, card, bytes } = await run('diff_toll: 1', {
      output: join(folder, 'a.onnx'),
      pictures: false,
    });
    expect(stages.map(({ steps }) => steps)).toEqual([3 * 2, 5 * 4]);
    expect(card.recipe.config.omega_0).toEqual([6, 12]);
    expect(messages.join('\n')).toMatch(/"diff_toll".*nearest is "diff_tol".*logs are local.*device is cuda/s);
    const again = await train(undefined, join(folder, 'a.run/hyper.yml'), { steps: undefined });
    expect(Buffer.compare(again.bytes, bytes)).toBe(0);
  });

  test('stops at either tolerance', async () => {
    const { stages } = await run('loss_tol: [100, 0]\ndiff_tol: [0, 100]');
    expect(stages.map(({ epochs }) => epochs)).toEqual([1, 2]);
  });

  test('a stopped run resumes to the same model', async () => {
    const stop = new AbortController();
    const reporter = { progress: ({ fraction }) => fraction > 0.5 && stop.abort() };
    const checkpoint = join(folder, 'b.checkpoint');
    await expect(run('', { checkpoint, reporter, signal: stop.signal })).rejects.toThrow('Stopped');
    const [resumed, whole] = [await run('', { checkpoint, resume: true }), await run('')];
    expect(Buffer.compare(resumed.bytes, whole.bytes)).toBe(0);
  });

  test.each([
    ['batch_size: process.exit(1)', /batch_size is "process.exit\(1\)": give a whole number, or a product/],
    ['max_stages: 3', /hidden_features has 2 value\(s\) for 3 stages/],
    ['superposition_w0: no', /only a periodic network/],
    ['period: 2\nomega_0: 1', /needs 4 periodic frequencies, but omega_0 = 1 leaves 2/],
    ['in_features: 2', /in_features is 2, but .* is 1D/],
  ])('refuses %s', (more, message) => expect(run(more)).rejects.toThrow(message));
});

test('a model as first released still opens, and gives its values', async () => {
  const model = await openModel(readFileSync(join(root, 'test/fixtures/format-1/mrnet.onnx')));
  // It learnt sin(pi x).
  expect(rms(await valuesOf(model, [-0.5, 0, 0.25]), [-1, 0, Math.SQRT1_2])).toBeLessThan(0.03);
});
