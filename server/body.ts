/** Reads a request's body within the limits, whatever its Content-Type says: many clients send none, or a wrong one. */

import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { z } from 'zod';
import { messageOf } from '../formats/errors.ts';
import { decodeJson } from '../formats/text.ts';
import { HttpError } from './errors.ts';
import { limits } from './options.ts';

export type Env = { Bindings: HttpBindings };

let heldBytes = 0;

function tooLarge(): HttpError {
  return new HttpError(413, `The body is over the limit of ${limits.bodyBytes / 2 ** 20} MiB: send less at a time.`);
}

export async function readBody(c: Context<Env>): Promise<Buffer> {
  const { incoming, outgoing } = c.env;
  if (Number(incoming.headers['content-length']) > limits.bodyBytes) throw tooLarge();
  let held = 0;
  const hold = (bytes: number): HttpError | undefined => {
    if (outgoing.destroyed) return new HttpError(499, 'The client left.');
    held += bytes;
    heldBytes += bytes;
    if (held > limits.bodyBytes) return tooLarge();
    return heldBytes > limits.heldBytes
      ? new HttpError(503, 'The service is holding too many uploads: try again shortly.')
      : undefined;
  };
  outgoing.once('close', () => {
    heldBytes -= held;
  });
  const body = await new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    const take = (chunk: Buffer): void => {
      const refusal = hold(chunk.length);
      chunks.push(chunk);
      if (!refusal) return;
      incoming.off('data', take);
      reject(refusal);
    };
    incoming.on('data', take).once('end', () => resolve(Buffer.concat(chunks)));
    incoming.once('error', () => reject(new HttpError(499, 'The client left.')));
  });

  const encoding = incoming.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity') return body;
  if (encoding !== 'gzip' && encoding !== 'deflate')
    throw new HttpError(415, `The encoding "${encoding}" is unknown: use gzip or deflate.`);
  const plain = await promisify(unzip)(body, { maxOutputLength: limits.bodyBytes }).catch((error) => {
    throw error instanceof RangeError
      ? tooLarge()
      : new HttpError(400, `The body is not valid ${encoding}: ${messageOf(error)}.`);
  });
  const refusal = hold(plain.length - body.length);
  if (refusal) throw refusal;
  return plain;
}

/** An empty body is an empty object. */
export async function parseJson(bytes: Uint8Array, name = 'The body'): Promise<unknown> {
  return bytes.length === 0 ? {} : decodeJson(bytes, name);
}

/** Of the branches of a union that all failed, the one that got furthest says most. */
function deepest(issue: z.core.$ZodIssue, path: PropertyKey[] = []): { path: PropertyKey[]; message: string } {
  const here = [...path, ...issue.path];
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return { path: here, message: issue.message };
  return issue.errors.map(([first]) => deepest(first, here)).reduce((a, b) => (b.path.length > a.path.length ? b : a));
}

export function validate<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path, message } = deepest(result.error.issues[0]);
  throw new HttpError(400, `${path.length > 0 ? path.join('.') : 'The request'}: ${message.slice(0, 300)}. See /docs.`);
}
