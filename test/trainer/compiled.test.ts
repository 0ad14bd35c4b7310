import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as tf from '@tensorflow/tfjs-core';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { trace } from '../../exporter/trace.ts';
import { Random } from '../../numerics/random.ts';
import { arrayOf, dense, initDense, initStack, meanSquare, stack } from '../../trainer/core/layers.ts';
import { Run } from '../../trainer/core/run.ts';
import { flatten } from '../../trainer/core/weights.ts';
import { build, cacheFolder, findCompiler } from '../../trainer/engines/compiled/compiler.ts';
import { emit } from '../../trainer/engines/compiled/emit.ts';
import { lower } from '../../trainer/engines/compiled/lower.ts';
import { expectClose } from '../support/arrays.ts';
import { computeCompiled } from '../support/compiled.ts';
import { needCompiler, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();
beforeEach(needCompiler);
afterEach(() => vi.unstubAllEnvs());

const random = new Random('weights');
const weights = { ...initStack('layer', [1, 40, 40], random), ...initDense('head', 40, 1, random) };
const problem = {
  weights,
  batch(source) {
    const x = arrayOf([4096, 1], () => source.uniform(-1, 1));
    return { x, y: arrayOf([4096, 1], (i) => Math.sin(3 * x.data[i])) };
  },
  loss: (tensors, { x, y }) => meanSquare(dense(tensors, 'head', stack(tensors, 'layer', x, tf.sin)), y),
  split: { axes: { x: 0, y: 0 }, parts: 2 },
  optimiser: { learningRate: 0.003 },
};

async function train(options, changes = {}, stopAt = 0) {
  const said = [];
  const stop = new AbortController();
  let steps = 0;
  const reporter = { message: (text) => said.push(text), progress: () => ++steps === stopAt && stop.abort() };
  const all = { backend: 'compiled', threads: 1, reporter, signal: stop.signal, ...options };
  const method = async (run) => ({ ...(await run.fit('only', 1, { ...problem, ...changes })), ...run.summary });
  const fit = await Run.with(all, {}, method).catch((error) => {
    if (!stop.signal.aborted) throw error;
  });
  return { weights: fit && flatten(fit.weights), engine: fit?.engine, said };
}

describe('the compiled engine', () => {
  it('gives the same weights on any number of threads', async () => {
    expect((await train({ steps: 500, threads: 3 })).weights).toEqual((await train({ steps: 500 })).weights);
  });

  it('shares checkpoints with onnxruntime', async () => {
    const options = { steps: 20, checkpoint: join(folder, 'run.checkpoint'), resume: true };
    await train(options, {}, 6);
    await train({ ...options, backend: 'onnx' }, {}, 6);
    const resumed = await train(options);
    expect(resumed.said[0]).toMatch(/Resuming/);
    expectClose(resumed.weights, (await train({ steps: 20 })).weights, 1e-4);
  });

  it('lets a timer stop it, as Ctrl-C does', async () => {
    const stop = new AbortController();
    const reporter = { progress: () => void setTimeout(() => stop.abort()) };
    await expect(train({ steps: 500, signal: stop.signal, reporter })).rejects.toThrow('Stopped');
  });

  it('shows a NaN as divergence', async () => {
    const batch = (source) => ({ ...problem.batch(source), x: arrayOf([4096, 1], (i) => (i === 77 ? Number.NaN : 0)) });
    await expect(train({ steps: 5 }, { batch })).rejects.toThrow(/diverged/);
  });

  it('leaves a graph that it cannot take to onnxruntime, and says so', async () => {
    const loss = (tensors, batch) => tf.add(problem.loss(tensors, batch), tf.max(tf.cumsum(batch.y)));
    const { weights: trained, engine, said } = await train({ steps: 3 }, { loss });
    expect([engine, (await train({ steps: 3 })).engine]).toEqual(['onnx', 'compiled']);
    expect(said[1]).toMatch(/runs on the onnx engine.*running sum of 2048/);
    expect(trained).toEqual((await train({ steps: 3, backend: 'onnx' }, { loss })).weights);
  });

  it('refuses an index outside its table', async () => {
    const inputs = { table: arrayOf([3, 2], (i) => i), rows: arrayOf([2], (i) => 3 * i) };
    const run = ({ table, rows }) => ({ picked: tf.gather(table, tf.cast(rows, 'int32')) });
    await expect(computeCompiled(inputs, run)).rejects.toThrow(/outside its table/);
  });

  it('writes the same source whatever things are called', () => {
    const sourceWith = (name) => {
      const run = (inputs) => ({
        [`${name} out`]: dense(
          { [`${name}_weight`]: inputs[name], [`${name}_bias`]: inputs[name] },
          name,
          inputs[name],
        ),
      });
      const { steps } = lower(trace({ inputs: { [name]: [2, 2] }, run, target: 'compiled' }));
      return emit(steps, { lanes: 4, registers: 16 }).source;
    };
    expect(sourceWith('beam */ "width"')).toBe(sourceWith('x'));
  });
});

describe('auto', () => {
  const auto = async (budget, changes?) => (await train({ backend: 'auto', ...budget }, changes, 1)).said;

  it('builds only where the budget repays it', async () => {
    expect(await auto({ steps: 100 })).toEqual(['Training on the onnx engine, cpu.']);
    expect(await auto({ time: 100 })).toEqual(['Training on the compiled engine, cpu.']);
    expect((await auto({ time: 100 }, { maxSteps: 50 }))[1]).toMatch(/too short to repay a build/);
  });

  it.each([
    ['FIELDCAST_CC', join(folder, 'no-compiler'), /not on the PATH/],
    ['XDG_CACHE_HOME', import.meta.filename, /ENOTDIR/],
  ])('takes onnxruntime when %s is of no use, where asking by name is an error', async (name, value, cause) => {
    vi.stubEnv(name, value);
    expect(await auto({ time: 100 })).toEqual([expect.stringMatching(cause), 'Training on the onnx engine, cpu.']);
    await expect(train({ steps: 1 })).rejects.toThrow(cause);
  });

  it('says nothing of a compiler that nobody named, if there is none', async () => {
    vi.stubEnv('FIELDCAST_CC', ' ');
    vi.stubEnv('PATH', folder);
    expect(await auto({ time: 100 })).toEqual(['Training on the onnx engine, cpu.']);
  });

  it('takes a compiler behind a launcher, and quotes its error', async () => {
    const script = join(folder, 'my cc');
    writeFileSync(script, 'echo "In function f:" >&2; echo "f.c:1: error: $2 is full" >&2; exit 1');
    await expect(findCompiler(`sh "${script}" gcc`)).rejects.toThrow('sh failed: f.c:1: error: -O1 is full');
  });
});

describe('the cache', () => {
  beforeEach(() => void vi.stubEnv('XDG_CACHE_HOME', mkdtempSync(join(folder, 'cache-'))));
  const program = lower(trace({ inputs: { x: [3] }, run: ({ x }) => ({ y: tf.neg(x) }), target: 'compiled' }));

  it('keeps one build for jobs that race, and uses it again', async () => {
    const compiler = await findCompiler();
    const [{ path }] = await Promise.all([1, 2, 3].map(() => build(compiler, program)));
    const { ino } = statSync(path);
    await build(compiler, program);
    expect([readdirSync(dirname(path)).length, statSync(path).ino]).toEqual([1, ino]);
    expect((await build({ ...compiler, macros: 'another processor' }, program)).path).not.toBe(path);
  });

  it('replaces a build that was cut short, and removes old ones beyond its size', async () => {
    const compiler = await findCompiler();
    const whole = (await build(compiler, program)).path;
    const name = basename(whole);
    vi.stubEnv('XDG_CACHE_HOME', mkdtempSync(join(folder, 'cache-')));
    mkdirSync(cacheFolder(), { recursive: true });
    writeFileSync(join(cacheFolder(), name), readFileSync(whole).subarray(0, 5000));
    for (const day of [1, 2]) {
      const path = join(cacheFolder(), `day${day}`);
      writeFileSync(path, '');
      truncateSync(path, 40e6);
      utimesSync(path, 86400 * day, 86400 * day);
    }
    expect(statSync((await build(compiler, program)).path).size).toBe(statSync(whole).size);
    expect(readdirSync(cacheFolder()).sort()).toEqual([name, 'day2'].sort());
  });
});
