/** What `speed.ts` times: each job in fieldcast, the arguments of its twin in PyTorch, and its multiply-adds. */
import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../exporter/field.ts';
import { product } from '../../formats/array.ts';
import { Random } from '../../numerics/random.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { openModel, renderTiles } from '../../runtime/node/index.ts';
import { arrayOf, dense, initDense, initStack, meanSquare, stack } from '../../trainer/core/layers.ts';
import type { Problem } from '../../trainer/core/problem.ts';
import { Run } from '../../trainer/core/run.ts';
import type { BackendName } from '../../trainer/engines/choose.ts';
import { exampleFrom } from '../../trainer/methods/burst/data/examples.ts';
import { burstProblem } from '../../trainer/methods/burst/fit/train.ts';
import { presets } from '../../trainer/methods/burst/model/presets.ts';
import { initialWeights } from '../../trainer/methods/burst/model/start.ts';
import { median } from '../support.ts';

export interface Job {
  name: string;
  rival: (string | number)[];
  /** In matrix products and convolutions. */
  multiplyAdds: number;
  milliseconds(backend: BackendName): Promise<number>;
}

const SECONDS = 3;
const random = new Random(0);

function sineWeights(inputs: number, width: number): Arrays {
  return {
    ...initStack('layer', [inputs, width, width, width, width], random),
    ...initDense('head', width, 1, random),
  };
}

function sineNetwork(weights: Record<string, tf.Tensor>, coords: tf.Tensor): tf.Tensor {
  return dense(weights, 'head', stack(weights, 'layer', coords, tf.sin));
}

async function timeSteps(problem: Problem, backend: BackendName): Promise<number> {
  const batch = await problem.batch(random, 0, 0);
  const stamps: number[] = [];
  const stop = new AbortController();
  const progress = (): void => {
    stamps.push(performance.now());
    if (stamps.length > 8 && performance.now() - stamps[3] > 1000 * SECONDS) stop.abort();
  };
  await Run.with({ time: 3600, backend, signal: stop.signal, reporter: { progress } }, {}, (run) =>
    run.fit('step', 1, { ...problem, batch: () => batch }),
  ).catch((error) => {
    if (!stop.signal.aborted) throw error;
  });
  return median(stamps.slice(4).map((stamp, i) => stamp - stamps[i + 3]));
}

function stepJob(width: number, rows: number): Job {
  const problem: Problem = {
    weights: sineWeights(3, width),
    batch: () => ({
      coords: arrayOf([rows, 3], () => random.uniform(-1, 1)),
      target: arrayOf([rows, 1], () => random.uniform()),
    }),
    loss: (weights, { coords, target }) => meanSquare(sineNetwork(weights, coords), target),
    split: { axes: { coords: 0, target: 0 }, parts: rows / 1024 },
    optimiser: { learningRate: 1e-4 },
  };
  return {
    name: `step, 4 x ${width}, batch ${rows}`,
    rival: ['step', width, rows],
    multiplyAdds: 3 * rows * (3 * width + 4) * width,
    milliseconds: (backend) => timeSteps(problem, backend),
  };
}

function burstJob(): Job {
  const preset = presets['small-denoise-color'];
  const { batch, frames, crop, design } = preset;
  const weights = initialWeights(design, 0);
  const uses = (name: string): number =>
    /^(decoder|start)/.test(name) ? 1 : /^formation/.test(name) ? 7 * frames : frames;
  const perPixel = Object.entries(weights).reduce((sum, [name, { data }]) => sum + uses(name) * data.length, 0);
  const photo = { data: new Uint8Array(3 * 200 * 200).map(() => random.integer(256)), size: [200, 200], channels: 3 };
  return {
    name: 'step, small-denoise-color',
    rival: ['burst', batch, frames, crop],
    multiplyAdds: 3 * batch * crop * crop * perPixel,
    milliseconds: async (backend) =>
      timeSteps(
        await burstProblem(preset, weights, async (source) => exampleFrom(preset, photo, source), random),
        backend,
      ),
  };
}

function renderJob(width: number, size: number[]): Job {
  return {
    name: `render ${size.join(' x ')}, 4 x ${width}`,
    rival: ['render', width, size.join('x')],
    multiplyAdds: product(size) * (3 * width + size.length + 1) * width,
    async milliseconds() {
      const model = await openModel(
        exportField({
          card: { kind: 'sine', grid: size, channels: 1, params: [], range: [-1, 1], quality: {}, recipe: {} },
          weights: sineWeights(size.length, width),
          forward: (weights, coords) => ({ value: tf.expandDims(sineNetwork(weights, coords), 0) }),
        }),
      );
      const values = new Float32Array(product(size));
      const times: number[] = [];
      for (const end = performance.now() + 1000 * SECONDS; performance.now() < end; ) {
        const start = performance.now();
        for await (const { first, value } of renderTiles(model)) values.set(value, first);
        times.push(performance.now() - start);
      }
      await model.close();
      return median(times);
    },
  };
}

export const jobs: Job[] = [
  stepJob(256, 8192),
  stepJob(64, 16384),
  burstJob(),
  ...[256, 64].flatMap((width) => [renderJob(width, [1024, 1024]), renderJob(width, [256, 256, 256])]),
];
