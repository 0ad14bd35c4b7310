/** The entry point of one of `TileCrew`'s helpers. */
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { openField } from './field.ts';
import { nodeBackend } from './node-backend.ts';
import { renderTask } from './tile-crew.ts';

if (parentPort) {
  const field = await openField(workerData, await nodeBackend({ device: 'cpu', threads: 1 }));
  parentPort.postMessage('ready');
  for await (const [task] of on(parentPort, 'message')) {
    if (task === 'leave') break;
    parentPort.postMessage(await renderTask(field, task));
  }
  await field.close();
}
