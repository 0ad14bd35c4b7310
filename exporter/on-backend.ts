/** tfjs's backend and gradients are global, and a program that imports us may use tfjs too. So we only borrow them. */
import * as tf from '@tensorflow/tfjs-core';
import '@tensorflow/tfjs-backend-cpu';
import { gradients } from './gradients.ts';

/** Runs `work`, which must not be async, on the backend `name` with our gradients. Then puts back what was there. */
export function onBackend<T>(name: string, work: () => T): T {
  const backend = tf.getBackend();
  const before = gradients.map(({ kernelName }) => tf.getGradient(kernelName));
  for (const gradient of gradients) tf.registerGradient(gradient);
  // setBackend returns a promise, but has switched when it returns.
  if (backend !== name) void tf.setBackend(name);
  try {
    return work();
  } finally {
    for (const [i, { kernelName }] of gradients.entries()) {
      if (before[i]) tf.registerGradient(before[i]);
      else tf.unregisterGradient(kernelName);
    }
    if (backend && backend !== name) void tf.setBackend(backend);
  }
}
