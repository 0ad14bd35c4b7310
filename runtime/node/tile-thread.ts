/** The entry point of a thread of `TileWorkers`. */

import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { insideGate } from './exit-gate.ts';
import { openOnCore, renderTask } from './tile-workers.ts';

if (parentPort) {
  const { model, gate } = workerData;
  const field = await insideGate(gate, () => openOnCore(model, 'cpu'));
  parentPort.postMessage('ready');
  for await (const [task] of on(parentPort, 'message')) {
    if (task === 'leave') break;
    parentPort.postMessage(await insideGate(gate, () => renderTask(field, task)));
  }
  await insideGate(gate, () => field.close());
}
