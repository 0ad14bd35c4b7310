/** What the routes share: the models, and two pools, so that long work never stands in front of a small prediction. */

import type { Context } from 'hono';
import type { Env } from './body.ts';
import type { Catalogue, Model } from './catalogue.ts';
import { HttpError } from './errors.ts';
import { limits } from './options.ts';
import type { ModelCopy, Task, Work } from './workers/messages.ts';
import type { Pool } from './workers/pool.ts';

/** More values than this make a request long work. */
const SMALL_VALUES = 2 ** 16;

export interface Service {
  catalogue: Catalogue;
  pools: Record<'small' | 'long', Pool>;
  timeoutMs: number;
  outOfRange: 'warn' | 'refuse';
  isStopping: boolean;
}

export function copyOf({ name, version, path }: Model): ModelCopy {
  return { name, version, path };
}

export function taskOf(model: Model, work: Work): Task {
  return { ...work, model: copyOf(model) };
}

export function checkIsField(model: Model): Model {
  if (model.card.kind !== 'burst') return model;
  const route = `/v1/models/${encodeURIComponent(model.name)}/restore`;
  throw new HttpError(400, `"${model.name}" is a burst model, which takes frames: use POST ${route}.`);
}

/** Refuses an answer over the limits, before anything is allocated for it. */
export function checkAnswerSize(batch: number, values: number, isJson: boolean): void {
  const check = (what: string, size: number, limit: number, remedy: string): void => {
    if (size > limit) throw new HttpError(413, `${what} is over the limit of ${limit}${remedy}.`);
  };
  check(`A batch of ${batch}`, batch, limits.batch, ': split it');
  check(`An answer of ${values} values`, values, limits.values, ': ask for less at a time');
  if (isJson) check(`An answer of ${values} values`, values, limits.jsonValues, ' for JSON: ask for a binary format');
}

/** A request may be stricter than the service, but not more lenient. */
export function checkInTrainedRange(
  service: Service,
  asked: Service['outOfRange'] | undefined,
  warnings: () => string[],
): void {
  const [first] = service.outOfRange === 'refuse' || asked === 'refuse' ? warnings() : [];
  if (first) throw new HttpError(422, first);
}

/** Runs work of `values` values for a request, and stops it if the client leaves. */
export async function answer(
  c: Context<Env>,
  service: Service,
  task: Task,
  values: number,
  seconds = Number.POSITIVE_INFINITY,
): Promise<Response> {
  const pool = service.pools[values > SMALL_VALUES ? 'long' : 'small'];
  const { reply, cancel } = pool.run(task, { timeoutMs: Math.min(service.timeoutMs, 1000 * seconds) });
  c.env.outgoing.once('close', cancel);
  try {
    const { body, headers } = await reply;
    return new Response(body as BodyInit, { headers });
  } finally {
    c.env.outgoing.off('close', cancel);
  }
}
