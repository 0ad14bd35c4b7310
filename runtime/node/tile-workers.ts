/**
 * Renders tiles on several cores. A narrow network is mostly elementwise operators, which onnxruntime's own threads
 * hardly speed up, so each core takes whole tiles instead. Values do not depend on who computed them. Node only.
 *
 * Threads are safe here because they are never terminated: each is asked to leave, after its last tile, and
 * `process.exit()` waits at their gates.
 */

import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { isGpu } from '../model/backend.ts';
import { Field, TILE_POINTS, type TileTask, type Workers } from '../model/field.ts';
import { readModelFile } from '../model/file.ts';
import { probeOf } from '../render/render.ts';
import { type BackendOptions, type Device, nodeBackend } from './backend.ts';
import { usableCores } from './cores.ts';
import { forgetGate, openGate } from './exit-gate.ts';
import { packageFile } from './package.ts';

/** So many points' activations stay in a core's own cache. */
const CACHED_POINTS = 1024;
/** Each thread has its own copy of onnxruntime's buffers, so their number bounds memory. */
const MAX_THREADS = 6;
/** A thread takes longer to start than this many tiles, so less work is done without one. */
const TILES_BEFORE_WORKERS = 4;
/** Tiles that a worker is given ahead, so that it is not idle while the main thread is busy. */
const BACKLOG = 3;

export function renderTask(field: Field, task: TileTask): Promise<Float32Array> {
  return probeOf(field, task).values(task.params);
}

/** The model on one core. */
export async function openOnCore(model: Uint8Array, device?: Device): Promise<Field> {
  const [file, backend] = [readModelFile(model, 'The model'), await nodeBackend({ device, threads: 1 })];
  // A field that samples a grid computes that grid in every call, so it is better called seldom.
  const samplesGrid = file.graph.node?.some(({ opType }) => opType === 'Gather');
  return new Field(file, backend, samplesGrid || isGpu(backend.device) ? TILE_POINTS : CACHED_POINTS);
}

class TileWorker {
  readonly #thread: Worker;
  readonly #exited: Promise<unknown>;
  readonly #waiting: { resolve(values: Float32Array): void; reject(error: Error): void }[] = [];
  #isReady = false;
  #isLeaving = false;

  constructor(model: Uint8Array) {
    const gate = openGate();
    this.#thread = new Worker(packageFile('dist/runtime/node/tile-thread.js'), {
      workerData: { model, gate },
      execArgv: [],
    });
    this.#exited = new Promise((resolve) => this.#thread.once('exit', resolve)).then(() => forgetGate(gate));
    this.#thread.on('message', (values: Float32Array | 'ready') => {
      if (values === 'ready') this.#isReady = true;
      else this.#waiting.shift()?.resolve(values);
      // An idle worker must not keep the process alive.
      if (this.#waiting.length === 0 && !this.#isLeaving) this.#thread.unref();
    });
    this.#thread.on('error', (error) => {
      this.#isReady = false;
      for (const { reject } of this.#waiting.splice(0)) reject(error);
    });
  }

  get hasRoom(): boolean {
    return this.#isReady && this.#waiting.length < BACKLOG;
  }

  render(task: TileTask): Promise<Float32Array> {
    this.#thread.ref();
    this.#thread.postMessage(task);
    const values = new Promise<Float32Array>((resolve, reject) => this.#waiting.push({ resolve, reject }));
    values.catch(() => {}); // reported when its turn comes
    return values;
  }

  async dismiss(): Promise<void> {
    this.#isLeaving = true;
    this.#thread.ref();
    this.#thread.postMessage('leave');
    await this.#exited;
  }
}

export class TileWorkers implements Workers {
  /** The model on the calling thread. */
  readonly field: Field;
  /** How many tiles the workers have been given. */
  tilesShared = 0;
  readonly #model: Uint8Array;
  readonly #threads: number;
  #workers: TileWorker[] = [];
  #tilesSeen = 0;

  private constructor(field: Field, model: Uint8Array, threads: number) {
    this.#threads = isGpu(field.device) ? 1 : Math.min(MAX_THREADS, threads);
    this.field = field;
    this.#model = model;
  }

  static async open(model: Uint8Array, { device, threads = usableCores() }: BackendOptions = {}): Promise<TileWorkers> {
    return new TileWorkers(await openOnCore(model, device), model, threads);
  }

  /** The values of each task, in order. */
  async *render(tasks: Iterable<TileTask>): AsyncGenerator<Float32Array> {
    const queue: (Float32Array | Promise<Float32Array>)[] = [];
    for (const task of tasks) {
      if (this.#tilesSeen++ === TILES_BEFORE_WORKERS) this.#startWorkers();
      const worker = this.#workers.find(({ hasRoom }) => hasRoom);
      queue.push(worker ? worker.render(task) : await renderTask(this.field, task));
      if (worker) this.tilesShared++;
      // Lets the workers' answers in, and signals too.
      else await setImmediate();
      if (queue.length > 4 * BACKLOG * this.#workers.length) yield* queue.splice(0, 1);
    }
    yield* queue;
  }

  async close(): Promise<void> {
    await Promise.all([this.field.close(), ...this.#workers.splice(0).map((worker) => worker.dismiss())]);
  }

  #startWorkers(): void {
    this.#workers = Array.from({ length: this.#threads - 1 }, () => new TileWorker(this.#model));
  }
}

/** Workers that cost nothing until they are first asked. */
export function workersOnDemand(model: Uint8Array, options: BackendOptions): Workers {
  let workers: Promise<TileWorkers> | undefined;
  return {
    async *render(tasks) {
      workers ??= TileWorkers.open(model, options);
      yield* (await workers).render(tasks);
    },
    close: async () => (await workers)?.close(),
  };
}
