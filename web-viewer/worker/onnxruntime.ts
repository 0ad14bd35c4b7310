/** Loads one of onnxruntime's two builds. Without a GPU the plain one is half the download, and starts sooner. */
import gpuLoader from 'onnxruntime-web/ort-wasm-simd-threaded.asyncify.mjs?url';
import gpuWasm from 'onnxruntime-web/ort-wasm-simd-threaded.asyncify.wasm?url';
import plainLoader from 'onnxruntime-web/ort-wasm-simd-threaded.mjs?url';
import plainWasm from 'onnxruntime-web/ort-wasm-simd-threaded.wasm?url';
import type { Device } from './protocol.ts';

export type Ort = typeof import('onnxruntime-web/webgpu');

/** The build for WebGPU also runs graphs on wasm. A worker can hold only one. */
export async function loadOnnxruntime(device: Device): Promise<Ort> {
  const isGpu = device === 'webgpu';
  const ort = await (isGpu ? import('onnxruntime-web/webgpu') : import('onnxruntime-web/wasm'));
  const [mjs, wasm] = (isGpu ? [gpuLoader, gpuWasm] : [plainLoader, plainWasm]).map(
    (url) => new URL(url, location.href),
  );
  ort.env.wasm.wasmPaths = { mjs, wasm };
  ort.env.logLevel = 'fatal';
  return ort;
}
