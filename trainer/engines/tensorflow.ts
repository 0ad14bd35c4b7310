/** The step as it is written, on TensorFlow's own kernels: CUDA where there is a GPU. */
import { createRequire } from 'node:module';
import * as tf from '@tensorflow/tfjs-core';
import { onBackend } from '../../exporter/on-backend.ts';
import { adamUpdate } from '../core/optimiser.ts';
import { mapValues } from '../core/weights.ts';
import { type Engine, lossAndGradient } from './engine.ts';
import { withDeviceKernels } from './tensorflow-kernels.ts';

const onTensorflow = <T>(work: () => T): T => onBackend('tensorflow', () => withDeviceKernels(work));

export async function tensorflowEngine(): Promise<Engine> {
  // Warnings stay, since only they name a CUDA library that is missing or a card that is too new.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '1';
  process.env.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  const require = createRequire(import.meta.url);
  // Its kernels call this function, which Node 23 removed.
  require('node:util').isNullOrUndefined ??= (value: unknown): boolean => value === null || value === undefined;
  // An optional peer: loading it registers the backend, and switches to it over the program's own choice.
  const chosen = tf.getBackend();
  try {
    require('@tensorflow/tfjs-node-gpu');
  } finally {
    if (chosen) void tf.setBackend(chosen);
  }
  const backend = tf.findBackend('tensorflow') as unknown as { isUsingGpuDevice: boolean } | null;
  if (!backend) throw new Error('its backend did not start');

  return {
    name: 'tensorflow',
    device: backend.isUsingGpuDevice ? 'cuda' : 'cpu',
    async prepare(problem, initial) {
      const upload = (data: Float32Array, shape?: number[]): tf.Tensor => onTensorflow(() => tf.tensor(data, shape));
      const frozen = mapValues(problem.frozen ?? {}, ({ data, shape }) => upload(data, shape));
      let state: Record<keyof typeof initial, tf.Tensor> = {
        weights: upload(initial.weights),
        first: upload(initial.first),
        second: upload(initial.second),
      };
      const copy = (tensor: tf.Tensor): Float32Array => Float32Array.from(tensor.dataSync());
      return {
        async step(batch, rates) {
          const { loss, next } = onTensorflow(() =>
            tf.tidy(() => {
              const tensors = mapValues(batch, ({ data, shape }) => tf.tensor(data, shape));
              const { loss, gradient } = lossAndGradient(problem, state.weights, frozen, tensors);
              return {
                loss: loss.dataSync()[0],
                next: adamUpdate(problem.optimiser, state, gradient, tf.tensor(rates)),
              };
            }),
          );
          tf.dispose(state);
          state = next;
          return loss;
        },
        state: () => ({ weights: copy(state.weights), first: copy(state.first), second: copy(state.second) }),
        setWeights(data) {
          state.weights.dispose();
          state.weights = upload(data);
        },
        release: async () => tf.dispose([state, frozen]),
      };
    },
    close: async () => {},
  };
}
