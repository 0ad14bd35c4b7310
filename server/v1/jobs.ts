/** Searches that go on after their request has been answered. They live in this process's memory. */
import { randomUUID } from 'node:crypto';
import { messageOf } from '../../formats/errors.ts';
import { HttpError } from '../errors.ts';
import { limits } from '../options.ts';
import type { Task } from '../workers/messages.ts';
import type { Pool } from '../workers/pool.ts';

interface Status {
  id: string;
  state: 'queued' | 'running' | 'done' | 'failed' | 'cancelled';
  progress?: object;
  result?: object;
  error?: string;
}

export class Job {
  status: Status = { id: randomUUID(), state: 'queued' };
  readonly ended: Promise<void>;
  readonly #cancel: () => void;
  #isCancelled = false;
  #listeners: (() => void)[] = [];

  constructor(pool: Pool, task: Task, timeoutMs: number) {
    const { reply, cancel } = pool.run(task, {
      timeoutMs,
      onStart: () => this.#update({ state: 'running' }),
      onProgress: (progress) => this.#update({ progress }),
    });
    this.#cancel = cancel;
    this.ended = reply.then(
      ({ body }) => this.#update({ state: this.#isCancelled ? 'cancelled' : 'done', result: JSON.parse(String(body)) }),
      (error) =>
        this.#update(this.#isCancelled ? { state: 'cancelled' } : { state: 'failed', error: messageOf(error) }),
    );
  }

  get isOver(): boolean {
    return this.status.state !== 'queued' && this.status.state !== 'running';
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#cancel();
  }

  /** The status now, and whenever it has changed, until the job is over. A slow reader skips some. */
  async *watch(): AsyncGenerator<Status> {
    for (;;) {
      const { status, isOver } = this;
      yield status;
      if (isOver) return;
      if (status === this.status) await new Promise<void>((wake) => this.#listeners.push(wake));
    }
  }

  #update(change: Partial<Status>): void {
    this.status = { ...this.status, ...change };
    for (const wake of this.#listeners.splice(0)) wake();
  }
}

export class Jobs {
  readonly #pool: Pool;
  readonly #timeoutMs: number;
  readonly #jobs = new Map<string, Job>();

  constructor(pool: Pool, timeoutMs: number) {
    this.#pool = pool;
    this.#timeoutMs = timeoutMs;
  }

  start(task: Task, seconds = Number.POSITIVE_INFINITY): Job {
    const job = new Job(this.#pool, task, Math.min(this.#timeoutMs, 1000 * seconds));
    this.#jobs.set(job.status.id, job);
    for (const [id, old] of this.#jobs) {
      if (this.#jobs.size <= limits.jobs) break;
      if (old.isOver) this.#jobs.delete(id);
    }
    return job;
  }

  get(id: string): Job {
    const job = this.#jobs.get(id);
    if (job) return job;
    throw new HttpError(
      404,
      `There is no job "${id}". Only the replica that started a job knows it, until it restarts.`,
    );
  }

  cancelAll(): void {
    for (const job of this.#jobs.values()) job.cancel();
  }
}
