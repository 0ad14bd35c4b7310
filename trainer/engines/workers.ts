/**
 * Threads that share the parts of a batch through shared memory. Whoever is free takes the next part, and every part
 * has its own place for the result, so the sum does not depend on who ran what, nor on how many threads there are.
 *
 * Threads are safe here, unlike in the server, because they are only ever stopped between steps.
 */

import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type FloatArray, product } from '../../formats/array.ts';
import type { Arrays } from '../../runtime/model/backend.ts';
import { packageFile } from '../../runtime/node/package.ts';
import type { Runnable, Runner } from './runner.ts';

/** A stage's gradient graph, and the memory through which its threads share each batch. */
export interface SharedGradient {
  model: Runnable;
  /** The graph's inputs for each part. They all share one `weights`. */
  inputs: Arrays[];
  /** [parts, W + 1] */
  results: FloatArray;
  control: Int32Array;
}

/** Slots of `control`. ROUND counts the steps, and is negative once the stage is over. */
const ROUND = 0;
const TAKEN = 1;
const DONE = 2;
const FAILED = 3;
/** Waking a sleeping thread takes as long as a small part, so a wait begins with this many polls. */
const POLLS = 50_000;

function sharedArray(shape: number[]): FloatArray {
  return { data: new Float32Array(new SharedArrayBuffer(4 * product(shape))), shape };
}

export function shareGradient(
  model: Runnable,
  length: number,
  shapes: Record<string, number[]>,
  parts: number,
): SharedGradient {
  const weights = sharedArray([length]);
  const inputs = Array.from({ length: parts }, () => ({
    weights,
    ...Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, sharedArray(shape)])),
  }));
  const control = new Int32Array(new SharedArrayBuffer(16));
  control[TAKEN] = parts;
  return { model, inputs, results: sharedArray([parts, length + 1]), control };
}

function waitWhile(control: Int32Array, slot: number, value: number): void {
  for (let i = 0; i < POLLS; i++) if (Atomics.load(control, slot) !== value) return;
  Atomics.wait(control, slot, value);
}

/** Runs parts of the present step until none is left. */
export async function workOn({ inputs, results, control }: SharedGradient, runner: Runner): Promise<void> {
  for (let part = Atomics.add(control, TAKEN, 1); part < inputs.length; part = Atomics.add(control, TAKEN, 1)) {
    try {
      const [, length] = results.shape;
      const data = results.data.subarray(part * length, (part + 1) * length);
      await runner.run(inputs[part], { result: { data, shape: [length] } });
    } catch (error) {
      Atomics.store(control, FAILED, 1);
      throw error;
    } finally {
      Atomics.add(control, DONE, 1);
      Atomics.notify(control, DONE);
    }
  }
}

/** A worker's part in a stage, from its first step to its end. */
export async function assist(shared: SharedGradient, runner: Runner): Promise<void> {
  for (let round = Atomics.load(shared.control, ROUND); round >= 0; round = Atomics.load(shared.control, ROUND)) {
    await workOn(shared, runner);
    waitWhile(shared.control, ROUND, round);
  }
}

export class GradientWorkers {
  readonly #workers: Worker[] = [];
  /** Settles when the workers have left the present stage. */
  #left: Promise<unknown> = Promise.resolve();

  /** Workers join as soon as they are ready; the steps do not wait for them. One stage at a time. */
  start(shared: SharedGradient, count: number): void {
    const script = packageFile('dist/trainer/engines/worker-thread.js');
    while (this.#workers.length < count) this.#workers.push(new Worker(script, { execArgv: [] }));
    const leaving = this.#workers.slice(0, count).map((worker) => {
      worker.ref();
      worker.postMessage(shared);
      return once(worker, 'message').finally(() => worker.unref());
    });
    this.#left = Promise.all(leaving);
    this.#left.catch(() => {}); // reported by finish()
  }

  /** One step: returns when every part has its result. */
  async run({ control, inputs }: SharedGradient, ownShare: () => Promise<void>): Promise<void> {
    Atomics.store(control, DONE, 0);
    Atomics.store(control, TAKEN, 0);
    Atomics.add(control, ROUND, 1);
    Atomics.notify(control, ROUND);
    await ownShare();
    for (let done = Atomics.load(control, DONE); done < inputs.length; done = Atomics.load(control, DONE)) {
      waitWhile(control, DONE, done);
    }
    if (Atomics.load(control, FAILED)) await this.finish({ control });
  }

  async finish({ control }: Pick<SharedGradient, 'control'>): Promise<void> {
    Atomics.store(control, ROUND, -1);
    Atomics.notify(control, ROUND);
    await this.#left;
  }

  async close(): Promise<void> {
    await Promise.all(this.#workers.splice(0).map((worker) => worker.terminate()));
  }
}
