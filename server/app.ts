/** All the routes, behind the log and the guards. */
import { Hono } from 'hono';
import { routePath } from 'hono/route';
import type { Env } from './body.ts';
import { HttpError, statusOf } from './errors.ts';
import { checkHostAndOrigin, checkToken } from './guards.ts';
import { Metrics } from './metrics.ts';
import type { ServeOptions } from './options.ts';
import type { Service } from './service.ts';
import type { Jobs } from './v1/jobs.ts';
import { openApiDocument } from './v1/openapi.ts';
import { referencePage } from './v1/reference-page.ts';
import { v1Routes } from './v1/routes.ts';
import { v2Routes } from './v2/routes.ts';
import { fileResponse, viewerRoutes } from './viewer.ts';

export function createApp(service: Service, jobs: Jobs, options: ServeOptions, log: (line: string) => void): Hono<Env> {
  const app = new Hono<Env>();
  const metrics = new Metrics();
  const document = openApiDocument();

  app.use(async (c, next) => {
    const began = performance.now();
    await next();
    const ms = performance.now() - began;
    const { incoming, outgoing } = c.env;
    // Otherwise a client that keeps its connection busy would keep the service from stopping.
    if (service.isStopping) outgoing.setHeader('Connection', 'close');
    metrics.record(routePath(c, -1), c.res.status, ms / 1000);
    const request = `${incoming.socket?.remoteAddress ?? '-'} ${c.req.method} ${incoming.url?.slice(0, 200)}`;
    log(`${new Date().toISOString()} ${request} ${c.res.status} ${ms.toFixed(1)} ms`);
  });
  app.use(checkHostAndOrigin(options));

  // These tell nothing about the models, and probes and browsers cannot send a token.
  app.on('GET', ['/health', '/v2/health/live'], (c) => c.json({ live: true }));
  app.on('GET', ['/ready', '/v2/health/ready'], (c) => {
    if (service.isStopping) throw new HttpError(503, 'The service is stopping.');
    if (service.pools.small.ready === 0) throw new HttpError(503, 'The workers are restarting.');
    if (service.catalogue.size === 0) throw new HttpError(503, 'There is no model to serve yet.');
    return c.json({ live: true, ready: true });
  });
  app.get('/openapi.json', (c) => c.json(document));
  app.get('/docs', (c) => c.html(referencePage(document)));
  app.route('/', viewerRoutes());
  const { exampleTarget } = options;
  if (exampleTarget) app.get('/target.npy', () => fileResponse(exampleTarget, { 'Cache-Control': 'no-cache' }));

  if (options.token) app.use(checkToken(options.token));
  app.get('/metrics', (c) => c.text(metrics.text(service), 200, { 'Content-Type': 'text/plain; version=0.0.4' }));
  app.route('/v1', v1Routes(service, jobs));
  app.route('/v2', v2Routes(service));

  app.notFound((c) => c.json({ error: `There is no ${c.req.method} ${c.req.path}. See /docs.` }, 404));
  app.onError((error) => {
    const status = statusOf(error);
    if (status === 500) log(`Internal error: ${JSON.stringify(error.stack)}`);
    const headers = {
      ...(status === 503 && { 'Retry-After': '1' }),
      ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }),
    };
    return Response.json({ error: error.message }, { status, headers });
  });
  return app;
}
