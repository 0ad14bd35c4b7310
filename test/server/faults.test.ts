import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { serve } from '../../server/index.ts';
import { invertRequest } from '../../server/v1/schemas.ts';
import { Pool } from '../../server/workers/pool.ts';
import { entry } from '../support/cli.ts';
import { rampModel, spotModel } from '../support/fields.ts';
import { need, scratchFolder } from '../support/needs.ts';
import { call } from './client.ts';

const folder = scratchFolder();
const cleaned = scratchFolder();
const patiently = { timeout: 30_000 };
writeFileSync(join(folder, 'spot.onnx'), spotModel());
const endless = { figures: { centroidX: 28 }, method: 'cma-es', starts: 1000 };

describe('under strain', async () => {
  const lines = [];
  const { url, close } = await serve({
    models: folder,
    port: 0,
    workers: 1,
    queue: 2,
    memory: 20,
    token: 'secret',
    log: (line) => lines.push(line),
  });
  afterAll(close);
  const ask = (path, options) => call(`${url}${path}`, { ...options, headers: { Authorization: 'Bearer secret' } });
  const shapeOf = async (name) => (await ask(`/v1/models/${name}/predict?format=figures`)).json().shape;

  it('needs its token, and needs one to listen beyond loopback', async () => {
    expect((await call(`${url}/v1/models`, { headers: { Authorization: 'Bearer guess' } })).status).toBe(401);
    expect([(await call(`${url}/metrics`)).status, (await call(`${url}/health`)).status]).toEqual([401, 200]);
    await expect(serve({ models: folder, host: '0.0.0.0' })).rejects.toThrow(/--token, or pass --no-auth/);
  });

  it('refuses long work past its queue, while small predictions go on', async () => {
    const replies = [];
    for (let i = 0; i < 4; i++)
      replies.push(await ask('/v1/models/spot/invert', { body: { ...endless, wait: false } }));
    expect(replies.map(({ status }) => status)).toEqual([202, 202, 202, 503]);
    expect(replies[3].headers['retry-after']).toBe('1');
    expect(await shapeOf('spot')).toEqual([32, 48]);
    for (const reply of replies.slice(0, 3).reverse()) {
      expect((await ask(`/v1/jobs/${reply.json().id}`, { method: 'DELETE' })).json().state).toBe('cancelled');
    }
  });

  it('stops work at its deadline, which frees the worker', async () => {
    expect((await ask('/v1/models/spot/invert', { body: { ...endless, timeout: 0.2 } })).status).toBe(504);
    expect((await ask('/v1/models/spot/invert', { body: { figures: endless.figures } })).status).toBe(200);
  });

  it('keeps the old model through a half-copied file, and then takes the new one without a gap', async () => {
    const next = spotModel({ grid: [10, 6] });
    writeFileSync(join(folder, 'spot.onnx'), next.subarray(0, 2000));
    await expect.poll(() => lines.join('\n'), patiently).toMatch(/Keeping the earlier "spot"/);
    writeFileSync(join(folder, 'spot.onnx'), next);
    const seen = new Set();
    do seen.add(String(await shapeOf('spot')));
    while (seen.size < 2);
    expect([...seen]).toEqual(['32,48', '6,10']);
  });

  it('serves more new models than fit its memory', async () => {
    const sizes = [2, 3, 4, 5, 6];
    for (const size of sizes) writeFileSync(join(folder, `ramp${size}.onnx`), rampModel({ grid: [size] }));
    await expect.poll(async () => (await ask('/v1/models')).json().models.length, patiently).toBe(6);
    for (const size of [...sizes, ...sizes]) expect(await shapeOf(`ramp${size}`)).toEqual([size]);
  });
});

