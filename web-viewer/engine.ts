/** The page's handle on its worker. */
import { Signal } from './signal.ts';
import type { BackendStatus, BackendWish, JobName, Jobs, ModelBytes, Reply, Request } from './worker/protocol.ts';

export type OpenModel = Jobs['open']['result'] & { model: number };

export interface CallOptions<Name extends JobName> {
  signal?: AbortSignal;
  onProgress?(progress: Jobs[Name]['progress']): void;
}

interface Call {
  request: Request;
  options: CallOptions<JobName>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export class Engine {
  readonly backend = new Signal<BackendStatus | undefined>(undefined);
  /** Whether any call is unanswered. */
  readonly busy = new Signal(false);
  readonly #calls = new Map<number, Call>();
  /** Kept so that a new worker can take over. */
  readonly #models = new Map<number, Jobs['open']['input']>();
  #worker: Worker;
  #failure?: Error;
  #lastId = 0;

  constructor(wish: BackendWish) {
    this.#worker = this.#start(wish);
  }

  /** A cancelled job rejects with the signal's reason, unless it has something to show, as a stopped search does. */
  call<Name extends JobName>(
    job: Name,
    input: Jobs[Name]['input'],
    options: CallOptions<Name> = {},
  ): Promise<Jobs[Name]['result']> {
    const { signal } = options;
    if (this.#failure || signal?.aborted) return Promise.reject(this.#failure ?? signal?.reason);
    const id = ++this.#lastId;
    const request: Request = { type: 'call', id, job, input };
    const cancel = (): void => this.#worker.postMessage({ type: 'cancel', id } satisfies Request);
    signal?.addEventListener('abort', cancel);
    this.busy.value = true;
    this.#worker.postMessage(request);
    return new Promise<Jobs[Name]['result']>((resolve, reject) => {
      this.#calls.set(id, { request, options, resolve, reject });
    }).finally(() => {
      signal?.removeEventListener('abort', cancel);
      this.#calls.delete(id);
      // Later, so that a call which follows straight from this one leaves no gap.
      setTimeout(() => this.busy.set(this.#calls.size > 0));
    });
  }

  /** Opens a model, which stays open until `closed` aborts. */
  async open(file: ModelBytes, closed: AbortSignal, like?: number): Promise<OpenModel> {
    closed.throwIfAborted();
    const model = ++this.#lastId;
    const input = { ...file, model, like };
    closed.addEventListener('abort', () => {
      this.#models.delete(model);
      this.call('close', { model }).catch(() => {});
    });
    const opened = await this.call('open', input);
    closed.throwIfAborted();
    this.#models.set(model, input);
    return { ...opened, model };
  }

  #start(wish: BackendWish): Worker {
    const worker = new Worker(new URL('./worker/worker.ts', import.meta.url), { type: 'module' });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.#receive(data);
    worker.onerror = (event) => {
      // After a device is lost, onnxruntime throws from its callbacks; only a script that never loaded is fatal.
      if (event instanceof ErrorEvent) return;
      this.#failure = new Error("The page's worker did not load: check the connection, and reload the page.");
      for (const call of this.#calls.values()) call.reject(this.#failure);
    };
    worker.postMessage({ type: 'start', wish } satisfies Request);
    return worker;
  }

  #receive(reply: Reply): void {
    if (reply.type === 'lost') this.#restartOnWasm();
    else if (reply.type === 'backend') this.backend.value = reply.status;
    else {
      const call = this.#calls.get(reply.id);
      const signal = call?.options.signal;
      if (reply.type === 'error') call?.reject(signal?.aborted ? signal.reason : new Error(reply.message));
      else if (reply.type === 'result') call?.resolve(reply.value);
      else if (!signal?.aborted) call?.options.onProgress?.(reply.value as Jobs[JobName]['progress']);
    }
  }

  /** A call that waits on a lost device may never return, and blocks onnxruntime: only a new worker is safe. */
  #restartOnWasm(): void {
    this.#worker.onmessage = null;
    this.#worker.terminate();
    this.#worker = this.#start({ isGpuLost: true });
    for (const input of this.#models.values()) {
      this.#worker.postMessage({ type: 'call', id: ++this.#lastId, job: 'open', input } satisfies Request);
    }
    for (const { request, options, reject } of this.#calls.values()) {
      if (options.signal?.aborted) reject(options.signal.reason);
      else this.#worker.postMessage(request);
    }
  }
}
