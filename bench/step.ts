/** One Adam step of a sine network, beside PyTorch. Usage: step.ts [onnx|tensorflow] */
import * as tf from '@tensorflow/tfjs';
import { Random } from '../runtime/random.ts';
import type { BackendName } from '../trainer/engines/choose.ts';
import { arrayOf, dense, initDense, initStack, meanSquare, stack } from '../trainer/layers.ts';
import { Run } from '../trainer/run.ts';
import { median, rival } from './support.ts';

const SECONDS = 3;
const backend = (process.argv[2] ?? 'auto') as BackendName;

async function ours(width: number, rows: number): Promise<number> {
  const random = new Random(0);
  const batch = {
    coords: arrayOf([rows, 3], () => random.uniform(-1, 1)),
    target: arrayOf([rows, 1], () => random.uniform()),
  };
  const stamps: number[] = [];
  await Run.with({ time: SECONDS, backend, reporter: { progress: () => stamps.push(performance.now()) } }, {}, (run) =>
    run.fit('step', 1, {
      weights: {
        ...initStack('layer', [3, width, width, width, width], random),
        ...initDense('head', width, 1, random),
      },
      batch: () => batch,
      loss: (weights, { coords, target }) =>
        meanSquare(dense(weights, 'head', stack(weights, 'layer', coords, tf.sin)), target),
      split: { axes: { coords: 0, target: 0 }, parts: rows / 1024 },
      optimiser: { learningRate: 1e-4 },
    }),
  );
  return median(stamps.slice(4).map((stamp, i) => stamp - stamps[i + 3]));
}

const table = [];
for (const [width, rows] of [
  [256, 8192],
  [64, 16384],
]) {
  const [fieldcast, pytorch] = [await ours(width, rows), rival<number>('torch_step.py', width, rows, SECONDS)];
  table.push({
    network: `4 x ${width}, batch ${rows}`,
    'fieldcast ms': +fieldcast.toFixed(1),
    'PyTorch ms': +pytorch.toFixed(1),
    'speed ratio': +(pytorch / fieldcast).toFixed(2),
  });
}
console.table(table);
