/** A graph that is ready to run on this thread, whether on onnxruntime or as a library of our own. */
import type { Arrays } from '../../runtime/model/backend.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { type Library, load } from './compiled/load.ts';

/** An ONNX model or a built one. Either can be posted to a thread. */
export type Runnable = Uint8Array | Library;

export interface Runner {
  /** Fills the arrays of `outputs`. Any array may be in shared memory. */
  run(inputs: Arrays, outputs: Arrays): Promise<void> | void;
  release(): Promise<void> | void;
}

/** @param threads for onnxruntime; a library runs on the calling thread alone */
export async function openRunner(model: Runnable, threads = 1): Promise<Runner> {
  if (!(model instanceof Uint8Array)) {
    const run = load(model);
    return { run: (inputs, outputs) => run({ ...inputs, ...outputs }), release() {} };
  }
  const session = await (await nodeBackend({ device: 'cpu', threads })).open(model);
  // onnxruntime-node cannot read shared memory, so those inputs are copied.
  const copies: Arrays = {};
  return {
    async run(inputs, outputs) {
      for (const [name, input] of Object.entries(inputs)) {
        if (!(input.data.buffer instanceof SharedArrayBuffer)) copies[name] = input;
        else if (name in copies) copies[name].data.set(input.data);
        else copies[name] = { data: input.data.slice(), shape: input.shape };
      }
      const results = await session.run(copies);
      for (const name in outputs) outputs[name].data.set(results[name].data);
    },
    release: () => session.release(),
  };
}
