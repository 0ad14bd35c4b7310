/** Who may call: the Host and Origin checks that keep other web pages out, and the bearer token. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { MiddlewareHandler } from 'hono';
import type { Env } from './body.ts';
import { HttpError } from './errors.ts';
import type { ServeOptions } from './options.ts';

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/**
 * A page whose own name is made to resolve to this machine still sends that name as Host, so unknown names are refused.
 * An address cannot be borrowed in that way.
 */
export function checkHostAndOrigin({ host, allowHosts = [], allowOrigins = [] }: ServeOptions): MiddlewareHandler<Env> {
  const names = new Set(['localhost', hostname(), host ?? '', ...allowHosts].map((name) => name.toLowerCase()));
  return async (c, next) => {
    const { incoming, outgoing } = c.env;
    const { host: given = '', origin } = incoming.headers;
    const name = given
      .toLowerCase()
      .replace(/:\d+$/, '')
      .replace(/^\[(.*)]$/, '$1');
    if (!names.has(name) && !isIP(name)) {
      throw new HttpError(403, `The host "${name}" is not known here: start the service with --allow-host ${name}.`);
    }
    if (origin === undefined || origin.replace(/^https?:\/\//, '') === given) return next();
    if (!allowOrigins.includes(origin)) {
      throw new HttpError(403, `Pages from ${origin} may not call this service: start it with --allow-origin.`);
    }
    outgoing.setHeader('Access-Control-Allow-Origin', origin).setHeader('Vary', 'Origin');
    outgoing.setHeader('Access-Control-Expose-Headers', '*');
    if (c.req.method !== 'OPTIONS') return next();
    return c.body(null, 204, {
      'Access-Control-Allow-Methods': '*',
      'Access-Control-Allow-Headers': 'Authorization, *',
    });
  };
}

export function checkToken(token: string): MiddlewareHandler<Env> {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(token);
  return (c, next) => {
    const given = /^Bearer +(.+)$/i.exec(c.env.incoming.headers.authorization ?? '')?.[1] ?? '';
    if (timingSafeEqual(digest(given), expected)) return next();
    throw new HttpError(401, 'This service needs its token, as the header "Authorization: Bearer TOKEN".');
  };
}
