import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exportPlain } from '../../../exporter/plain.ts';
import { readCard } from '../../../runtime/model/file.ts';
import { onnxBackend, openField, openModel, render } from '../../../runtime/node/index.ts';
import { evaluateVolume, trainVolumes } from '../../../trainer/index.ts';
import { makePlan } from '../../../trainer/methods/volume/fit/planning.ts';
import { firstWeights, metaPretraining, readTasks } from '../../../trainer/methods/volume/fit/problems.ts';
import { runTask } from '../../../trainer/methods/volume/fit/train.ts';
import { needData, needPython, root, scratchFolder } from '../../support/needs.ts';
import { blob, decibels, decode, GRID, largestError, quick, withFlags, writeDataset } from './support.ts';

const scratch = scratchFolder();
const series = writeDataset(
  join(scratch, 'series'),
  [0, 1, 2].map((time) => blob(time)),
);

async function one(name, data, options = {}) {
  const [source, output] = [join(scratch, `${name}.raw`), join(scratch, `${name}.onnx`)];
  writeFileSync(source, data);
  const run = await trainVolumes(source, { ...quick, dims: GRID, steps: 20, output, ...options }).catch(withFlags);
  return { ...run.volumes[0], source, output, decoded: await decode(output) };
}

describe('one volume', () => {
  test('meets its ratio with every byte counted, and reports what the file decodes to', async () => {
    const dims = [24, 20, 16];
    const truth = blob(0, dims);
    const result = await one('ratio', truth, { dims, width: undefined, depth: 3, ratio: 8, steps: 150 });
    expect(truth.byteLength / statSync(result.output).size).toBe(result.ratio);
    expect(result.ratio).toBeGreaterThanOrEqual(8);
    expect(result.ratio).toBeLessThan(8.6);
    expect(result.psnr).toBeCloseTo(decibels(truth, result.decoded), 3);
    expect(result.psnr).toBeGreaterThan(28);
    const model = await openModel(result.output);
    expect((await evaluateVolume(model, result.source)).maxError).toBeCloseTo(largestError(truth, result.decoded), 3);
    await model.close();
  });

  test('stops early at a PSNR that is met, and stores corrections for one that is not', async () => {
    const [easy, hard] = [await one('easy', blob(), { psnr: 12, steps: 600 }), await one('hard', blob(), { psnr: 60 })];
    expect(easy.steps).toBeLessThan(600);
    expect(decibels(blob(), easy.decoded)).toBeGreaterThanOrEqual(12);
    expect(decibels(blob(), hard.decoded)).toBeGreaterThanOrEqual(60);
    expect(decibels(blob(), hard.decoded)).toBeLessThan(60.5);
  });

  test('keeps a largest error on every voxel of the CT head', async (context) => {
    const folder = needData(context, 'static-volumes');
    const truth = new Int16Array(new Uint8Array(readFileSync(join(folder, 'head_64x64x93_int16.raw'))).buffer);
    const output = join(scratch, 'head.onnx');
    await trainVolumes(join(folder, 'head.nhdr'), { ...quick, steps: 20, maxError: 10, output });
    expect(largestError(truth, await decode(output))).toBeLessThanOrEqual(10);
    expect(readCard(readFileSync(output))).toMatchObject({
      grid: [64, 64, 93],
      spacing: [3.2, 3.2, 1.5],
      range: [0, 3926],
    });
  });

  test('keeps a tight bound on another backend too', async () => {
    const { output } = await one('tight', blob(), { maxError: 0.005, depth: 4, steps: 100 });
    const ort = await import('onnxruntime-web');
    ort.env.wasm.numThreads = 1;
    const model = await openField(readFileSync(output), onnxBackend(ort, 'wasm'));
    expect(largestError(blob(), (await render(model)).data)).toBeLessThanOrEqual(0.005);
    await model.close();
  });

  test('gives back NaN, infinities and fill values, and leaves them out of the range', async () => {
    const truth = blob();
    const marks = { 0: Number.NaN, 1: Number.NaN, 40: -9999, 41: Number.POSITIVE_INFINITY, 959: Math.fround(1e35) };
    Object.assign(truth, marks);
    const { decoded, output } = await one('holes', truth, { fill: -9999, maxError: 0.5 });
    for (const [i, value] of truth.entries()) {
      if (i in marks) expect(decoded[i]).toBe(value);
      else expect(Math.abs(decoded[i] - value)).toBeLessThanOrEqual(0.5);
    }
    expect(readCard(readFileSync(output)).range.map((end) => Math.round(end / 50) * 50)).toEqual([1000, 1050]);
  });

  test.each([0, -273.15, Number.NaN])('a volume that is %s throughout is exact without training', async (value) => {
    const truth = new Float32Array(960).fill(value);
    const { decoded, steps } = await one(`constant${value}`, truth, { maxError: 1e-9 });
    expect(steps).toBe(0);
    expect(decoded.map((x) => x + 0)).toEqual(truth);
  });

  test.each([undefined, 'paper'])('an axis of length 1, with the preset %s', async (preset) => {
    const dims = [12, 1, 8];
    const { decoded } = await one(`flat-${preset}`, blob(0, dims), { dims, preset, maxError: 1 });
    expect(largestError(blob(0, dims), decoded)).toBeLessThanOrEqual(1);
  });

  test('rounding to 8 bits costs under 0.3 dB, and training goes on from the rounded file', async () => {
    const options = { width: 24, depth: 3, steps: 200 };
    const [small, full] = [await one('8', blob(), options), await one('32', blob(), { ...options, bits: 32 })];
    expect(small.psnr).toBeGreaterThan(full.psnr - 0.3);
    const again = await one('again', blob(), {
      width: undefined,
      depth: undefined,
      from: small.output,
      steps: 1,
      adaptLr: 1e-9,
      bits: 16,
    });
    expect(largestError(again.decoded, small.decoded)).toBeLessThan(0.01);
  });

  test("Python's onnxruntime gives the same values", async (context) => {
    const python = needPython(context, 'onnx', 'onnxruntime');
    const { output, decoded } = await one('python', blob());
    const values = python(
      `import sys, json, numpy as np, onnx, onnxruntime as ort
onnx.checker.check_model(sys.argv[1], full_check=True)
z, y, x = np.meshgrid(*[(2 * np.arange(n) + 1) / n - 1 for n in (8, 10, 12)], indexing='ij')
coords = np.stack([x, y, z], -1).reshape(-1, 3).astype('f4')
print(json.dumps(ort.InferenceSession(sys.argv[1]).run(None, {'coords': coords})[0].ravel().tolist()))`,
      output,
    );
    expect(largestError(values, decoded)).toBeLessThan(1e-3);
  });

  test('a file as first released still opens, with its corrections and its mask', async () => {
    const decoded = await decode(join(root, 'test/fixtures/format-1/volume.onnx'));
    expect(decoded[0]).toBeNaN();
    expect(largestError(blob().slice(1), decoded.slice(1))).toBeLessThanOrEqual(0.25);
  });

  test('a plain export of it does not claim the bound that its corrections kept', () => {
    const bytes = readFileSync(join(root, 'test/fixtures/format-1/volume.onnx'));
    expect(bytes.includes('"maxError"')).toBe(true);
    expect(Buffer.from(exportPlain(bytes)).toString()).toMatch(/"quality":\{"warnings":\["A plain export lacks/);
  });

  test.each([
    [{ width: undefined, ratio: 60 }, /ratio of 60 leaves 64 bytes.*give at most/],
    [{ maxError: 1e-7 }, /finer than float32.*give at least/],
    [{ bits: 12 }, /--bits is 12: give 8, 16 or 32/],
    [{ passes: 2 }, /--steps and --passes/],
    [{ train: false }, /no saved start/],
  ])('refuses %o', async (options, message) => {
    await expect(one('refused', blob(), options)).rejects.toThrow(message);
    expect(existsSync(join(scratch, 'refused.onnx'))).toBe(false);
  });
});

describe('a series', () => {
  const options = { ...quick, outerSteps: 40, adaptSteps: 20 };
  const modelIn = (folder, index) => readFileSync(join(scratch, folder, `my-flow-default-${index}.onnx`));

  test('meta is ahead of scratch; a stopped run resumes to the same files, and so does one task alone', async () => {
    const meta = await trainVolumes(series, { ...options, output: join(scratch, 'meta') });
    const fresh = await trainVolumes(series, { ...options, method: 'scratch', output: join(scratch, 'fresh') });
    expect(meta.psnr).toBeGreaterThan(fresh.psnr + 3);
    expect(readCard(modelIn('meta', 3)).recipe.series).toEqual({ name: 'my-flow_default', step: 2 });
    expect(readFileSync(join(scratch, 'meta/volumes.csv'), 'utf8')).toMatch(/\n2,my-flow-default-3.raw,/);

    const output = join(scratch, 'stopped');
    const stopIn = async (wanted, steps) => {
      const stop = new AbortController();
      let seen = 0;
      const progress = ({ stage }) => stage === wanted && ++seen === steps && stop.abort();
      const run = trainVolumes(series, {
        ...options,
        output,
        resume: true,
        signal: stop.signal,
        reporter: { progress },
      }).catch(withFlags);
      await expect(run).rejects.toThrow(/Add --resume/);
    };
    await stopIn('pretraining', 100);
    await stopIn('my-flow-default-2.raw', 7);
    const written = statSync(join(output, 'my-flow-default-1.onnx')).mtimeMs;
    await expect(trainVolumes(series, { ...options, output, resume: true, seed: 1 })).rejects.toThrow(
      /seed was 0, not 1/,
    );
    await runTask(output, 2, { threads: 1 });
    expect((await runTask(output, 'gather', {})).unfinished).toEqual([1]);
    await trainVolumes(series, { ...options, output, resume: true });
    expect(statSync(join(output, 'my-flow-default-1.onnx')).mtimeMs).toBe(written);
    for (const index of [1, 2, 3]) expect(modelIn('stopped', index).equals(modelIn('meta', index))).toBe(true);
  });

  test("the paper's preset has its network, subsample, step counts and one range", async () => {
    const plan = await makePlan(series, { output: scratch, preset: 'paper' });
    expect(plan).toMatchObject({
      bits: 32,
      batchSize: 50_000,
      lr: 1e-4,
      fastLr: 1e-4,
      adaptLr: 1e-5,
      adaptation: { steps: 16 },
    });
    expect(plan.scale[1]).toBe(Math.max(...blob(0), ...blob(1), ...blob(2)));
    expect(Object.values(firstWeights(plan)).reduce((sum, { data }) => sum + data.length, 0)).toBe(330_241);
    const tasks = await readTasks(plan);
    expect(tasks.map(({ indices }) => [...indices.slice(0, 4), indices.length])).toEqual([
      [0, 4, 8, 48, 18],
      [0, 4, 8, 48, 18],
    ]);

    // Adam's first step moves each weight by the rate, here towards the mean of the two tasks' results.
    const { problem, stepsPerOuter } = metaPretraining(plan, tasks);
    expect(stepsPerOuter).toBe(32);
    const { memory, update } = problem.outer;
    const start = memory.slice(0, 330_241);
    expect(
      update(
        start.map((value) => value - 1),
        memory,
        0,
        0,
      )[0],
    ).toBe(start[0]);
    expect(
      update(
        start.map((value) => value + 3),
        memory,
        1,
        0,
      )[0] - start[0],
    ).toBeCloseTo(1e-4, 7);
  });
});
