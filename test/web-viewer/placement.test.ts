// Each kind of model must run wholly on WebGPU. A node left on the CPU costs a round trip for every tile.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { gridCoords } from '../../numerics/image/grid.ts';
import { cutModel, onnx, readModelFile } from '../../runtime/model/file.ts';
import { createCanvas, trainSurrogate } from '../../trainer/index.ts';
import { superResolve } from '../../trainer/methods/superres/fit/train.ts';
import { spotModel, spotValue } from '../support/fields.ts';
import { root } from '../support/needs.ts';
import { burstOf, discs, shiftsOf } from '../trainer/superres/support.ts';
import { host } from './browser.ts';
import { browserPages } from './support.ts';

const open = browserPages();

async function surrogate(options) {
  const params = Array.from({ length: 24 }, (_, i) => ({ dx: 8 * Math.sin(i), dy: 8 * Math.cos(2.3 * i) }));
  const coords = gridCoords([16, 16]);
  const data = new Float32Array(24 * 256).map((_, i) =>
    spotValue(coords[2 * (i % 256)], coords[2 * (i % 256) + 1], params[i >> 8]),
  );
  const images = { data, shape: [24, 16, 16] };
  return (await trainSurrogate({ images, params }, { steps: 2, backend: 'onnx', ...options })).bytes;
}

async function superres(options) {
  const frames = burstOf(discs(1), shiftsOf(3), { channels: 1 });
  return (await superResolve(frames, { scale: 2, steps: 2, backend: 'onnx', ...options })).bytes;
}

const stored = (name) => readFileSync(join(root, 'test/fixtures/format-1', name));
const canvas = async (options) => (await createCanvas({ seed: 0, width: 4, init: 'normal', ...options })).toOnnx();

/** A new kind of model adds a line here: a function that gives the bytes of a small one. */
const kinds = {
  superres: () => superres({}),
  'superres network': () => superres({ preset: 'paper', networkHiddenDim: 16 }),
  siren: () => surrogate({ variant: 'siren' }),
  tanh: () => surrogate({ variant: 'tanh' }),
  modal: () => surrogate({ variant: 'modal' }),
  kernel: () => surrogate({ variant: 'kernel' }),
  wave: () => surrogate({ variant: 'wave' }),
  ensemble: () => surrogate({ variant: 'modal', ensemble: 2 }),
  denoiser: () => readFileSync(join(root, 'models/small-denoise-color.onnx')),
  raw: () => readFileSync(join(root, 'models/small-sr.onnx')),
  volume: () => stored('volume.onnx'),
  mrnet: () => stored('mrnet.onnx'),
  'canvas, mlp': () => canvas({ size: [8, 8, 8], fourier: 2 }),
  'canvas, conv': () => canvas({ network: 'conv' }),
  'canvas, ws': () => canvas({ network: 'ws', nodes: 40, activations: 'random' }),
  'canvas, simple': () => canvas({ network: 'simple' }),
  'canvas, siren': () => canvas({ network: 'siren' }),
};

/** The graphs that the page draws with: the whole one for tiles, and its two halves for previews. */
function graphsOf(bytes) {
  const file = readModelFile(bytes, 'model');
  const outputs = file.graph.output.map(({ name }) => name);
  const kept = file.positionTensors;
  return [cutModel(file, outputs), ...(kept.length > 0 ? [cutModel(file, kept), cutModel(file, outputs, kept)] : [])];
}

/** What the host gives as graph/0, graph/1 and so on. */
let offered = [];

/** The copies between GPU and CPU that onnxruntime logs as it plans the graphs. */
async function copiesIn(page, graphs) {
  offered = graphs;
  // The log is sifted in the page, since it has thousands of lines.
  // Sessions are kept: the last takes the device with it.
  const copies = await page.evaluate(
    `(async () => {
      const copies = [];
      globalThis.collect = (...words) => copies.push(...(words.join(' ').match(/Add Memcpy.*/) ?? []));
      for (const level of ['log', 'info', 'warn', 'error']) console[level] = (...words) => collect(...words);
      const ort = await import('./ort.webgpu.min.mjs');
      ort.env.logLevel = 'info';
      for (let index = 0; index < ${graphs.length}; index++) {
        await ort.InferenceSession.create('graph/' + index, { executionProviders: ['webgpu'], logSeverityLevel: 1 });
      }
      return copies;
    })()`,
  );
  // A free axis's length is known on the CPU. Sending it up waits for nothing.
  return copies.filter((copy) => !/FromHost after constant_\d+_size_/.test(copy));
}

test('no kind of model needs a copy between GPU and CPU', async (context) => {
  const answer = (path) => (/^(index|graph)/.test(path) ? { body: offered[path.split('/')[1]] ?? '' } : undefined);
  const server = await host(join(root, 'node_modules/onnxruntime-web/dist'), { answer });
  context.onTestFinished(server.close);
  const page = await open(context, server.url);

  // WebGPU has no Round, which proves that a copy would be seen.
  const control = onnx.ModelProto.decode(spotModel());
  control.graph.node.find(({ opType }) => opType === 'Exp').opType = 'Round';
  expect(await copiesIn(page, graphsOf(onnx.ModelProto.encode(control).finish()))).not.toEqual([]);

  for (const [kind, make] of Object.entries(kinds))
    expect.soft(await copiesIn(page, graphsOf(await make())), kind).toEqual([]);
});
