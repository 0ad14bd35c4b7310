/** Finds the fastest onnxruntime that this machine has. */

import { InputError, messageOf } from '../../formats/errors.ts';
import { type Backend, type Onnxruntime, onnxBackend } from '../model/backend.ts';
import { usableCores } from './cores.ts';

export const devices = ['auto', 'cpu', 'cuda'] as const;
export type Device = (typeof devices)[number];

export interface BackendOptions {
  /** `auto`, the default, takes CUDA if it starts. A device asked for by name that cannot start is an error. */
  device?: Device;
  /** Threads per call on the CPU. Default: one per core, at most 8; these graphs are too small to use more. */
  threads?: number;
}

export const INSTALL_NATIVE = 'ONNXRUNTIME_NODE_INSTALL=skip npm install onnxruntime-node@1.31.1';
export const WASM_NOTICE =
  'onnxruntime-node is not installed, so this runs on WebAssembly, about 8 times slower. ' +
  `For the fast path: ${INSTALL_NATIVE}`;

/** The smallest valid model, y = Identity(x), to learn whether a device starts before a real model is blamed. */
const PROBE = 'CAg6LwoQCgF4EgF5IghJZGVudGl0eRIBcFoLCgF4EgYKBAgBEgBiCwoBeRIGCgQIARIAQgIQEg==';

async function startCuda(ort: Onnxruntime): Promise<Backend> {
  // TF32 matrix products are wrong by 1e-3, which is more than a finite-difference step changes.
  // The variable is the only switch, and it holds for the process: so a value stays, and ours goes if CUDA fails.
  const isOurs = process.env.NVIDIA_TF32_OVERRIDE === undefined;
  if (isOurs) process.env.NVIDIA_TF32_OVERRIDE = '0';
  const backend = onnxBackend(ort, 'cuda');
  try {
    await (await backend.open(Buffer.from(PROBE, 'base64'))).release();
  } catch (error) {
    if (isOurs) delete process.env.NVIDIA_TF32_OVERRIDE;
    throw error;
  }
  return backend;
}

/**
 * Unless told otherwise before it loads, onnxruntime stores a device id and reports to Microsoft. The variable is the
 * only switch. A thread's copy of the environment does not reach it, so ours start after the main thread has done this.
 */
export function disableTelemetry(): void {
  process.env.ORT_DISABLE_TELEMETRY ||= '1';
}

export async function nodeBackend({ device = 'auto', threads }: BackendOptions = {}): Promise<Backend> {
  if (!devices.includes(device)) throw new InputError(`The device "${device}" is unknown: use ${devices.join(', ')}.`);
  const intraOpNumThreads = threads ?? Math.min(8, usableCores());
  disableTelemetry();
  const native = await import('onnxruntime-node').then(
    (module) => module.default ?? module,
    () => undefined,
  );
  if (!native) {
    if (device === 'cuda') throw new InputError('The device "cuda" needs onnxruntime-node: install it, or use "cpu".');
    const web = await import('onnxruntime-web');
    web.env.wasm.numThreads = intraOpNumThreads;
    return onnxBackend(web, 'wasm');
  }
  // Every failure is also thrown, and is reported from there in our own words.
  native.env.logLevel = 'fatal';
  if (device !== 'cpu') {
    try {
      return await startCuda(native);
    } catch (error) {
      if (device === 'cuda') {
        const cause = messageOf(error).trim().split('\n')[0];
        throw new InputError(
          `The device "cuda" cannot start (${cause}). Run "fieldcast doctor" for the remedy, or use "cpu".`,
          { cause: error },
        );
      }
    }
  }
  // Each session has its own threads. Left spinning after a call, they would take cores from the next session.
  return onnxBackend(native, 'cpu', { intraOpNumThreads, extra: { session: { force_spinning_stop: '1' } } });
}
