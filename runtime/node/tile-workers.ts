/**
 * Renders tiles on several cores. A narrow network is mostly elementwise operators, which onnxruntime's own threads
 * hardly speed up, so each core takes whole tiles instead. Values do not depend on who computed them. Node only.
 *
 * Threads are safe here because they are never terminated: each is asked to leave, after its last tile.
 */

import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { type Crew, Field, TILE_POINTS, type TileTask } from '../model/field.ts';
import { readModelFile } from '../model/file.ts';
import { probeOf } from '../render/render.ts';
import { type BackendOptions, type Device, nodeBackend } from './backend.ts';
import { packageFile } from './package.ts';

/** So many points' activations stay in a core's own cache. */
const CACHED_POINTS = 1024;
/** Each thread has its own copy of onnxruntime's buffers, so their number bounds memory. */
const MAX_THREADS = 6;
/** A thread takes longer to start than this many tiles, so less work is done without help. */
const TILES_BEFORE_HELP = 4;
/** Tiles that a helper is given ahead, so that it is not idle while the main thread is busy. */
const BACKLOG = 3;

export function renderTask(field: Field, task: TileTask): Promise<Float32Array> {
  return probeOf(field, task).values(task.params);
}

/** The model on one core. */
export async function openOnCore(model: Uint8Array, device?: Device): Promise<Field> {
  const [file, backend] = [readModelFile(model, 'The model'), await nodeBackend({ device, threads: 1 })];
  // A field that samples a grid computes that grid in every call, so it is better called seldom.
  const samplesGrid = file.graph.node?.some(({ opType }) => opType === 'Gather');
  return new Field(file, backend, samplesGrid || backend.device === 'cuda' ? TILE_POINTS : CACHED_POINTS);
}

class Helper {
  readonly #worker: Worker;
  readonly #exited: Promise<unknown>;
  readonly #waiting: { resolve(values: Float32Array): void; reject(error: Error): void }[] = [];
  #isReady = false;
  #isLeaving = false;

  constructor(model: Uint8Array) {
    this.#worker = new Worker(packageFile('dist/runtime/node/tile-thread.js'), { workerData: model, execArgv: [] });
    this.#exited = new Promise((resolve) => this.#worker.once('exit', resolve));
    this.#worker.on('message', (values: Float32Array | 'ready') => {
      if (values === 'ready') this.#isReady = true;
      else this.#waiting.shift()?.resolve(values);
      // An idle helper must not keep the process alive.
      if (this.#waiting.length === 0 && !this.#isLeaving) this.#worker.unref();
    });
    this.#worker.on('error', (error) => {
      this.#isReady = false;
      for (const { reject } of this.#waiting.splice(0)) reject(error);
    });
  }

  get hasRoom(): boolean {
    return this.#isReady && this.#waiting.length < BACKLOG;
  }

  render(task: TileTask): Promise<Float32Array> {
    this.#worker.ref();
    this.#worker.postMessage(task);
    const values = new Promise<Float32Array>((resolve, reject) => this.#waiting.push({ resolve, reject }));
    values.catch(() => {}); // reported when its turn comes
    return values;
  }

  async dismiss(): Promise<void> {
    this.#isLeaving = true;
    this.#worker.ref();
    this.#worker.postMessage('leave');
    await this.#exited;
  }
}

export class TileCrew implements Crew {
  /** The model on the calling thread. */
  readonly field: Field;
  /** How many tiles the helpers have been given. */
  tilesShared = 0;
  readonly #model: Uint8Array;
  readonly #threads: number;
  #helpers: Helper[] = [];
  #tilesSeen = 0;

  private constructor(field: Field, model: Uint8Array, threads: number) {
    this.#threads = field.device === 'cuda' ? 1 : Math.min(MAX_THREADS, threads);
    this.field = field;
    this.#model = model;
  }

  static async open(
    model: Uint8Array,
    { device, threads = availableParallelism() }: BackendOptions = {},
  ): Promise<TileCrew> {
    return new TileCrew(await openOnCore(model, device), model, threads);
  }

  /** The values of each task, in order. */
  async *render(tasks: Iterable<TileTask>): AsyncGenerator<Float32Array> {
    const queue: (Float32Array | Promise<Float32Array>)[] = [];
    for (const task of tasks) {
      if (this.#tilesSeen++ === TILES_BEFORE_HELP) this.#callHelpers();
      const helper = this.#helpers.find(({ hasRoom }) => hasRoom);
      queue.push(helper ? helper.render(task) : await renderTask(this.field, task));
      if (helper) this.tilesShared++;
      // Lets the helpers' answers in, and signals too.
      else await setImmediate();
      if (queue.length > 4 * BACKLOG * this.#helpers.length) yield* queue.splice(0, 1);
    }
    yield* queue;
  }

  async close(): Promise<void> {
    await Promise.all([this.field.close(), ...this.#helpers.splice(0).map((helper) => helper.dismiss())]);
  }

  #callHelpers(): void {
    this.#helpers = Array.from({ length: this.#threads - 1 }, () => new Helper(this.#model));
  }
}

/** A crew that costs nothing until it is first asked. */
export function crewOnDemand(model: Uint8Array, options: BackendOptions): Crew {
  let crew: Promise<TileCrew> | undefined;
  return {
    async *render(tasks) {
      crew ??= TileCrew.open(model, options);
      yield* (await crew).render(tasks);
    },
    close: async () => (await crew)?.close(),
  };
}
