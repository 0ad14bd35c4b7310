/**
 * `process.exit()` terminates threads, and one that is inside onnxruntime then aborts the process. So a thread does
 * such work inside its gate, and an exit waits until it is out, and shuts it. Node only.
 */

const OPEN = 0;
const IN_USE = 1;
const SHUT = 2;
/** A thread that has hung must not keep the process from ending. */
const PATIENCE_MS = 10_000;

export type Gate = Int32Array;

const gates = new Set<Gate>();

function shutAll(): void {
  for (const gate of gates) Atomics.store(gate, 1, SHUT);
  for (const gate of gates) Atomics.wait(gate, 0, IN_USE, PATIENCE_MS);
}

/** For a new thread. Its first slot says whether the thread is inside, and its second whether it may enter. */
export function openGate(): Gate {
  const gate = new Int32Array(new SharedArrayBuffer(8));
  if (gates.size === 0) process.on('exit', shutAll);
  gates.add(gate);
  return gate;
}

/** Call when its thread has ended. */
export function forgetGate(gate: Gate): void {
  gates.delete(gate);
  if (gates.size === 0) process.off('exit', shutAll);
}

/** In the thread. Once the process is exiting, this never returns. */
export async function insideGate<T>(gate: Gate, work: () => Promise<T>): Promise<T> {
  Atomics.store(gate, 0, IN_USE);
  try {
    if (Atomics.load(gate, 1) !== SHUT) return await work();
  } finally {
    Atomics.store(gate, 0, OPEN);
    Atomics.notify(gate, 0);
  }
  return new Promise(() => {});
}