it('replaces killed workers, and drains on SIGTERM', async (context) => {
  need(context, process.platform === 'linux', 'finds the workers in /proc');
  writeFileSync(join(folder, '.single.onnx'), spotModel());
  const child = spawn(
    process.execPath,
    [entry, 'serve', join(folder, '.single.onnx'), '--port', '0', '--workers', '1', '--json'],
    { stdio: ['ignore', 'pipe', 'ignore'] },
  );
  context.onTestFinished(() => void child.kill());
  const { url } = JSON.parse(await once(child.stdout, 'data'));
  const model = `${url}/v1/models/.single`;
  const startJob = async () => (await call(`${model}/invert`, { body: { ...endless, wait: false } })).json();

  const { id } = await startJob();
  const workers = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim().split(' ');
  for (const pid of workers) process.kill(Number(pid), 'SIGKILL');
  await expect
    .poll(async () => (await call(`${url}/v1/jobs/${id}`)).json().error, patiently)
    .toMatch(/worker .* stopped/);
  await expect.poll(async () => (await call(`${model}/predict`)).status, patiently).toBe(200);

  const blocker = await startJob();
  await expect.poll(async () => (await call(`${url}/v1/jobs/${blocker.id}`)).json().state, patiently).toBe('running');
  const waiting = call(`${model}/predict?size=1000x1000&format=raw`);
  await expect.poll(async () => (await call(`${url}/metrics`)).text, patiently).toMatch(/queue_length{pool="long"} 1/);
  child.kill('SIGTERM');
  expect((await waiting).bytes.length).toBe(4e6);
  expect(child.exitCode ?? (await once(child, 'exit'))[0]).toBe(0);
});

it('lets a slow client read all of a large answer while it stops', async () => {
  const models = join(cleaned, 'ramp.onnx');
  writeFileSync(models, rampModel({ grid: [4, 4] }));
  const { url, close } = await serve({ models, port: 0, workers: 1, log() {} });
  // More than the sockets' buffers hold, so most of it is still in the service.
  const [unread] = await once(get(`${url}/v1/models/ramp/predict?size=2000x2000&format=raw`), 'response');
  const closed = close();
  await expect(call(`${url}/health`, { agent: false })).rejects.toThrow(/ECONNREFUSED/);
  expect(Buffer.concat(await unread.toArray()).length).toBe(16e6);
  await closed;
});

it('does not wait for a connection that never asks', async () => {
  const { url, close } = await serve({
    models: join(folder, 'spot.onnx'),
    port: 0,
    workers: 1,
    timeout: 3600,
    log() {},
  });
  const silent = connect(new URL(url).port, '127.0.0.1').resume();
  // Connections are accepted in order, so the service has the first by the time that this is answered.
  await call(`${url}/health`);
  await Promise.all([close(), once(silent, 'close')]);
  expect(silent.bytesRead).toBe(0);
});

it('gives no work to a worker whose reply to a cancellation came just as it was killed', async (context) => {
  const pool = new Pool({ size: 1, queue: 1, threads: 1, device: 'cpu', memoryBytes: 1e8, log() {} });
  context.onTestFinished(() => pool.close());
  const model = { name: 'spot', version: '1', path: join(cleaned, 'pooled.onnx') };
  writeFileSync(model.path, spotModel());
  const search = await new Promise((resolve) => {
    const task = { kind: 'invert', model, request: invertRequest.parse(endless) };
    const running = pool.run(task, { timeoutMs: 60_000, onProgress: () => resolve(running) });
  });
  const next = pool.run({ kind: 'prove', model }, { timeoutMs: 60_000 });
  search.reply.catch(() => {});
  search.cancel();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
  expect((await next.reply).body).toBe('{}');
});

it('copies a model again when its temporary folder is cleaned, and is not ready if it cannot', async () => {
  const [temporary, models] = [join(cleaned, 'tmp'), join(cleaned, 'spot.onnx')];
  mkdirSync(temporary);
  writeFileSync(models, spotModel());
  vi.stubEnv('TMPDIR', temporary);
  const { url, close } = await serve({ models, port: 0, workers: 1, log() {} });
  const statusOf = async (path) => (await call(`${url}${path}`)).status;
  try {
    for (const path of ['/v1/models/spot/onnx', '/v1/models/spot/predict?size=300x300&format=raw', '/ready']) {
      rmSync(temporary, { recursive: true });
      expect(await statusOf(path), path).toBe(200);
    }
    for (const path of [temporary, models]) rmSync(path, { recursive: true });
    expect(await statusOf('/ready')).toBe(503);
  } finally {
    vi.unstubAllEnvs();
    await close();
  }
});
