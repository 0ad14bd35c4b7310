/** The worker's entry. All inference and all decoding happen here, off the page's thread. */

import { messageOf } from '../../formats/errors.ts';
import { readCard } from '../../runtime/model/file.ts';
import { settingsOfRow } from '../../runtime/model/settings.ts';
import { Backends } from './backends.ts';
import type { Device, JobContext, JobName, Jobs, Reply, Request } from './protocol.ts';
import { Renderer } from './renderer.ts';

/** Of a long series, only the volumes used last keep their onnxruntime sessions; the others reopen on demand. */
const AWAKE_MODELS = 16;

type Handler<Name extends JobName> = (
  input: Jobs[Name]['input'],
  context: JobContext<Name>,
) => Promise<Jobs[Name]['result']>;

const models = new Map<number, Promise<Renderer>>();
const awake = new Set<Renderer>();
const running = new Map<number, AbortController>();
let backends: Backends;

function reply(message: Reply): void {
  postMessage(message);
}

async function open(file: Jobs['open']['input']): Promise<Renderer> {
  // Before onnxruntime is fetched, so that a wrong file is refused at once.
  readCard(file.bytes, file.name);
  const like = file.like === undefined ? undefined : await models.get(file.like);
  if (like) return new Renderer(await backends.open(file, like.field.device as Device), like.paces);
  const { model: field, status } = await backends.openChecked(file);
  const renderer = new Renderer(field);
  await renderer.calibrate();
  reply({ type: 'backend', status });
  return renderer;
}

async function use(model: number): Promise<Renderer> {
  const renderer = await models.get(model);
  if (!renderer) throw new Error('The model has been closed.');
  awake.delete(renderer);
  awake.add(renderer);
  for (const oldest of [...awake].slice(0, -AWAKE_MODELS)) {
    awake.delete(oldest);
    await oldest.rest();
  }
  return renderer;
}

const handlers: { [Name in JobName]: Handler<Name> } = {
  card: async ({ bytes, name }) => readCard(bytes, name),
  async open(file) {
    models.set(file.model, open(file));
    const { card, hasStd, hasCorrections } = (await use(file.model)).field;
    return { card, hasStd, hasCorrections };
  },
  async close({ model }) {
    const opening = models.get(model);
    models.delete(model);
    const renderer = await opening?.catch(() => undefined);
    if (renderer && awake.delete(renderer)) await renderer.rest();
  },
  render: async (input, context) => (await use(input.model)).render(input, context),
  points: async ({ model, coords, params }) => (await use(model)).at(coords).evaluate(Float32Array.from(params)),
  async figures({ model, params }) {
    const { field } = await use(model);
    return (await import('../../runtime/beam/beam.ts')).predictFigures(field, settingsOfRow(field.card, params));
  },
  texture: async (input) => (await import('../volume/texture.ts')).textureOf(input),
  picture: async (input) => (await import('./picture.ts')).readPicture(input),
  source: async (input, context) =>
    (await import('./source.ts')).compareWithSource((await use(input.model)).field, input, context),
  restore: async (input, context) => (await import('../burst/job.ts')).restoreBurst(backends, input, context),
  search: async (input, context) =>
    (await import('./search.ts')).search((await use(input.model)).field, input, context),
  save: async (input, context) => (await import('./save.ts')).save((await use(input.model)).field, input, context),
};

async function run(id: number, job: JobName, input: unknown): Promise<void> {
  const controller = new AbortController();
  running.set(id, controller);
  try {
    const handler = handlers[job] as (input: unknown, context: JobContext<JobName>) => Promise<unknown>;
    const emit = (value: unknown): void => reply({ type: 'progress', id, value });
    reply({ type: 'result', id, value: await handler(input, { signal: controller.signal, emit }) });
  } catch (error) {
    reply({ type: 'error', id, message: messageOf(error) });
  } finally {
    running.delete(id);
  }
}

addEventListener('message', ({ data }: MessageEvent<Request>) => {
  if (data.type === 'start') backends = new Backends(data.wish, () => reply({ type: 'lost' }));
  else if (data.type === 'cancel') running.get(data.id)?.abort();
  else void run(data.id, data.job, data.input);
});
