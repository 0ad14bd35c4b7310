/** The plain API. Requests are checked here, against the card, so that bad ones never take a worker. */
import { type Context, Hono } from 'hono';
import { streamSSE } from 'hono/streaming';
import { checkSize } from '../../numerics/image/grid.ts';
import { rangeWarnings, settingsRow } from '../../runtime/model/settings.ts';
import { type Env, validate } from '../body.ts';
import type { Model } from '../catalogue.ts';
import { HttpError } from '../errors.ts';
import {
  answer,
  checkAnswerSize,
  checkInTrainedRange,
  checkIsField,
  copyOf,
  type Service,
  taskOf,
} from '../service.ts';
import { fileResponse } from '../viewer.ts';
import type { Jobs } from './jobs.ts';
import { fromBody, fromQuery } from './requests.ts';
import {
  invertRequest,
  type JacobianRequest,
  jacobianRequest,
  type PredictRequest,
  planRequest,
  predictRequest,
  restoreRequest,
} from './schemas.ts';

function describe({ name, version, outputs, card }: Model): object {
  return { name, version, outputs, card };
}

export function v1Routes(service: Service, jobs: Jobs): Hono<Env> {
  const app = new Hono<Env>();
  const findModel = (c: Context<Env>): Model => service.catalogue.get(c.req.param('model') ?? '');
  const findField = (c: Context<Env>): Model => checkIsField(findModel(c));
  const readRequest = (c: Context<Env>): unknown => (c.req.method === 'POST' ? fromBody(c) : fromQuery(c));

  /** The number of values in `images` images of the request's size. */
  function admit({ card }: Model, request: PredictRequest | JacobianRequest, images: number): number {
    const values = images * checkSize(request.size ?? card.grid, card.grid.length) * card.channels;
    checkAnswerSize(images, values, request.format === 'json');
    const rows = [request.params].flat().map((settings) => settingsRow(card, settings));
    checkInTrainedRange(service, request.outOfRange, () => rangeWarnings(card, rows));
    return values;
  }

  app.get('/models', (c) => c.json({ models: service.catalogue.list().map(describe) }));
  app.get('/models/:model', (c) => c.json(describe(findModel(c))));
  app.get('/models/:model/onnx', (c) => fileResponse(findModel(c).path, { 'Cache-Control': 'no-cache' }));

  app.on(['GET', 'POST'], '/models/:model/predict', async (c) => {
    const request = validate(predictRequest, await readRequest(c));
    const model = findField(c);
    const values = admit(model, request, [request.params].flat().length);
    return answer(c, service, taskOf(model, { kind: 'predict', request }), values, request.timeout);
  });

  app.on(['GET', 'POST'], '/models/:model/jacobian', async (c) => {
    const request = validate(jacobianRequest, await readRequest(c));
    const model = findField(c);
    const values = admit(model, request, model.card.params.length);
    return answer(c, service, taskOf(model, { kind: 'jacobian', request }), values, request.timeout);
  });

  app.post('/models/:model/invert', async (c) => {
    const request = validate(invertRequest, await fromBody(c));
    const model = findField(c);
    if (request.target ? request.figures : !(request.figures || request.minimise || request.keep)) {
      throw new HttpError(400, 'Give either "target", or "figures" or "minimise".');
    }
    if (request.measured && !request.at) throw new HttpError(400, '"measured" and "at" go together: give both.');
    const work = { kind: 'invert' as const, request };
    if (request.wait) return answer(c, service, taskOf(model, work), Number.POSITIVE_INFINITY, request.timeout);
    const { status } = jobs.start(taskOf(model, work), request.timeout);
    // Relative, so that it is right behind a proxy's prefix too.
    return c.json(status, 202, { Location: `../../jobs/${status.id}` });
  });

  app.on('POST', ['/plan', '/models/:model/plan'], async (c) => {
    const request = validate(planRequest, await fromBody(c));
    const card = c.req.param('model') === undefined ? undefined : findField(c).card;
    const source = card ? { card } : request.ranges;
    if (!source || (card && request.ranges))
      throw new HttpError(400, 'Give "ranges" to POST /v1/plan, or name a model without them.');
    return answer(c, service, { kind: 'plan', source, request }, Number.POSITIVE_INFINITY, request.timeout);
  });

  app.on('POST', ['/restore', '/models/:model/restore'], async (c) => {
    const request = validate(restoreRequest, await fromBody(c));
    const model = c.req.param('model') === undefined ? undefined : findModel(c);
    if (model && model.card.kind !== 'burst') {
      throw new HttpError(
        400,
        `"${model.name}" is a ${model.card.kind} model: name a burst model, or use POST /v1/restore.`,
      );
    }
    const task = { kind: 'restore' as const, request, model: model && copyOf(model) };
    return answer(c, service, task, Number.POSITIVE_INFINITY, request.timeout);
  });

  app.get('/jobs/:id', (c) => c.json(jobs.get(c.req.param('id')).status));
  app.delete('/jobs/:id', async (c) => {
    const job = jobs.get(c.req.param('id'));
    job.cancel();
    await job.ended;
    return c.json(job.status);
  });
  app.get('/jobs/:id/events', (c) => {
    const job = jobs.get(c.req.param('id'));
    c.header('X-Accel-Buffering', 'no');
    return streamSSE(c, async (stream) => {
      for await (const status of job.watch()) {
        if (stream.aborted) return;
        await stream.writeSSE({ event: status.state, data: JSON.stringify(status) });
      }
    });
  });
  return app;
}
