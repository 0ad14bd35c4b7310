// onnxruntime's telemetry is only ever let loose in a new network namespace, which has nothing but loopback.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { need, root, scratchFolder } from '../support/needs.ts';

const scratch = scratchFolder();

/** The service is asked nothing, so that every connection counts. Starting it runs the model in a worker. */
const work = `
  import { trainCanvas } from '${root}/dist/trainer/index.js';
  import { openModel, render } from '${root}/dist/runtime/node/index.js';
  import { serve } from '${root}/dist/server/index.js';
  const picture = '${root}/test/fixtures/released/picture.png';
  const { bytes } = await trainCanvas(picture, { width: 8, steps: 20, backend: 'onnx', threads: 2, output: 'm.onnx' });
  const model = await openModel(bytes);
  await render(model, { size: [1024, 1024] });
  await model.close();
  const service = await serve({ models: 'm.onnx', port: 0, workers: 1, log() {} });
  await new Promise((resolve) => setTimeout(resolve, 1000 * process.env.LINGER));
  await service.close();`;

/** Runs the work with a new home, and returns what it left there and how often it tried to reach anything. */
function isolated(context, name, env, then = 'true') {
  const tools = spawnSync('unshare', ['-rn', 'ip', 'link', 'set', 'lo', 'up']).status === 0;
  need(context, tools, 'it needs unshare and ip, for a network namespace');
  const [cwd, home] = [join(scratch, name), join(scratch, name, 'home')];
  mkdirSync(home, { recursive: true });
  const script = `[ "$(ip -o link | grep -v ' lo:' | grep -c UP)" = 0 ] && ip link set lo up &&
    "$0" --input-type=module -e "$1" && ${then} && cat /proc/net/snmp >counters`;
  const { status, stderr } = spawnSync('unshare', ['-rn', 'sh', '-c', script, process.execPath, work], {
    cwd,
    env: { PATH: process.env.PATH, HOME: home, TMPDIR: home, LINGER: '12', ...env },
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  const lines = readFileSync(join(cwd, 'counters'), 'utf8').split('\n');
  const counter = (protocol, key) => {
    const [keys, values] = lines.filter((line) => line.startsWith(`${protocol}:`)).map((line) => line.split(' '));
    return Number(values[keys.indexOf(key)]);
  };
  const left = readdirSync(home, { recursive: true }).filter((path) => /microsoft|onnxruntime|deviceid/i.test(path));
  return { left, attempts: counter('Ip', 'OutNoRoutes') + counter('Ip', 'OutRequests') };
}

it('training, rendering, serving and the doctor open no connection and leave no id', (context) => {
  const doctor = `"$0" ${root}/dist/cli/main.js doctor >/dev/null`;
  expect(isolated(context, 'default', {}, doctor)).toEqual({ left: [], attempts: 0 });
});

it("the user's own ORT_DISABLE_TELEMETRY stands, and this test would see what then happens", (context) => {
  const { left, attempts } = isolated(context, 'wanted', { ORT_DISABLE_TELEMETRY: '0' });
  expect(left).not.toEqual([]);
  expect(attempts).toBeGreaterThan(0);
});
