/** Starts and stops the service. */

import { getRequestListener } from '@hono/node-server';
import { InputError } from '../formats/errors.ts';
import { usableCores } from '../runtime/node/cores.ts';
import { wasmNotice } from '../runtime/node/native.ts';
import { createApp } from './app.ts';
import { Catalogue, type Model } from './catalogue.ts';
import { HttpError } from './errors.ts';
import { isLoopback } from './guards.ts';
import { HttpServer } from './http-server.ts';
import type { ServeOptions } from './options.ts';
import { type Service, taskOf } from './service.ts';
import { Jobs } from './v1/jobs.ts';
import { Pool } from './workers/pool.ts';

const JOB_TIMEOUTS = 10;
const MAX_TIMEOUT = 86_400;

/** A service that is listening, and the way to stop it. */
export interface RunningService {
  url: string;
  /** Takes no new connections, finishes the requests under way, cancels jobs, and ends the workers. */
  close(): Promise<void>;
}

function createPools(options: ServeOptions, log: (line: string) => void): Service['pools'] {
  const cores = usableCores();
  const { device = 'auto', queue = 256, memory = 512, workers = Math.min(4, cores) } = options;
  const shared = { device, queue, memoryBytes: memory * 2 ** 20, log };
  const size = Math.ceil(workers / 2);
  const threads = Math.min(8, Math.max(1, Math.floor((cores - 1) / size)));
  return {
    small: new Pool({ ...shared, size: workers, threads: 1, isBackground: false }),
    long: new Pool({ ...shared, size, threads, isBackground: true }),
  };
}

/**
 * Starts the HTTP service, as `fieldcast serve` does.
 *
 * @example
 * const { url, close } = await serve({ models: 'models/', port: 8000 });
 */
export async function serve(options: ServeOptions): Promise<RunningService> {
  const { host = '127.0.0.1', port = 8000, timeout = 60, outOfRange = 'warn', log = console.error } = options;
  if (!isLoopback(host) && !options.token && !options.noAuth) {
    throw new InputError(
      `On ${host} other machines can reach the service: set FIELDCAST_TOKEN or --token, or pass --no-auth.`,
    );
  }
  if (!(timeout > 0 && timeout <= MAX_TIMEOUT))
    throw new InputError(`The timeout is ${timeout}: give seconds up to ${MAX_TIMEOUT}.`);
  const timeoutMs = 1000 * timeout;
  const pools = createPools(options, log);
  const prove = async (model: Model): Promise<void> => {
    await pools.small
      .run(taskOf(model, { kind: 'prove', isBurst: model.card.kind === 'burst' }), { timeoutMs: 60_000 })
      .reply.catch((error) => {
        throw error instanceof HttpError && error.status === 400 ? new InputError(error.message) : error;
      });
  };
  let catalogue: Catalogue | undefined;
  const release = async (): Promise<void> => {
    await Promise.all([pools.small.close(), pools.long.close(), catalogue?.close()]);
  };

  try {
    const [{ device, notice }] = await Promise.all([pools.small.started, pools.long.started]);
    catalogue = await Catalogue.open({ source: options.models, prove, retireMs: 2 * JOB_TIMEOUTS * timeoutMs, log });
    const service: Service = { catalogue, pools, timeoutMs, outOfRange, isStopping: false };
    const jobs = new Jobs(pools.long, JOB_TIMEOUTS * timeoutMs);
    const server = new HttpServer(getRequestListener(createApp(service, jobs, options, log).fetch));
    const url = await server.start(port, host);
    if (notice) log(notice);
    if (device === 'wasm') log(wasmNotice());
    const models = `${catalogue.size} model${catalogue.size === 1 ? '' : 's'}`;
    log(`Serving ${models} on onnxruntime, ${device}, at ${url} (API: ${url}/docs)`);
    return {
      url,
      async close() {
        service.isStopping = true;
        jobs.cancelAll();
        await server.drain(timeoutMs);
        await release();
      },
    };
  } catch (error) {
    await release();
    throw error;
  }
}
