// onnxruntime's own WebGPU provider, on a software adapter, against its CPU provider.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { decodeNpy } from '../../formats/npy.ts';
import { expectClose } from '../support/arrays.ts';
import { entry } from '../support/cli.ts';
import { needWebGpu, root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

function node(context, ...args) {
  const options = { cwd: root, env: needWebGpu(context), encoding: 'utf8', maxBuffer: 1 << 26 };
  const result = spawnSync(process.execPath, args, options);
  expect(result.status, `${result.signal} ${result.stderr}`).toBe(0);
  return result;
}

const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

const fixtures = 'test/fixtures/released';

it.for([
  ['surrogate', 6, `${fixtures}/scan.npy ${fixtures}/scan.csv --variant modal --ensemble 1`],
  ['burst', 3, `${fixtures}/picture.png --variant small-denoise-gray --batch 1 --crop 8`],
])(
  'a %s has for %i steps the losses that it has on the CPU',
  { timeout: 600_000 },
  ([method, steps, given], context) => {
    const [cpu, webgpu] = ['cpu', 'webgpu'].map((device) => {
      const output = join(folder, `${method}-${device}`);
      const args = `train ${method} ${given} --steps ${steps} --threads 1 --device ${device}`.split(' ');
      expect(node(context, entry, ...args, '-o', `${output}.onnx`).stderr).toContain(`the onnx engine, ${device}.`);
      const rows = readFileSync(`${output}.loss.csv`, 'utf8').trim().split('\n');
      return rows.slice(1).map((row) => Number(row.split(',')[4]));
    });
    expect(new Set(cpu).size).toBe(steps);
    expectClose(webgpu, cpu, 1e-3 * largest(cpu));
  },
);

it('every kind of model gives what it gives on the CPU', { timeout: 600_000 }, (context) => {
  const script = `
    import { readFileSync } from 'node:fs';
    import { openBurstModel, openField, render, restore } from 'fieldcast/runtime';
    import { nodeBackend } from './dist/runtime/node/backend.js';
    async function field(bytes, backend) {
      const model = await openField(bytes, backend);
      const { data } = await render(model, { size: model.card.grid.map(() => 7) });
      await model.close();
      return data;
    }
    async function burst(bytes, backend) {
      const model = await openBurstModel(bytes, backend);
      const shape = [3, model.channels, 16, 16];
      const data = new Float32Array(768 * model.channels).map(
        (_, i) => 0.3 + 0.2 * Math.sin(i % 256) + 0.02 * Math.sin(i * i));
      const { image } = await restore(model, { data, shape }, { noise: { read: 0.02, shot: 0.005 } });
      await model.release();
      return image.data;
    }
    const backends = [await nodeBackend({ device: 'cpu', threads: 1 }), await nodeBackend({ device: 'webgpu' })];
    const results = {};
    for (const path of process.argv.slice(1)) {
      const run = path.startsWith('models') ? burst : field;
      results[path] = {};
      for (const backend of backends) results[path][backend.device] = [...(await run(readFileSync(path), backend))];
    }
    console.log(JSON.stringify(results));`;
  const paths = [
    ...['surrogate', 'volume', 'mrnet', 'canvas', 'superres'].map((kind) => `test/fixtures/format-1/${kind}.onnx`),
    ...['denoise-gray', 'sr'].map((task) => `models/small-${task}.onnx`),
  ];
  const results = JSON.parse(node(context, '--input-type=module', '-e', script, ...paths).stdout);
  for (const path of paths) {
    const { cpu, webgpu } = results[path];
    // A missing voxel is NaN, which JSON makes null.
    expect(webgpu.map(Number.isFinite), path).toEqual(cpu.map(Number.isFinite));
    expect(largest(cpu), path).toBeGreaterThan(0);
    expectClose(webgpu.map(Number), cpu.map(Number), 1e-3 * largest(cpu));
  }
});

it('a provider that starts but cannot run leads to the CPU, with one line', (context) => {
  // WebGPU stands in for CUDA, the only one that is tried unasked. It is given no inputs, so its own run fails.
  const preload = join(folder, 'spoilt.cjs');
  writeFileSync(
    preload,
    `const { InferenceSession } = require('node:module').createRequire(process.argv[1])('onnxruntime-node');
     const { create } = InferenceSession;
     InferenceSession.create = async (model, options) => {
       if (!JSON.stringify(options).includes('cuda')) return create(model, options);
       const session = await create(model, { executionProviders: ['webgpu'] });
       const run = session.run.bind(session);
       return Object.assign(session, { run: () => run({}) });
     };`,
  );
  const [spoilt, cpu] = ['auto', 'cpu'].map((device) => {
    const output = join(folder, `${device}.npy`);
    const args = ['render', 'test/fixtures/format-1/surrogate.onnx', '-o', output, '--device', device];
    const { stderr } = node(context, '--require', preload, entry, ...args);
    return { lines: stderr.split('\n'), values: decodeNpy(readFileSync(output), output).data };
  });
  const added = spoilt.lines.filter((line) => !cpu.lines.includes(line) && !line.includes('auto.npy'));
  expect(added).toEqual([expect.stringMatching(/^CUDA starts, but cannot run \(.+\), so the CPU is used\.$/)]);
  expect(spoilt.values).toEqual(cpu.values);
});
