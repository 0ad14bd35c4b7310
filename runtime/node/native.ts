/** Loads onnxruntime-node, or says why it does not load. */
import { createRequire } from 'node:module';
import { release } from 'node:os';
import { messageOf } from '../../formats/errors.ts';

/** Its install script only fetches CUDA's files. The flag, unlike a variable, is written alike in every shell. */
export const INSTALL_NATIVE = 'npm install --ignore-scripts onnxruntime-node@1.31.1';
const NOT_INSTALLED = 'onnxruntime-node is not installed';
/** Darwin 23 is macOS 14. */
const OLDEST_DARWIN = 23;

export interface Fault {
  cause: string;
  remedy: string;
}

interface Machine {
  platform: string;
  arch: string;
  kernel: string;
}

export function explainLoading(error: unknown, { platform, arch, kernel }: Machine): Fault {
  const text = messageOf(error).trim().split('\n')[0];
  if (/Cannot find (module|package) 'onnxruntime-node'/.test(text))
    return { cause: NOT_INSTALLED, remedy: INSTALL_NATIVE };
  if (platform === 'darwin' && arch === 'x64') {
    const remedy = 'on Apple silicon, use the arm64 build of Node; an Intel Mac has only WebAssembly';
    return { cause: 'onnxruntime-node has no binary for Intel Macs', remedy };
  }
  if (!['x64', 'arm64'].includes(arch) || !['linux', 'win32', 'darwin'].includes(platform)) {
    const remedy = 'use a 64-bit Node on Linux, Windows or macOS';
    return { cause: `onnxruntime-node has no binary for ${platform} ${arch}`, remedy };
  }
  const cause = `onnxruntime-node is installed, but does not load (${text})`;
  if (platform === 'darwin' && Number.parseInt(kernel, 10) < OLDEST_DARWIN) {
    return { cause, remedy: 'upgrade to macOS 14 or later' };
  }
  const isRefused = Object(error).code === 'ERR_DLOPEN_FAILED';
  if (isRefused && platform === 'win32')
    return { cause, remedy: "install Microsoft's latest Visual C++ Redistributable" };
  if (isRefused && /GLIBC|ld-linux/.test(text)) return { cause, remedy: 'use a Linux with a recent glibc' };
  return { cause, remedy: `remove node_modules/onnxruntime-node, then: ${INSTALL_NATIVE}` };
}

/**
 * Unless told otherwise before it loads, onnxruntime stores a device id and reports to Microsoft. The variable is the
 * only switch. A thread's copy of the environment does not reach it, so ours start after the main thread has done this.
 */
export function disableTelemetry(): void {
  process.env.ORT_DISABLE_TELEMETRY ||= '1';
}

export function nativeFault(): Fault | undefined {
  disableTelemetry();
  try {
    createRequire(import.meta.url)('onnxruntime-node');
    return undefined;
  } catch (error) {
    return explainLoading(error, { platform: process.platform, arch: process.arch, kernel: release() });
  }
}

/** For whoever finds that a backend's device is `wasm`. */
export function wasmNotice(): string {
  const { cause, remedy } = nativeFault() ?? { cause: NOT_INSTALLED, remedy: INSTALL_NATIVE };
  return `${cause}, so this runs on WebAssembly, about 8 times slower. For the fast path: ${remedy}`;
}
