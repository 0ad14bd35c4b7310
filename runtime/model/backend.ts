/** The little that we need of onnxruntime, so that the same code runs on its Node, wasm and WebGPU builds. */

import type { InferenceSession, InferenceSessionFactory, TensorConstructor } from 'onnxruntime-common';
import type { FloatArray } from '../../formats/array.ts';

export type Arrays = Record<string, FloatArray>;

export interface Session {
  run(inputs: Arrays): Promise<Arrays>;
  release(): Promise<void>;
}

export interface Backend {
  /** Where graphs run: cpu, cuda, wasm or webgpu. */
  device: string;
  open(model: Uint8Array): Promise<Session>;
}

/** Any build of onnxruntime. */
export interface Onnxruntime {
  InferenceSession: InferenceSessionFactory;
  Tensor: TensorConstructor;
}

/**
 * @example
 * import * as ort from 'onnxruntime-web/webgpu';
 * const field = await openField(bytes, onnxBackend(ort, 'webgpu'));
 */
export function onnxBackend(ort: Onnxruntime, device: string, options: InferenceSession.SessionOptions = {}): Backend {
  return {
    device,
    async open(model) {
      // In its default layout, onnxruntime 1.31's WebGPU miscomputes a convolution from 6, 9 or 18 channels to 12.
      const provider = device === 'webgpu' ? { name: device, preferredLayout: 'NCHW' } : device;
      const settings = { executionProviders: [provider], logSeverityLevel: 4 as const, ...options };
      const session = await ort.InferenceSession.create(model, settings);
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
