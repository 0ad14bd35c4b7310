/** The entry point of a worker thread. */
import { parentPort } from 'node:worker_threads';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { assist, readingShared, type SharedGradient } from './workers.ts';

const backend = await nodeBackend({ device: 'cpu', threads: 1 });

parentPort?.on('message', async (shared: SharedGradient) => {
  const session = readingShared(await backend.open(shared.model));
  await assist(shared, session);
  await session.release();
  parentPort?.postMessage('left');
});
