import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, it } from 'vitest';
import { serve } from '../../server/index.ts';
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

it('xopt_evaluator.py gives the figures of the centred spot', async (context) => {
  const { centroidX, centroidY } = JSON.parse(await run(python(context), 'xopt_evaluator.py'));
  expect([centroidX, centroidY]).toEqual([expect.closeTo(23.5), expect.closeTo(15.5)]);
});

it('curl.sh recovers its setting', async (context) => {
  need(context, spawnSync('curl', ['--version']).status === 0, 'curl is not installed');
  expect(JSON.parse((await run('bash', 'curl.sh', 'dx')).at(-1)).params.dx).toBeCloseTo(2.5);
});
