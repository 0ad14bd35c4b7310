/** The OpenAPI document, made from the schemas that validate requests. */

import { z } from 'zod';
import { VERSION } from '../../runtime/version.ts';
import { inferRequest } from '../v2/request.ts';
import { answers, invertRequest, jacobianRequest, planRequest, predictRequest, restoreRequest } from './schemas.ts';

export type JsonSchema = z.core.JSONSchema.BaseSchema;
type Content = Record<string, { schema: JsonSchema }>;

export interface Operation {
  summary: string;
  description?: string;
  parameters: object[];
  requestBody?: { content: Content };
  responses: Record<string, { description: string; content?: Content }>;
}

export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description: string };
  paths: Record<string, Record<string, Operation>>;
  components: object;
  security: object[];
}

interface Route {
  summary: string;
  description?: string;
  body?: z.ZodType;
  answer?: z.ZodType;
  /** Other media types of a good answer. */
  types?: string[];
  isQuery?: boolean;
}

const BINARY = 'application/octet-stream';
const HEADERS =
  'A binary answer has the headers Fieldcast-Shape, -Figures, -Warnings and -Version, each JSON. ' +
  'A PNG spreads Fieldcast-Range over 0 to 65535.';
const QUERY =
  'The same as a query string: ?V1=2.5&size=128x128&region=-1:0,-1:1&format=npy. Any other key is a setting.';
const predict = { summary: 'Predict images', answer: answers.prediction, types: [BINARY, 'image/png'] };
const jacobian = { summary: 'The derivative of the image by each setting', answer: answers.jacobian, types: [BINARY] };
const restore = {
  description:
    'Also as multipart/form-data: a field frames for each file, and the rest as JSON in the field options. ' +
    'The answer has the headers Fieldcast-Shape, -Model, -Noise and -Notes, each JSON.',
  body: restoreRequest,
  types: ['image/png', 'image/tiff', BINARY],
};

const routes: Record<string, Route> = {
  'get /v1/models': { summary: 'List the models, with their cards', answer: answers.models },
  'get /v1/models/{model}': {
    summary: "One model's card",
    description: 'A "/" in a name is written %2F.',
    answer: answers.model,
  },
  'get /v1/models/{model}/onnx': { summary: 'The model file', types: [BINARY] },
  'post /v1/models/{model}/predict': { ...predict, description: HEADERS, body: predictRequest },
  'get /v1/models/{model}/predict': { ...predict, description: QUERY, isQuery: true },
  'post /v1/models/{model}/jacobian': { ...jacobian, body: jacobianRequest },
  'get /v1/models/{model}/jacobian': { ...jacobian, description: QUERY, isQuery: true },
  'post /v1/models/{model}/invert': {
    summary: 'Find the settings for a target',
    description:
      'Also as multipart/form-data: the files target, mask and measured, and the rest as JSON in the field options.',
    body: invertRequest,
    answer: answers.inversion,
  },
  'post /v1/plan': { summary: 'Plan a first scan that fills some ranges', body: planRequest, answer: answers.plan },
  'post /v1/models/{model}/plan': {
    summary: 'The settings that a model would learn most from',
    body: planRequest,
    answer: answers.plan,
  },
  'post /v1/restore': { ...restore, summary: 'Merge a burst into one image, with the shipped model that suits it' },
  'post /v1/models/{model}/restore': { ...restore, summary: 'The same with a burst model that is being served' },
  'get /v1/jobs/{id}': { summary: "A job's state, progress and result", answer: answers.job },
  'get /v1/jobs/{id}/events': {
    summary: 'The same as server-sent events, named by the state, until the job ends',
    types: ['text/event-stream'],
  },
  'delete /v1/jobs/{id}': { summary: 'Cancel a job', answer: answers.job },
  'get /v2/models/{model}': { summary: 'Open Inference Protocol: inputs and outputs', types: ['application/json'] },
  'post /v2/models/{model}/infer': {
    summary: 'Open Inference Protocol: run the graph',
    description:
      "With the binary tensor extension. Without coords, the model's own grid is used; without params, the defaults.",
    body: inferRequest,
    types: ['application/json', BINARY],
  },
  'get /health': { summary: 'Whether the service is alive', types: ['application/json'] },
  'get /ready': { summary: 'Whether it can answer; 503 if not', types: ['application/json'] },
  'get /metrics': { summary: 'Prometheus metrics', types: ['text/plain'] },
};

function json(type: z.ZodType): Content {
  const { $schema: _, ...schema } = z.toJSONSchema(type, { io: 'input' });
  return { 'application/json': { schema } };
}

function operationOf(path: string, { summary, description, body, answer, types = [], isQuery }: Route): Operation {
  const inPath = [...path.matchAll(/{(\w+)}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = {
    name: 'settings',
    in: 'query',
    explode: true,
    schema: { type: 'object', additionalProperties: true },
  };
  const content = { ...(answer && json(answer)), ...Object.fromEntries(types.map((type) => [type, { schema: {} }])) };
  return {
    summary,
    description,
    parameters: isQuery ? [...inPath, inQuery] : inPath,
    requestBody: body && { content: json(body) },
    responses: {
      200: { description: summary, content },
      ...(body === invertRequest && { 202: { description: 'A job, if wait is false', content: json(answers.job) } }),
      default: { description: 'What went wrong, and the remedy', content: json(answers.error) },
    },
  };
}

export function openApiDocument(): OpenApiDocument {
  const paths: OpenApiDocument['paths'] = {};
  for (const [key, route] of Object.entries(routes)) {
    const [method, path] = key.split(' ');
    paths[path] = { ...paths[path], [method]: operationOf(path, route) };
  }
  const description =
    'Bodies are JSON, whatever their Content-Type. Every error is {"error": "..."}. After a 503, try again.';
  return {
    openapi: '3.1.0',
    info: { title: 'fieldcast', version: VERSION, description },
    paths,
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    security: [{}, { token: [] }],
  };
}
