/** tfjs's backend and gradients are global, and a program that imports us may use tfjs too. So we only borrow them. */
import * as tf from '@tensorflow/tfjs';
import { mendedGradients } from './gradients.ts';

/** Runs `work`, which must not be async, on the backend `name` and with our gradients. Then puts back what was there. */
export function onBackend<T>(name: string, work: () => T): T {
  const backend = tf.getBackend();
  const gradients = mendedGradients.map(({ kernelName }) => tf.getGradient(kernelName));
  for (const gradient of mendedGradients) tf.registerGradient(gradient);
  // setBackend returns a promise, but has switched when it returns.
  if (backend !== name) void tf.setBackend(name);
  try {
    return work();
  } finally {
    for (const gradient of gradients) tf.registerGradient(gradient);
    if (backend && backend !== name) void tf.setBackend(backend);
  }
}
