/** What passes between the service and its worker processes. */

import type { Device } from '../../runtime/node/backend.ts';
import type { plan } from '../../runtime/search/plan.ts';
import type { Model } from '../catalogue.ts';
import type { Status } from '../errors.ts';
import type { InvertRequest, JacobianRequest, PlanRequest, PredictRequest, RestoreRequest } from '../v1/schemas.ts';
import type { Inference } from '../v2/request.ts';

export interface WorkerSettings {
  device: Device;
  threads: number;
  memoryBytes: number;
}

export type Work =
  | { kind: 'prove'; isBurst: boolean }
  | { kind: 'predict'; request: PredictRequest }
  | { kind: 'jacobian'; request: JacobianRequest }
  | { kind: 'invert'; request: InvertRequest }
  | { kind: 'infer'; request: Inference };

export type ModelCopy = Pick<Model, 'name' | 'version' | 'path'>;

/** Restoring can do without a model, by taking a shipped one, and planning needs at most its card. */
export type Task =
  | (Work & { model: ModelCopy })
  | { kind: 'restore'; request: RestoreRequest; model?: ModelCopy }
  | { kind: 'plan'; request: PlanRequest; source: Parameters<typeof plan>[0]; model?: undefined };

/** Says which model answered. */
export interface About {
  model: string;
  version: string;
}

/** A finished response. Workers encode it, so that a large one does not hold up the service's thread. */
export interface Reply {
  body: Uint8Array | string;
  headers: Record<string, string>;
}

export type ToWorker = Task | { kind: 'cancel' };

export type FromWorker =
  | { kind: 'ready'; device: string; notice?: string }
  | { kind: 'progress'; progress: object }
  | { kind: 'reply'; reply: Reply }
  | { kind: 'error'; status: Status; message: string };

export function jsonReply(value: object): Reply {
  return { body: JSON.stringify(value), headers: { 'Content-Type': 'application/json' } };
}

/** Longer headers are refused by common proxies. */
const MAX_HEADER = 2000;

/** In ASCII, since a setting's name may hold anything. */
function headerText(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value)?.replace(/[^ -~]/g, escaped) ?? '';
}

/** What JSON would carry goes in headers. A list of sentences is cut to those that fit, and other long facts go. */
export function binaryReply(body: Uint8Array, type: string, facts: Record<string, unknown>): Reply {
  const headers: Reply['headers'] = { 'Content-Type': type };
  for (const [name, value] of Object.entries(facts)) {
    const sentences = Array.isArray(value) && typeof value[0] === 'string' ? value : [];
    let text = headerText(value);
    for (let kept = sentences.length - 1; kept > 0 && text.length > MAX_HEADER; kept--) {
      text = headerText(sentences.slice(0, kept));
    }
    if (text && text.length <= MAX_HEADER) headers[`Fieldcast-${name}`] = text;
  }
  return { body, headers };
}
