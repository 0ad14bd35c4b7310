import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { encodeNpy } from '../../../formats/npy.ts';
import { checkRenderingPath } from '../../../runtime/node/sources.ts';
import { serve } from '../../../server/index.ts';
import { evaluate, runVolumeTask, submitVolumes, trainVolumes } from '../../../trainer/index.ts';
import { makePlan } from '../../../trainer/methods/volume/fit/planning.ts';
import { call } from '../../server/client.ts';
import { need, scratchFolder } from '../../support/needs.ts';
import { blob, decode, GRID, largestError, quick, writeDataset } from './support.ts';

const scratch = scratchFolder();
const at = (...names) => join(scratch, ...names);
const brief = { ...quick, adaptSteps: 4, outerSteps: 1 };
afterEach(() => vi.unstubAllEnvs());

test('a finished volume whose source has changed is not resumed, even with a note of the first release', async () => {
  const source = writeDataset(at('changing'), [blob(0), blob(1)]);
  const options = { ...brief, method: 'scratch', output: at('stale'), resume: true };
  await trainVolumes(source, options);
  const note = at('stale/work/volume-1.json');
  for (const isOld of [false, true]) {
    if (isOld)
      writeFileSync(note, JSON.stringify({ ...JSON.parse(readFileSync(note, 'utf8')), fingerprint: undefined }));
    writeDataset(source, [blob(0), blob(1)]);
    await trainVolumes(source, options);
    writeDataset(source, [blob(0), blob(1).with(5, isOld ? 2000 : 1001)]);
    await expect(trainVolumes(source, options)).rejects.toThrow(/default-2.raw has changed since/);
    await expect(runVolumeTask(options.output, 'gather')).rejects.toThrow(/has changed since/);
  }
});

test('each data set in one folder keeps its own start', async () => {
  const [first, second, third] = ['a', 'b', 'c'].map((name, i) =>
    writeDataset(at(name), [blob(i), blob(i + 5)], { name }),
  );
  const options = { ...brief, output: at('shared') };
  await trainVolumes(first, options);
  const start = readFileSync(at('shared/work/start.onnx'));
  await trainVolumes(second, options);
  const messages = [];
  const reporter = { message: (text) => messages.push(text) };
  const reusing = { ...options, outerSteps: undefined, train: false, reporter };
  const startOf = async (source) => readFileSync((await makePlan(source, reusing)).from);
  expect([(await startOf(first)).equals(start), (await startOf(second)).equals(start), messages]).toEqual([
    true,
    false,
    [],
  ]);
  await startOf(third);
  expect(messages).toEqual([expect.stringMatching(/^Warning: No start is saved under this data's name/)]);
});

test('a start that is better as a file than what training makes of it is kept', async () => {
  const volume = { data: blob(), shape: GRID.toReversed() };
  const output = at('good.onnx');
  const good = await trainVolumes(volume, { ...quick, adaptSteps: 300, bits: 32, output });
  for (const learningRate of [1e-2, 3e-4]) {
    const again = await trainVolumes(volume, {
      threads: 1,
      adaptSteps: 2,
      bits: 32,
      learningRate,
      from: output,
      output,
    });
    expect(again.psnr).toBeGreaterThanOrEqual(good.psnr);
  }
});

test('a card without sources knows its volume from an earlier rendering of it', async () => {
  const [source, decoded] = [at('source.raw'), at('decoded.raw')];
  writeFileSync(source, blob());
  const { bytes, card } = await trainVolumes(source, { ...brief, size: GRID, maxError: 0.01, output: at('old.onnx') });
  writeFileSync(decoded, await decode(bytes));
  const old = { ...card, recipe: { ...card.recipe, sources: undefined } };
  await expect(checkRenderingPath(old, source)).rejects.toThrow(/holds data that the model was made from/);
  await checkRenderingPath(old, decoded);
});

test("the bound leaves room for another backend's rounding", async () => {
  const data = blob().map((value) => value - 1000);
  const options = { ...brief, maxError: 0.01, output: at('bound.onnx') };
  const error = largestError(
    data,
    await decode((await trainVolumes({ data, shape: GRID.toReversed() }, options)).bytes),
  );
  // Backends differ by up to 2e-5 of the range, which is 50.
  expect(error).toBeLessThan(0.01 - 0.00095);
  expect(error).toBeGreaterThan(0.008);
});

test('a long series is split into arrays, and a folder whose jobs have not ended is refused', async (context) => {
  need(context, process.platform !== 'win32', 'it needs sh');
  mkdirSync(at('bin'));
  const commands = {
    sbatch: `echo "$*" >>'${at('calls')}'; wc -l <'${at('calls')}'`,
    squeue: `cat '${at('queue')}'`,
    scontrol: 'echo "MaxArraySize            = 2"',
  };
  for (const [name, body] of Object.entries(commands))
    writeFileSync(at('bin', name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  vi.stubEnv('PATH', `${at('bin')}${delimiter}${process.env.PATH}`);
  const source = writeDataset(at('long'), new Array(5).fill(blob()));
  const options = { ...brief, output: at('queued') };
  expect((await submitVolumes(source, options)).jobs).toEqual({
    pretrain: '1',
    adapt: '2',
    'adapt-2': '3',
    'adapt-4': '4',
    gather: '5',
  });
  expect(readFileSync(at('calls'), 'utf8')).toMatch(
    /array=0-1 .*afterok:1 .*adapt.sh 0\n.*array=0-1 .*adapt.sh 2\n.*array=0 .*adapt.sh 4\n.*afterany:2:3:4 gather.sh/,
  );

  const plan = readFileSync(at('queued/work/plan.json'), 'utf8');
  writeFileSync(at('queue'), '4\n5\n');
  for (const start of [submitVolumes, trainVolumes]) {
    await expect(start(source, { ...options, tsRange: [0, 2] })).rejects.toThrow(/have not ended.*scancel 4 5$/);
  }
  expect(readFileSync(at('queued/work/plan.json'), 'utf8')).toBe(plan);
  writeFileSync(at('queue'), '');
  expect((await submitVolumes(source, { ...options, tsRange: [0, 2] })).jobs.gather).toBe('8');
});

test.each(['network', 'packed'])('a %s of float64 on a large offset does not pass for exact', async (variant) => {
  const volume = { data: Float64Array.from(blob(), (value) => 1e9 + (value - 1000) / 10), shape: GRID.toReversed() };
  const options = { variant, steps: 1, threads: 1, output: at(`offset-${variant}.onnx`) };
  await expect(trainVolumes(volume, { ...options, maxError: 0.01 })).rejects.toThrow(/finer than float32/);
  const { volumes } = await trainVolumes(volume, options);
  // Between 2^29 and 2^30, float32 numbers are 64 apart.
  expect(volumes[0].warnings.join()).toContain('rounded to float32, by up to 32');
});

test('voxels without data are served as they were, and are no score against a volume that has them', async () => {
  const [output, whole] = [at('gaps.onnx'), at('whole.npy')];
  const shape = GRID.toReversed();
  await trainVolumes({ data: blob().with(3, Number.NaN), shape }, { steps: 2, threads: 1, output });
  writeFileSync(whole, encodeNpy({ data: blob(), shape }));
  await expect(evaluate(output, whole)).rejects.toThrow(/no data at voxels where/);
  const { url, close } = await serve({ models: output, port: 0, workers: 1, log() {} });
  const reply = await call(`${url}/v1/models/gaps/predict`).finally(close);
  expect(reply.json().value.flatMap((value, i) => (value === null ? [i] : []))).toEqual([3]);
});
