import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { findModels } from '../../../runtime/node/model-folder.ts';
import { submitVolumes, trainVolumes } from '../../../trainer/index.ts';
import { arraySpec } from '../../../trainer/methods/volume/fit/slurm.ts';
import { fieldcast } from '../../support/cli.ts';
import { need, scratchFolder } from '../../support/needs.ts';
import { blob, largestError, quick, writeDataset } from './support.ts';

const scratch = scratchFolder();
const series = writeDataset(
  join(scratch, 'flow'),
  [0, 1, 2].map((time) => blob(time)),
);

test("the original's spellings train, compare and decode", async () => {
  const [models, results] = [join(scratch, 'models'), join(scratch, 'results')];
  const { json, stderr, status } = fieldcast(
    ...[
      'train',
      'volume',
      '--dataset=flow',
      `--root_data_dir=${scratch}`,
      `--model_dir=${models}`,
      `--results_dir=${results}`,
    ],
    ...['--ts_range=(1,3)', '--adapt_lr=2e-3', '--train_iterations=5', '--train=True', '--method=pretrained,scratch'],
    ...['--outer-steps=1', '--width=8', '--depth=2', '--max-error=0.1', '--threads=1', '--json'],
  );
  expect(status, stderr).toBe(0);
  expect(json().runs).toMatchObject([
    { method: 'pretrained', steps: 5 },
    { method: 'scratch', steps: 5 },
  ]);
  expect(existsSync(join(models, 'pretrained/work/start.onnx'))).toBe(true);
  const listed = await findModels(join(models, 'pretrained'), 4);
  expect(listed.map(({ name }) => name).sort()).toEqual(['my-flow-default-2', 'my-flow-default-3']);
  expect(JSON.parse(readFileSync(join(models, 'scratch/work/plan.json'), 'utf8')).adaptLr).toBe(2e-3);
  expect(readFileSync(join(models, 'comparison.csv'), 'utf8')).toMatch(/\nmy-flow_default,pretrained,2,5,/);
  expect(readdirSync(join(results, 'scratch'))).toEqual(['my-flow-default-2.raw', 'my-flow-default-3.raw']);
  const decoded = new Uint8Array(readFileSync(join(results, 'scratch/my-flow-default-3.raw')));
  expect(largestError(blob(2), new Float32Array(decoded.buffer))).toBeLessThanOrEqual(0.1);
});

test('task numbers are written as ranges', () => {
  expect(arraySpec([0, 1, 2, 5, 7, 8])).toBe('0-2,5,7-8');
});

test('Slurm gives the files of a local run, and a lost task is submitted again alone', async (context) => {
  // Only the cluster that .ci/start-slurm sets up is used, never one that this machine may belong to.
  const configuration = '/run/fieldcast-slurm/slurm.conf';
  vi.stubEnv('SLURM_CONF', configuration);
  need(context, existsSync(configuration) && spawnSync('sinfo').status === 0, 'no test cluster; run .ci/start-slurm');
  const options = { ...quick, tsRange: [1, 3], outerSteps: 3, adaptSteps: 10, seed: 7 };
  const [local, output] = [join(scratch, 'local'), join(scratch, "it's 100% $HOME")];
  const drained = () =>
    vi.waitFor(() => expect(execFileSync('squeue', ['--noheader'], { encoding: 'utf8' })).toBe(''), {
      timeout: 90_000,
      interval: 200,
    });
  const expectSame = () => {
    for (const name of ['my-flow-default-2.onnx', 'my-flow-default-3.onnx']) {
      expect(readFileSync(join(output, name)).equals(readFileSync(join(local, name)))).toBe(true);
    }
  };

  expect(Object.keys((await submitVolumes(series, { ...options, output })).jobs)).toEqual([
    'pretrain',
    'adapt',
    'gather',
  ]);
  await trainVolumes(series, { ...options, output: local });
  await drained();
  expectSame();
  expect(readFileSync(join(output, 'work/gather.log'), 'utf8')).toMatch(/my-flow_default +meta +2 +10 /);

  for (const lost of ['my-flow-default-3.onnx', 'work/adapt-0.log']) rmSync(join(output, lost));
  expect(Object.keys((await submitVolumes(series, { ...options, output, resume: true })).jobs)).toEqual([
    'adapt',
    'gather',
  ]);
  await drained();
  expectSame();
  expect(existsSync(join(output, 'work/adapt-0.log'))).toBe(false);
}, 200_000);
