import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { InputError, messageOf } from '../../formats/errors.ts';
import type { Engine } from './engine.ts';
import { onnxEngine } from './onnx.ts';
import { tensorflowEngine } from './tensorflow.ts';

export const backends = ['auto', 'onnx', 'tensorflow'] as const;
export type BackendName = (typeof backends)[number];

/** Loading TensorFlow costs seconds and hundreds of megabytes, so it is not loaded just to learn that there is no GPU. */
function mayHaveGpu(): boolean {
  return process.platform === 'win32' || ['/dev/nvidiactl', '/dev/dxg'].some(existsSync);
}

/** `auto` takes TensorFlow where it is faster: on a GPU, or when onnxruntime has only WebAssembly. */
export async function chooseEngine(name: BackendName = 'auto', threads = availableParallelism()): Promise<Engine> {
  if (name === 'tensorflow') {
    return tensorflowEngine().catch((error) => {
      throw new InputError(
        `The backend "tensorflow" cannot start (${messageOf(error).split('\n')[0]}). ` +
          'Run "npm install @tensorflow/tfjs-node-gpu@4.22.0", or use the backend "onnx".',
      );
    });
  }
  const onnx = await onnxEngine(threads);
  const isSlow = onnx.device === 'wasm';
  if (name === 'onnx' || !(isSlow || mayHaveGpu())) return onnx;
  const tensorflow = await tensorflowEngine().catch(() => undefined);
  return tensorflow && (isSlow || tensorflow.device === 'cuda') ? tensorflow : onnx;
}
