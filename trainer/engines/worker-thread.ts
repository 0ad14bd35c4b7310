/** The entry point of a worker thread. */
import { parentPort } from 'node:worker_threads';
import { openRunner } from './runner.ts';
import { assist, type SharedGradient } from './workers.ts';

parentPort?.on('message', async (shared: SharedGradient) => {
  const runner = await openRunner(shared.model);
  await assist(shared, runner);
  await runner.release();
  parentPort?.postMessage('left');
});
