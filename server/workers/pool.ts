/**
 * Worker processes behind a bounded queue. onnxruntime blocks its thread, and stopping a thread inside it aborts the
 * whole process, so these are processes. Work is cancelled between tiles, and by SIGKILL if that takes too long.
 */

import { type ChildProcess, fork } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';
import { InputError } from '../../formats/errors.ts';
import { packageFile } from '../../runtime/node/package.ts';
import { HttpError } from '../errors.ts';
import type { FromWorker, Reply, Task, WorkerSettings } from './messages.ts';

type Started = Extract<FromWorker, { kind: 'ready' }>;

const KILL_AFTER_MS = 1000;
/** A worker that dies before it is ready is not replaced at once, or the attempts would take a whole core. */
const RETRY_AFTER_MS = 1000;

export interface PoolOptions extends WorkerSettings {
  size: number;
  queue: number;
  /** The workers give way to every other process. */
  isBackground: boolean;
  log(line: string): void;
}

export interface Ticket {
  timeoutMs: number;
  onStart?(): void;
  onProgress?(progress: object): void;
}

export interface Running {
  /** If cancelled, this rejects; only a search that has started still replies, with its best so far. */
  reply: Promise<Reply>;
  cancel(): void;
}

interface Entry extends Ticket {
  task: Task;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

interface Worker {
  process: ChildProcess;
  isReady: boolean;
  entry?: Entry;
  killer?: NodeJS.Timeout;
}

export class Pool {
  /** Resolves with the device once the first workers run, or rejects with why they cannot. */
  readonly started: Promise<Started>;
  restarts = 0;
  readonly #options: PoolOptions;
  readonly #workers = new Set<Worker>();
  readonly #waiting: Entry[] = [];
  #isClosed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.started = Promise.all(Array.from({ length: options.size }, () => this.#spawn())).then(([first]) => first);
  }

  get waiting(): number {
    return this.#waiting.length;
  }

  get ready(): number {
    return [...this.#workers].filter(({ isReady }) => isReady).length;
  }

  run(task: Task, ticket: Ticket): Running {
    const isFree = [...this.#workers].some(({ isReady, entry }) => isReady && !entry);
    if (!isFree && this.#waiting.length >= this.#options.queue) {
      throw new HttpError(
        503,
        `The service is busy, with ${this.#waiting.length} requests waiting: try again shortly.`,
      );
    }
    const entry = { ...ticket, task } as Entry;
    const reply = new Promise<Reply>((resolve, reject) => Object.assign(entry, { resolve, reject }));
    const deadline = setTimeout(() => {
      entry.reject(
        new HttpError(504, `The request was stopped at its deadline of ${ticket.timeoutMs / 1000} s: ask for less.`),
      );
      this.#cancel(entry);
    }, ticket.timeoutMs);
    this.#waiting.push(entry);
    this.#dispatch();
    return { reply: reply.finally(() => clearTimeout(deadline)), cancel: () => this.#cancel(entry) };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const entry of this.#waiting.splice(0)) entry.reject(new HttpError(503, 'The service is stopping.'));
    const exits = [...this.#workers].map(
      ({ process }) => new Promise((done) => process.once('exit', done).kill('SIGKILL')),
    );
    await Promise.all(exits);
  }

  #cancel(entry: Entry): void {
    const place = this.#waiting.indexOf(entry);
    if (place >= 0) this.#waiting.splice(place, 1)[0].reject(new HttpError(499, 'The request was cancelled.'));
    const worker = [...this.#workers].find((other) => other.entry === entry);
    if (!worker || worker.killer) return;
    worker.process.send({ kind: 'cancel' });
    worker.killer = setTimeout(() => worker.process.kill('SIGKILL'), KILL_AFTER_MS);
  }

  #dispatch(): void {
    for (const worker of this.#workers) {
      if (!worker.isReady || worker.entry) continue;
      worker.entry = this.#waiting.shift();
      if (!worker.entry) return;
      worker.process.send(worker.entry.task);
      worker.entry.onStart?.();
    }
  }

  #spawn(): Promise<Started> {
    const { device, threads, memoryBytes, isBackground, log } = this.#options;
    const child = fork(packageFile('dist/server/workers/main.js'), [JSON.stringify({ device, threads, memoryBytes })], {
      serialization: 'advanced',
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const worker: Worker = { process: child, isReady: false };
    this.#workers.add(worker);
    // Only root may raise a priority, as this would for a service that is already in the background.
    if (isBackground && child.pid) setPriority(child.pid, Math.max(10, getPriority()));

    return new Promise((started, failed) => {
      // A send to a dying worker fails here; its exit, which follows, answers the request.
      child.on('error', failed);
      child.on('message', (message: FromWorker) => {
        if (message.kind === 'progress') return worker.entry?.onProgress?.(message.progress);
        if (message.kind === 'ready') started(message);
        else if (message.kind === 'reply') worker.entry?.resolve(message.reply);
        else if (worker.isReady) worker.entry?.reject(new HttpError(message.status, message.message));
        else return failed(new InputError(message.message));
        // A reply may have been on its way when the worker was killed.
        if (child.killed) return;
        clearTimeout(worker.killer);
        Object.assign(worker, { isReady: true, entry: undefined, killer: undefined });
        this.#dispatch();
      });
      child.on('exit', (code, signal) => {
        this.#workers.delete(worker);
        clearTimeout(worker.killer);
        worker.entry?.reject(new HttpError(503, 'The worker that had this request stopped: try again.'));
        failed(new Error(`A worker ended with ${signal ?? code} before it was ready.`));
        if (!this.#isClosed) log(`Worker ${child.pid} ended with ${signal ?? code}; starting another.`);
        setTimeout(() => this.#respawn(), worker.isReady ? 0 : RETRY_AFTER_MS).unref();
      });
    });
  }

  #respawn(): void {
    if (this.#isClosed) return;
    this.restarts++;
    this.#spawn().catch(() => {}); // its exit is logged, and brings the next attempt
  }
}
