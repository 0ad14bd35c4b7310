/** The little that we need of onnxruntime, so that the same code runs on its Node, wasm and WebGPU builds. */

import type { InferenceSession, InferenceSessionFactory, TensorConstructor } from 'onnxruntime-common';
import type { FloatArray } from '../../formats/array.ts';
import { InputError, messageOf } from '../../formats/errors.ts';

export type Arrays = Record<string, FloatArray>;

export interface Session {
  run(inputs: Arrays): Promise<Arrays>;
  release(): Promise<void>;
}

/** What runs ONNX graphs on one device. */
export interface Backend {
  /** Where graphs run: cpu, wasm, cuda, webgpu, dml or coreml. */
  device: string;
  open(model: Uint8Array): Promise<Session>;
}

/** Any build of onnxruntime. */
export interface Onnxruntime {
  InferenceSession: InferenceSessionFactory;
  Tensor: TensorConstructor;
}

export function isGpu(device: string): boolean {
  return device !== 'cpu' && device !== 'wasm';
}

/** On a GPU, a lack of memory or of an operator is likelier than a damaged file. */
export function cannotRun(name: string, device: string, error: unknown): InputError {
  const remedy = isGpu(device) ? 'The device may be at fault: try the CPU' : 'Export or copy the model again';
  const cause = messageOf(error).trim().slice(0, 300);
  return new InputError(`${name} does not run on ${device} (${cause}). ${remedy}.`, { cause: error });
}

/** Core ML's older format, which is the default, may compute in half precision. */
const COREML_PROGRAM = 0x10;

const providerOptions: Record<string, object | undefined> = {
  // In its default layout, onnxruntime 1.31's WebGPU miscomputes a convolution from 6, 9 or 18 channels to 12.
  webgpu: { preferredLayout: 'NCHW' },
  coreml: { coreMlFlags: COREML_PROGRAM },
};

export function sessionOptions(device: string): InferenceSession.SessionOptions {
  return {
    executionProviders: [providerOptions[device] ? { name: device, ...providerOptions[device] } : device],
    logSeverityLevel: 4,
    // DirectML does not support memory patterns.
    ...(device === 'dml' && { enableMemPattern: false }),
  };
}

/**
 * Makes a backend of an onnxruntime that you have loaded yourself, as a web page must.
 *
 * @example
 * import * as ort from 'onnxruntime-web/webgpu';
 * const field = await openField(bytes, onnxBackend(ort, 'webgpu'));
 */
export function onnxBackend(ort: Onnxruntime, device: string, options: InferenceSession.SessionOptions = {}): Backend {
  return {
    device,
    async open(model) {
      const session = await ort.InferenceSession.create(model, { ...sessionOptions(device), ...options });
      return {
        async run(inputs) {
          const feeds = session.inputNames.map((name) => {
            const { data, shape } = inputs[name];
            return [name, new ort.Tensor('float32', data, shape)];
          });
          const outputs: Arrays = {};
          for (const [name, { data, dims }] of Object.entries(await session.run(Object.fromEntries(feeds)))) {
            outputs[name] = { data: data as Float32Array, shape: [...dims] };
          }
          return outputs;
        },
        release: () => session.release(),
      };
    },
  };
}
