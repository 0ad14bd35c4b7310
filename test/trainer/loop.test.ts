import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import * as tf from '@tensorflow/tfjs-core';
import { strFromU8, unzipSync } from 'fflate';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Random } from '../../numerics/random.ts';
import { arrayOf, dense, initDense, initStack, meanSquare, stack } from '../../trainer/core/layers.ts';
import { portions, Run } from '../../trainer/core/run.ts';
import { constant } from '../../trainer/core/schedules.ts';
import { flatten } from '../../trainer/core/weights.ts';
import { expectClose } from '../support/arrays.ts';
import { needPython, needTensorflow, root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

/** Fits sin(3 x) with a small sine network. */
function sineProblem(extra = {}, width = 8) {
  const random = new Random('weights');
  return {
    weights: { ...initStack('layer', [1, width, width], random), ...initDense('head', width, 1, random) },
    batch(source) {
      const x = arrayOf([64, 1], () => source.uniform(-1, 1));
      return { x, y: arrayOf([64, 1], (i) => Math.sin(3 * x.data[i])) };
    },
    loss: (weights, { x, y }) => meanSquare(dense(weights, 'head', stack(weights, 'layer', x, tf.sin)), y),
    split: { axes: { x: 0, y: 0 }, parts: 4 },
    optimiser: { learningRate: 0.01 },
    ...extra,
  };
}

function train(options, problem = sineProblem()) {
  return Run.with({ backend: 'onnx', threads: 1, ...options }, {}, async (run) => {
    const result = await run.fit('only', 1, problem);
    return { ...result, losses: run.history[0].log.map(({ loss }) => loss) };
  });
}

/** Two stages, the second going on from the first's best weights. Stops after `stopAt` steps, if given. */
function twoStages(options, stopAt, identity = { data: 'sine' }) {
  const stop = new AbortController();
  let steps = 0;
  const reporter = { progress: () => ++steps === stopAt && stop.abort() };
  return Run.with(
    { backend: 'onnx', threads: 1, steps: 60, signal: stop.signal, reporter, ...options },
    identity,
    async (run) => {
      const first = await run.fit(
        'first',
        0.5,
        sineProblem({ validate: async (weights) => weights.head_bias.data[0] }),
      );
      const { weights } = await run.fit('second', 1, sineProblem({ weights: first.weights }));
      return {
        weights: flatten(weights),
        steps,
        losses: run.history.flatMap(({ log }) => log.map(({ loss }) => loss)),
      };
    },
  );
}

describe('the optimiser', () => {
  it("takes the steps of PyTorch's AdamW with clipping", async (context) => {
    const python = needPython(context, 'torch');
    const expected = python(`
import json, torch
w = torch.tensor([1.0, -2.0, 0.5], requires_grad=True)
optimiser = torch.optim.AdamW([w], 0.1, betas=(0.8, 0.95), eps=1e-3, weight_decay=0.2)
for _ in range(15):
    optimiser.zero_grad(); (w ** 4).sum().backward(); torch.nn.utils.clip_grad_norm_([w], 3.0); optimiser.step()
print(json.dumps(w.tolist()))`);
    const { weights } = await train(
      { steps: 15 },
      {
        weights: { w: { data: Float32Array.of(1, -2, 0.5), shape: [3] } },
        batch: () => ({}),
        loss: ({ w }) => tf.sum(tf.square(tf.square(w))),
        optimiser: { learningRate: 0.1, beta1: 0.8, beta2: 0.95, epsilon: 1e-3, weightDecay: 0.2, clipNorm: 3 },
        schedule: constant,
      },
    );
    expectClose(weights.w.data, expected, 1e-5);
  });

  it('keeps the weights that validated best', async () => {
    const [scores, seen] = [[3, 1, Number.NaN, 2], []];
    const { weights, score } = await train(
      { steps: 40 },
      sineProblem({ validate: async (given) => scores[seen.push(given) - 1] }),
    );
    expect(score).toBe(1);
    expect(weights).toEqual(seen[1]);
  });

  describe('at too high a rate', () => {
    /** Minimises |w - 1|. From the middle on, `lateRate` multiplies the rate. */
    async function descend(start, learningRate, lateRate, extra = {}) {
      const messages = [];
      const { weights } = await train(
        { steps: 200, reporter: { message: (text) => messages.push(text) } },
        {
          weights: { w: arrayOf([1], () => start) },
          batch: () => ({}),
          loss: ({ w }) => tf.sum(tf.abs(tf.sub(w, 1))),
          optimiser: { learningRate },
          schedule: (progress) => (progress < 0.5 ? 1 : lateRate),
          ...extra,
        },
      );
      return { w: weights.w.data[0], warnings: messages.filter((text) => text.startsWith('Warning')) };
    }

    it.each([1e3, 1e30])(
      'keeps the weights of the lowest loss, and advises in the scale of the flag (x %d)',
      async (jump) => {
        const { w, warnings } = await descend(0.7, 0.007, jump, { rate: { option: 'lr', value: 0.002 } });
        expect(w).toBeCloseTo(1, 1);
        expect(warnings).toEqual([expect.stringMatching(/best weights.*`lr` below 0.002, such as 0.0002/)]);
      },
    );

    it('says nothing of a run that goes well', async () => {
      expect(await descend(0.7, 0.007, 0.1)).toEqual({ w: expect.closeTo(1, 2), warnings: [] });
    });

    it('fails if only untrained weights are left', async () => {
      await expect(descend(0, 1e30, 1)).rejects.toThrow(/diverged in the stage "only".*"learningRate" below 1e\+30/);
    });

    it.each([{}, { validate: async ({ w }) => (w.data[0] - 1) ** 2 }])('keeps a good start (%#)', async (extra) => {
      const fallback = { w: arrayOf([1], () => 1.0001) };
      const { w, warnings } = await descend(1.0001, 5, 1, { fallback, ...extra });
      expect(w).toBe(fallback.w.data[0]);
      expect(warnings).toEqual([expect.stringMatching(/The loss rose .* its start is kept/)]);
    });
  });

  describe('on a clock that each step moves by half a second', () => {
    afterEach(() => vi.restoreAllMocks());

    function clocked(onStep = () => {}) {
      const clock = { seconds: 0 };
      vi.spyOn(performance, 'now').mockImplementation(() => 1000 * clock.seconds);
      const progress = [];
      const schedule = (share) => {
        onStep(clock.seconds);
        clock.seconds += 0.5;
        return progress.push(share) && 1;
      };
      return { clock, progress, problem: sineProblem({ schedule }) };
    }

    it('spends its time budget and no more, and fits the schedule to it', async () => {
      const { clock, progress, problem } = clocked();
      await train({ time: 50 }, problem);
      expect(clock.seconds).toBeGreaterThanOrEqual(48);
      expect(clock.seconds).toBeLessThanOrEqual(50);
      expectClose([progress[0], progress[49], progress.at(-1)], [0, 0.5, 1], 0.02);
    });

    it('writes a checkpoint every ten seconds, and counts the time over a resumed run', async () => {
      const checkpoint = join(folder, 'periodic.checkpoint');
      const saved = new Set();
      const { problem } = clocked((seconds) => {
        if (existsSync(checkpoint))
          saved.add(JSON.parse(strFromU8(unzipSync(readFileSync(checkpoint))['run.json'])).seconds);
        if (seconds === 35) throw new Error('killed');
      });
      await expect(train({ time: 50, checkpoint }, problem)).rejects.toThrow('killed');
      expect([...saved]).toEqual([10.5, 21, 31.5]);
      const resumed = clocked();
      await train({ checkpoint, resume: true }, resumed.problem);
      expect(resumed.clock.seconds).toBe(49 - 31.5);
    });
  });

  it('divides a share among stages', () => {
    const next = portions(0.5);
    expectClose([next(0.4), next(0.4), next(0.2)], [0.2, 0.25, 1 / 6], 1e-12);
  });
});

describe('the engines', () => {
  it('give the same losses over 20 steps', async (context) => {
    needTensorflow(context);
    const [onnx, tensorflow] = [await train({ steps: 20 }), await train({ steps: 20, backend: 'tensorflow' })];
    expect(onnx.losses).toHaveLength(20);
    expect(onnx.losses[19]).toBeLessThan(onnx.losses[0] / 2);
    expectClose(onnx.losses.map(Math.log), tensorflow.losses.map(Math.log), 1e-4);
  });

  it('give the same weights on any number of threads', async () => {
    expect((await train({ steps: 1500, threads: 3 })).weights).toEqual((await train({ steps: 1500 })).weights);
  });

  it('hold memory flat over 5,000 steps on onnxruntime', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const [sizes, problem] = [[], sineProblem({ split: undefined }, 128)];
    let step = 0;
    const progress = () => {
      if (++step % 250 !== 0) return;
      collect();
      sizes.push(process.memoryUsage().rss);
    };
    await train({ steps: 5000, reporter: { progress } }, problem);
    // Leaking any one array of the state would add 270 MB between these two. Single readings vary by 30 MB.
    expect(sizes[19] - sizes[3]).toBeLessThan(100e6);
  });

  it('leak no tensor on TensorFlow', async (context) => {
    needTensorflow(context);
    const counts = new Set();
    const before = tf.memory().numTensors;
    await train({ steps: 30, backend: 'tensorflow', reporter: { progress: () => counts.add(tf.memory().numTensors) } });
    expect(counts.size).toBe(1);
    expect(tf.memory().numTensors).toBe(before);
  });
});

