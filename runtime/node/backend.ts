/** Finds the fastest onnxruntime that this machine has. */

import { AsyncLocalStorage } from 'node:async_hooks';
import { InputError, messageOf } from '../../formats/errors.ts';
import { type Backend, type Onnxruntime, onnxBackend, type Session } from '../model/backend.ts';
import type { Reporter } from '../progress.ts';
import { usableCores } from './cores.ts';
import { checkProbe, probeModel } from './device-probe.ts';
import { type Device, devices } from './devices.ts';
import { disableTelemetry, nativeFault } from './native.ts';

export type { Device };

/** Where a model runs in Node. */
export interface BackendOptions {
  /**
   * `auto`, the default, takes CUDA if it works, and else the CPU.
   * A device asked for by name that fails is an error.
   */
  device?: Device;
  /** Threads per call on the CPU. Default: one per core, at most 8; these graphs are too small to use more. */
  threads?: number;
  /** Is told if `auto` gives up a GPU that started. */
  reporter?: Reporter;
}

const homes: Partial<Record<Device, string>> = { dml: 'Windows', coreml: 'macOS' };
const chosen = new AsyncLocalStorage<Omit<BackendOptions, 'threads'>>();

/** Makes these the options of every backend that `work` starts without any of its own. */
export function withBackendOptions<T>(options: Omit<BackendOptions, 'threads'>, work: () => T): T {
  return chosen.run(options, work);
}

/** The first line of an error of onnxruntime's, without the place in its source that it begins with. */
export function causeOf(error: unknown): string {
  const line = messageOf(error).trim().split('\n')[0];
  return line.replace(/^\S+\.(cc|h):\d+ .* was false\. /, '');
}

class DeviceError extends InputError {
  /** Whether it opened a graph, and failed only in running it. */
  readonly didStart: boolean;

  constructor(device: Device, didStart: boolean, cause: unknown) {
    const what = didStart ? 'starts, but cannot run' : 'cannot start';
    super(`The device "${device}" ${what} (${causeOf(cause)}). Run "fieldcast doctor" for the remedy, or use "cpu".`, {
      cause,
    });
    this.didStart = didStart;
  }
}

async function startGpu(ort: Onnxruntime, device: Device): Promise<Backend> {
  // TF32 matrix products are wrong by 1e-3, which is more than a finite-difference step changes.
  // The variable is the only switch, and it holds for the process: so a value stays, and ours goes if CUDA fails.
  const isOurs = device === 'cuda' && process.env.NVIDIA_TF32_OVERRIDE === undefined;
  if (isOurs) process.env.NVIDIA_TF32_OVERRIDE = '0';
  const backend = onnxBackend(ort, device);
  let session: Session | undefined;
  try {
    session = await backend.open(probeModel());
    await checkProbe(session);
    return backend;
  } catch (error) {
    if (isOurs) delete process.env.NVIDIA_TF32_OVERRIDE;
    const isElsewhere = homes[device] && messageOf(error).includes('backend not found');
    throw new DeviceError(device, Boolean(session), isElsewhere ? new Error(`it is for ${homes[device]}`) : error);
  } finally {
    await session?.release().catch(() => {});
  }
}

export async function nodeBackend(options: BackendOptions = {}): Promise<Backend> {
  const usual = chosen.getStore();
  const { device = usual?.device ?? 'auto', reporter = usual?.reporter, threads } = options;
  if (!devices.includes(device)) throw new InputError(`The device "${device}" is unknown: use ${devices.join(', ')}.`);
  const intraOpNumThreads = threads ?? Math.min(8, usableCores());
  disableTelemetry();
  const native = await import('onnxruntime-node').then(
    (module) => module.default ?? module,
    () => undefined,
  );
  if (!native) {
    if (device !== 'auto' && device !== 'cpu') {
      throw new DeviceError(device, false, new Error(nativeFault()?.cause ?? 'it needs onnxruntime-node'));
    }
    const web = await import('onnxruntime-web');
    web.env.wasm.numThreads = intraOpNumThreads;
    return onnxBackend(web, 'wasm');
  }
  // Every failure is also thrown, and is reported from there in our own words.
  native.env.logLevel = 'fatal';
  if (device !== 'cpu') {
    try {
      return await startGpu(native, device === 'auto' ? 'cuda' : device);
    } catch (error) {
      if (device !== 'auto' || !(error instanceof DeviceError)) throw error;
      if (error.didStart)
        reporter?.message?.(`CUDA starts, but cannot run (${causeOf(error.cause)}), so the CPU is used.`);
    }
  }
  // Each session has its own threads. Left spinning after a call, they would take cores from the next session.
  return onnxBackend(native, 'cpu', { intraOpNumThreads, extra: { session: { force_spinning_stop: '1' } } });
}
