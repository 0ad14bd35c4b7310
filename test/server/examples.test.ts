import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, it } from 'vitest';
import { serve } from '../../server/index.ts';
import { expectClose } from '../support/arrays.ts';
import { entry } from '../support/cli.ts';
import { spotModel } from '../support/fields.ts';
import { need, needPython, root, scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();
writeFileSync(join(folder, 'spot.onnx'), spotModel());
const { url, close } = await serve({ models: folder, port: 0, workers: 1, log: () => {} });
afterAll(close);

async function run(program, script, ...args) {
  const options = { cwd: folder, env: { ...process.env, no_proxy: '127.0.0.1' } };
  const { stdout } = await promisify(execFile)(
    program,
    [join(root, 'examples', script), `${url}/v1/models/spot`, ...args],
    options,
  );
  return stdout.trim().split('\n');
}

function python(context) {
  return needPython(context, 'json')('import json, sys; print(json.dumps(sys.executable))');
}

it('closed_loop.py removes the error of its supplies', async (context) => {
  const errors = (await run(python(context), 'closed_loop.py')).map((line) => Number(line.split(' ').at(-1)));
  expect(errors[5]).toBeLessThan(errors[0] / 100);
});

it('steer_beam.py plans, trains and steers a drifted beam to its place, in steps within the limit', async (context) => {
  const args = [join(root, 'examples/steer_beam.py'), join(folder, '.steer'), process.execPath, entry];
  const { stdout } = await promisify(execFile)(python(context), args, {
    env: { ...process.env, no_proxy: '127.0.0.1' },
  });
  const steps = [...stdout.matchAll(/^step \d: (\w+) (.*)/gm)].map(([, verdict, text]) => ({
    verdict,
    ...JSON.parse(text),
  }));
  const { verdict, steerX, steerY, lens } = steps[5];
  expect(verdict).toBe('reached');
  expectClose([25 + 12 * steerX * (1 + 0.2 * lens), 18 + 10 * steerY, 2 + 0.6 * lens], [30, 14, 2.2], 0.06);
  for (const [i, step] of steps.slice(1).entries())
    expect(Math.abs(step.steerY - steps[i].steerY)).toBeLessThanOrEqual(0.5);
});

it('xopt_evaluator.py gives the figures of the centred spot', async (context) => {
  const { centroidX, centroidY } = JSON.parse(await run(python(context), 'xopt_evaluator.py'));
  expect([centroidX, centroidY]).toEqual([expect.closeTo(23.5), expect.closeTo(15.5)]);
});

it('curl.sh recovers its setting', async (context) => {
  need(context, spawnSync('curl', ['--version']).status === 0, 'curl is not installed');
  expect(JSON.parse((await run('bash', 'curl.sh', 'dx')).at(-1)).params.dx).toBeCloseTo(2.5);
});