describe('resuming', () => {
  it.each([7, 30, 44])('after step %i equals an unbroken run', async (stopAt) => {
    const checkpoint = join(folder, `${stopAt}.checkpoint`);
    await expect(twoStages({ checkpoint }, stopAt)).rejects.toThrow(/Add `resume`/);
    const [resumed, unbroken] = [await twoStages({ checkpoint, resume: true }), await twoStages({})];
    expect(resumed).toEqual({ ...unbroken, steps: 60 - stopAt });
  });

  it('goes on from a checkpoint of format 1', async () => {
    const [fixture, checkpoint] = [
      join(root, 'test/fixtures/format-1/sine.checkpoint'),
      join(folder, 'old.checkpoint'),
    ];
    copyFileSync(fixture, checkpoint);
    const resumed = await twoStages({ checkpoint, resume: true });
    expect(resumed.steps).toBe(16);
    expectClose(resumed.weights, (await twoStages({})).weights, 1e-4);
  });

  it('refuses other data, another seed and a damaged file, and keeps the checkpoint', async () => {
    const checkpoint = join(folder, 'other.checkpoint');
    await expect(twoStages({ checkpoint }, 3)).rejects.toThrow(/Stopped/);
    await expect(twoStages({ checkpoint, resume: true }, 0, { data: 'x' })).rejects.toThrow(/data was "sine", not "x"/);
    await expect(twoStages({ checkpoint, resume: true, seed: 5 })).rejects.toThrow(/seed was 0, not 5/);
    expect(existsSync(checkpoint)).toBe(true);
    writeFileSync(checkpoint, 'PK');
    await expect(twoStages({ checkpoint, resume: true })).rejects.toThrow(/is damaged/);
  });
});
