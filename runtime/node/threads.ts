/** Runs one pure function on several cores. It must not use onnxruntime, since these threads are simply terminated. */
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { parentPort, Worker } from 'node:worker_threads';
import { packageFile } from './package.ts';

/** The whole of a thread's entry point. */
export function serveThread<Input, Output>(work: (input: Input) => Output): void {
  parentPort?.on('message', (input: Input) => parentPort?.postMessage(work(input)));
}

export class Threads<Input, Output> {
  readonly #work: (input: Input) => Output;
  readonly #entry: string;
  readonly #count: number;
  readonly #idle: Worker[] = [];
  readonly #waiting: (() => void)[] = [];
  #busy = 0;
  #isClosed = false;

  /**
   * @param entry a file of the package that calls `serveThread(work)`
   * @param count with 1, the calling thread does the work
   */
  constructor(work: (input: Input) => Output, entry: string, count: number) {
    this.#work = work;
    this.#entry = entry;
    this.#count = count;
  }

  /** `input` is called when a thread is free, so that waiting work takes no memory. */
  async run(input: () => Input): Promise<Output> {
    if (this.#busy < this.#count) this.#busy++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      if (this.#isClosed) throw new Error('The work was stopped.');
      // The pause lets signals in.
      return this.#count > 1 ? await this.#onThread(input()) : this.#work(await setImmediate(input()));
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy--;
    }
  }

  /** Work that has begun ends first; work that waits is refused. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all(this.#idle.splice(0).map((thread) => thread.terminate()));
  }

  async #onThread(input: Input): Promise<Output> {
    const thread = this.#idle.pop() ?? new Worker(packageFile(this.#entry), { execArgv: [] });
    thread.ref();
    thread.postMessage(input);
    const [output] = await once(thread, 'message');
    // An idle thread must not keep the process alive.
    thread.unref();
    if (this.#isClosed) await thread.terminate();
    else this.#idle.push(thread);
    return output;
  }
}
