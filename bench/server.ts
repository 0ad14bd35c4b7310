/**
 * The service's latency, throughput beside Flask, health under load, and a soak with faults.
 * Usage: server.ts MODEL [OTHER]
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { Agent } from 'node:http';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { meanSquaredError } from '../numerics/metrics.ts';
import { nodeBackend } from '../runtime/node/backend.ts';
import { gridCoords, openModel, render } from '../runtime/node/index.ts';
import { call, floats } from '../test/server/client.ts';
import { median } from './support.ts';

const [path, replacement] = process.argv.slice(2);
if (!path) throw new Error('Give a surrogate, and for the soak another with the same settings to replace it.');
const folder = mkdtempSync(join(tmpdir(), 'fieldcast-bench-'));
copyFileSync(path, join(folder, 'beam.onnx'));
const service = spawn(
  process.execPath,
  [join(import.meta.dirname, '../dist/cli/main.js'), 'serve', folder, '--port', '0', '--json'],
  { stdio: ['ignore', 'pipe', 'ignore'] },
);
const { url } = JSON.parse(String(await once(service.stdout, 'data')));
const model = `${url}/v1/models/beam`;
const { card } = await openModel(path);
const agent = new Agent({ keepAlive: true });
const settingsAt = (i: number): Record<string, number> =>
  Object.fromEntries(
    card.params.map(({ name, min, max }, k) => [name, min + ((max - min) * ((7 * i + 3 * k * k) % 16)) / 15]),
  );

async function timesOf(count: number, work: (i: number) => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  for (let i = 0; i < count; i++) {
    const began = performance.now();
    await work(i);
    times.push(performance.now() - began);
  }
  return times;
}

async function predict(address: string, format: string, i: number): Promise<void> {
  const { status } = await call(address, { body: { params: settingsAt(i), format }, agent });
  if (status !== 200) throw new Error(`${address} answered ${status}`);
}

async function latency(): Promise<void> {
  const session = await (await nodeBackend({ threads: 1 })).open(readFileSync(path));
  const coords = { data: gridCoords(card.grid), shape: [card.grid[0] * card.grid[1], 2] };
  const params = { data: Float32Array.from(Object.values(settingsAt(0))), shape: [1, card.params.length] };
  const row: Record<string, string> = {
    'bare onnxruntime': median(await timesOf(300, () => session.run({ coords, params }))).toFixed(2),
  };
  // V8 takes some thousands of requests to compile the service and this client.
  await timesOf(6000, (i) => predict(`${model}/predict`, i % 4 ? 'raw' : 'json', i));
  for (const format of ['raw', 'json'])
    row[format] = median(await timesOf(500, (i) => predict(`${model}/predict`, format, i))).toFixed(2);
  console.table({ 'median ms': row });
}

async function startFlask(): Promise<{ flask: ChildProcess; address: string }> {
  const command = [
    '-m',
    'gunicorn',
    '--workers',
    String(availableParallelism()),
    '--bind',
    '127.0.0.1:0',
    '--chdir',
    join(import.meta.dirname, 'rivals'),
    'flask_service:app',
  ];
  const flask = spawn(process.env.FIELDCAST_PYTHON ?? 'python3', command, {
    env: { ...process.env, MODEL: join(folder, 'beam.onnx') },
  });
  for await (const text of flask.stderr.iterator({ destroyOnReturn: false })) {
    const address = /http:\/\/127[\d.:]+/.exec(String(text))?.[0];
    if (address) return { flask, address: `${address}/predict` };
  }
  throw new Error('gunicorn did not start: set FIELDCAST_PYTHON.');
}

async function throughput(): Promise<void> {
  const { flask, address } = await startFlask();
  const rate = async (target: string, format: string): Promise<number> => {
    const clients = (count: number): Promise<unknown> =>
      Promise.all(Array.from({ length: 8 }, () => timesOf(count, (i) => predict(target, format, i))));
    await clients(300);
    return Math.round(1000 * (1600 / (await timesOf(1, () => clients(200)))[0]));
  };
  const rows: Record<string, object> = {};
  try {
    for (const format of ['raw', 'json']) {
      const [ours, theirs] = [await rate(`${model}/predict`, format), await rate(address, format)];
      rows[format] = { 'fieldcast /s': ours, 'Flask /s': theirs, ratio: +(ours / theirs).toFixed(2) };
    }
  } finally {
    flask.kill();
  }
  console.table(rows);
}

async function health(): Promise<void> {
  let isBusy = true;
  const load = Promise.all([
    call(`${model}/invert`, { body: { figures: { centroidX: 20 }, method: 'cma-es', starts: 8 } }),
    fetch(`${model}/predict?size=3840x2160&format=raw`).then((response) => response.body?.pipeTo(new WritableStream())),
  ]).finally(() => {
    isBusy = false;
  });
  const times: number[] = [];
  for (; isBusy; await sleep(2)) times.push(...(await timesOf(1, () => call(`${url}/health`, { agent }))));
  await load;
  times.sort((a, b) => a - b);
  console.table({
    'health during a search and a 4K render': {
      probes: times.length,
      'p99 ms': +times[Math.floor(0.99 * times.length)].toFixed(1),
      'worst ms': +times[times.length - 1].toFixed(1),
    },
  });
}

/** 20,000 mixed requests from 32 clients. Midway a worker is killed and the model replaced. Linux only. */
async function soak(): Promise<void> {
  const workers = (): number[] =>
    readFileSync(`/proc/${service.pid}/task/${service.pid}/children`, 'utf8').trim().split(' ').map(Number);
  const megabytes = (): number =>
    Math.round(
      [service.pid, ...workers()].reduce<number>(
        (sum, pid) => sum + Number(readFileSync(`/proc/${pid}/statm`, 'utf8').split(' ')[1]),
        0,
      ) / 256,
    );
  const versions = await Promise.all(
    [path, replacement].map(async (file) => {
      const field = await openModel(file);
      return Promise.all(
        Array.from({ length: 16 }, async (_, i) => (await render(field, { params: settingsAt(i) })).data),
      );
    }),
  );
  const tally = { old: 0, new: 0, searches: 0, refused: 0, wrong: 0 };
  const memory: Record<number, number> = {};
  async function one(i: number): Promise<keyof typeof tally> {
    const params = settingsAt(i);
    const tensor = { name: 'params', datatype: 'FP32', shape: [1, card.params.length], data: Object.values(params) };
    const kinds = [
      [`${model}/predict`, { params, format: 'raw' }],
      [`${model}/predict`, { params }],
      [`${url}/v2/models/beam/infer`, { inputs: [tensor] }],
      [`${model}/invert`, { target: { data: [...versions[0][i % 16]], size: card.grid } }],
    ] as const;
    const kind = i % 500 === 0 ? 3 : i % 3;
    const reply = await call(kinds[kind][0], { body: kinds[kind][1], agent });
    if (reply.status !== 200) return reply.status === 503 && reply.headers['retry-after'] ? 'refused' : 'wrong';
    if (kind === 3) return reply.json().reachable ? 'searches' : 'wrong';
    const values = kind === 0 ? floats(reply.bytes) : kind === 1 ? reply.json().value : reply.json().outputs[0].data;
    const version = versions.findIndex(
      (images) => Math.sqrt(meanSquaredError(values, images[i % 16])) < 1e-6 * card.range[1],
    );
    return (['old', 'new'] as const)[version] ?? 'wrong';
  }
  let next = 0;
  const client = async (): Promise<void> => {
    for (let i = next++; i < 20_000; i = next++) {
      if (i === 9000) process.kill(workers()[0], 'SIGKILL');
      if (i === 10_000) copyFileSync(replacement, join(folder, 'beam.onnx'));
      if (i % 4000 === 3999) memory[i + 1] = megabytes();
      tally[await one(i)]++;
    }
  };
  await Promise.all(Array.from({ length: 32 }, client));
  console.table({ answers: tally });
  console.table({ 'MB in all processes, after so many requests': memory });
}

try {
  await latency();
  await throughput();
  if (replacement) await soak();
  await health();
} finally {
  agent.destroy();
  service.kill();
  rmSync(folder, { recursive: true });
}
