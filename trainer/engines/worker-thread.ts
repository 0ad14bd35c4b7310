/** The entry point of a helper thread. */
import { parentPort } from 'node:worker_threads';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { assist, type Job, readingShared } from './workers.ts';

const backend = await nodeBackend({ device: 'cpu', threads: 1 });

parentPort?.on('message', async (job: Job) => {
  const session = readingShared(await backend.open(job.model));
  await assist(job, session);
  await session.release();
  parentPort?.postMessage('left');
});
