/**
 * Stand-ins for two kernels of tfjs-node, whose own move whole tensors between JavaScript and the device in every call.
 */
import * as tf from '@tensorflow/tfjs-core';

const BACKEND = 'tensorflow';

/** The part of tfjs-node's backend that its kernels are written against. */
interface NodeBackend {
  binding: { TF_ATTR_INT: number; TF_ATTR_TYPE: number };
  getDTypeInteger(dtype: tf.DataType): number;
  executeSingleOutput(op: string, attributes: object[], inputs: tf.TensorInfo[]): tf.Tensor;
}

const kernels: Record<string, tf.KernelFunc> = {
  // Its own reads the indices back to check them. TensorFlow checks them too on a CPU, and gives zeros on a GPU.
  GatherV2({ inputs, attrs, backend }) {
    const { x, indices } = inputs as Record<string, tf.TensorInfo>;
    const { axis = 0, batchDims = 0 } = attrs as unknown as tf.GatherV2Attrs;
    const node = backend as NodeBackend;
    const types = Object.entries({ Tparams: x.dtype, Tindices: indices.dtype, Taxis: 'int32' } as const);
    const attributes = [
      { name: 'batch_dims', type: node.binding.TF_ATTR_INT, value: batchDims },
      ...types.map(([name, dtype]) => ({ name, type: node.binding.TF_ATTR_TYPE, value: node.getDTypeInteger(dtype) })),
    ];
    return tf.tidy(() => node.executeSingleOutput('GatherV2', attributes, [x, indices, tf.scalar(axis, 'int32')]));
  },
  // Its own uploads a tensor of ones, and it is in the gradient of every ReLU. This is the tracer's formula.
  Step({ inputs, attrs }) {
    const { alpha } = attrs as unknown as tf.StepAttrs;
    return tf.tidy(() => {
      const isPositive = tf.cast(tf.greater(inputs.x as tf.Tensor, 0), 'float32');
      return alpha === 0 ? isPositive : tf.add(tf.mul(isPositive, 1 - alpha), alpha);
    });
  },
};

function replace(kernel: tf.KernelConfig): void {
  // To register over a kernel would print a warning.
  tf.unregisterKernel(kernel.kernelName, BACKEND);
  tf.registerKernel(kernel);
}

/** Runs `work`, which must not be async, with these kernels. A program that uses tfjs-node itself keeps its own. */
export function withDeviceKernels<T>(work: () => T): T {
  const before = Object.keys(kernels).map((name) => tf.getKernel(name, BACKEND));
  for (const [kernelName, kernelFunc] of Object.entries(kernels))
    replace({ kernelName, backendName: BACKEND, kernelFunc });
  try {
    return work();
  } finally {
    for (const kernel of before) replace(kernel);
  }
}
