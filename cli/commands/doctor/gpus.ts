/** The checks of onnxruntime's GPU providers. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Device, nodeBackend } from '../../../runtime/node/backend.ts';
import { nativeFault } from '../../../runtime/node/native.ts';
import type { Check } from './check.ts';

/** onnxruntime says only that its provider did not load. The system's loader knows which libraries it lacks. */
export function missingLibraries(library: string): string[] {
  const { stdout } = spawnSync('ldd', [library], { encoding: 'utf8' });
  return [...new Set(stdout?.match(/\S+(?= => not found)/g))];
}

function cudaRemedy(): string {
  if (process.platform !== 'linux' || process.arch !== 'x64') return 'onnxruntime-node offers CUDA on Linux x64 only';
  const folder = join(createRequire(import.meta.url).resolve('onnxruntime-node'), '../..');
  const provider = join(folder, 'bin/napi-v6/linux/x64/libonnxruntime_providers_cuda.so');
  if (!existsSync(provider)) {
    // The installer calls its only set of files cuda12, though they are built for CUDA 13.
    const fetch = `ONNXRUNTIME_NODE_INSTALL=cuda12 node "${join(folder, 'script/install.js')}"`;
    return `fetch onnxruntime's files for CUDA 13 and cuDNN 9, and ask again: ${fetch}`;
  }
  const missing = missingLibraries(provider).filter((name) => !name.startsWith('libonnxruntime'));
  if (missing.length > 0) return `install NVIDIA's ${missing.join(', ')}, or add their folder to LD_LIBRARY_PATH`;
  return "CUDA's libraries are found, so check NVIDIA's driver with nvidia-smi, and install cuDNN 9";
}

function gpuCheck(device: Device, remedy: () => string): Record<string, Check> {
  const check: Check = {
    purpose: `--device ${device}`,
    async run() {
      await nodeBackend({ device }).catch((error) => {
        throw error.cause ?? error;
      });
      return 'a matrix product and a convolution are right';
    },
    remedy: () => (nativeFault() ? 'mend "device cpu" first' : remedy()),
  };
  return { [`device ${device}`]: check };
}

export const gpuChecks: Record<string, Check> = {
  ...gpuCheck('cuda', cudaRemedy),
  ...gpuCheck('webgpu', () => `install the card's own driver${process.platform === 'linux' ? ', with Vulkan' : ''}`),
  ...(process.platform === 'win32' && gpuCheck('dml', () => 'install a driver for DirectX 12')),
  ...(process.platform === 'darwin' && gpuCheck('coreml', () => 'upgrade macOS')),
};
