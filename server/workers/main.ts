/** The entry point of a worker process. It does one task at a time. */

import { messageOf } from '../../formats/errors.ts';
import type { Backend } from '../../runtime/model/backend.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { plan } from '../../runtime/search/plan.ts';
import { HttpError, statusOf } from '../errors.ts';
import { search } from '../v1/invert.ts';
import { jacobian, predict } from '../v1/predict.ts';
import { infer } from '../v2/infer.ts';
import { type FromWorker, jsonReply, type Reply, type Task, type ToWorker, type WorkerSettings } from './messages.ts';
import { ModelCache } from './model-cache.ts';

function send(message: FromWorker): void {
  if (process.connected) process.send?.(message);
}

function sendError(error: unknown): void {
  send({ kind: 'error', status: statusOf(error), message: messageOf(error) });
}

async function perform(backend: Backend, cache: ModelCache, task: Task, signal: AbortSignal): Promise<Reply> {
  const bursts = (): Promise<typeof import('../v1/restore.ts')> => import('../v1/restore.ts');
  if (task.kind === 'plan') return jsonReply({ settings: plan(task.source, task.request) });
  if (task.kind === 'restore') return (await bursts()).restoreUpload(task.model, backend, task.request, signal);
  if (task.kind === 'prove' && task.isBurst) return (await bursts()).proveBurstModel(task.model, backend);
  const model = await cache.get(task.model);
  const about = { model: task.model.name, version: task.model.version };
  switch (task.kind) {
    case 'prove':
      return jsonReply({});
    case 'predict':
      return predict(model, task.request, about, signal);
    case 'jacobian':
      return jacobian(model, task.request, about, signal);
    case 'invert':
      return search(model.field, task.request, about, signal, (progress) => send({ kind: 'progress', progress }));
    case 'infer':
      return infer(model, task.request, about, signal);
  }
}

// Ctrl-C and service managers signal the whole process group. The service drains first, and then ends its workers.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
process.on('disconnect', () => process.exit());

try {
  const { device, threads, memoryBytes }: WorkerSettings = JSON.parse(process.argv[2]);
  const notices: string[] = [];
  const backend = await nodeBackend({ device, threads, reporter: { message: (text) => notices.push(text) } });
  const cache = new ModelCache(backend, memoryBytes);
  let current = new AbortController();
  process.on('message', (message: ToWorker) => {
    if (message.kind === 'cancel') return current.abort(new HttpError(499, 'The request was cancelled.'));
    current = new AbortController();
    perform(backend, cache, message, current.signal).then((reply) => send({ kind: 'reply', reply }), sendError);
  });
  send({ kind: 'ready', device: backend.device, notice: notices[0] });
} catch (error) {
  sendError(error);
  process.disconnect();
}
