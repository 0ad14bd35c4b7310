/** The entry point of a thread of `TileWorkers`. */
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { openOnCore, renderTask } from './tile-workers.ts';

if (parentPort) {
  const field = await openOnCore(workerData, 'cpu');
  parentPort.postMessage('ready');
  for await (const [task] of on(parentPort, 'message')) {
    if (task === 'leave') break;
    parentPort.postMessage(await renderTask(field, task));
  }
  await field.close();
}
