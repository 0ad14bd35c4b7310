// A program that uses tfjs itself must find it as it left it. Each case is a new process, since imports happen once.
import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { needTensorflow, root } from '../support/needs.ts';

const host = `
  import * as tf from '@tensorflow/tfjs';
  const [backend, fixtures] = [process.argv[1], 'test/fixtures/released/'];
  await tf.setBackend('cpu');
  const kernels = ['SplitV', 'GatherV2', 'UnsortedSegmentSum'];
  // One gradient is the program's own, and must not be put back to tfjs's either.
  tf.registerGradient({ ...tf.getGradient('SplitV') });
  const gradients = kernels.map(tf.getGradient);
  const seen = {};
  const look = (moment) => {
    const replaced = kernels.filter((name, i) => tf.getGradient(name) !== gradients[i]);
    seen[moment] = { replaced, prod: tf.env().getBool('PROD'), backend: tf.getBackend() };
  };

  const [{ trainCanvas }, { openModel }] = await Promise.all(
    ['trainer', 'runtime', 'exporter', 'server'].map((subpath) => import('fieldcast/' + subpath)),
  );
  look('imported');
  const reporter = { progress: () => look('between steps') };
  const { bytes } = await trainCanvas(fixtures + 'picture.png', { width: 8, steps: 3, backend, threads: 1, reporter });
  look('trained');
  const model = await openModel(bytes);
  await model.close();
  console.log(JSON.stringify({ seen, device: model.device, tf32: process.env.NVIDIA_TF32_OVERRIDE }));`;

it.for([
  ['onnx', undefined],
  ['onnx', '1'],
  ['tensorflow', '1'],
])('importing, and training on %s, leave a program as it was (NVIDIA_TF32_OVERRIDE=%s)', ([engine, given], context) => {
  if (engine === 'tensorflow') needTensorflow(context);
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', host, engine], {
    cwd: root,
    env: { ...process.env, NVIDIA_TF32_OVERRIDE: given },
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  const { seen, device, tf32 } = JSON.parse(stdout);
  const untouched = { replaced: [], prod: false, backend: 'cpu' };
  expect(seen).toEqual({ imported: untouched, 'between steps': untouched, trained: untouched });
  expect(tf32).toBe(given ?? (device === 'cuda' ? '0' : undefined));
  // tfjs prints this once anything is computed on its CPU backend, which nothing of ours should do.
  expect(stderr).not.toMatch(/Hi, looks like/);
});
