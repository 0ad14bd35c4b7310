/** The simpler spellings of a request: a query string, and a form with files. */
import type { Context } from 'hono';
import { type Env, parseJson, readBody } from '../body.ts';
import { HttpError } from '../errors.ts';

const WORDS = ['format', 'output', 'outOfRange'];

function parseNumber(key: string, text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (Number.isFinite(value)) return value;
  throw new HttpError(400, `${key} is "${text}": give a finite number, with a point for decimals.`);
}

/** `?V1=2&size=64x64&format=npy`. Any key that is not an option is a setting; `params.` before it makes sure. */
export function fromQuery(c: Context<Env>): object {
  const options: Record<string, unknown> = {};
  const params: [string, number][] = [];
  for (const [key, values] of Object.entries(c.req.queries())) {
    const [text] = values;
    if (values.length > 1) throw new HttpError(400, `${key} is given ${values.length} times: use POST for a batch.`);
    if (WORDS.includes(key)) options[key] = text;
    else if (key === 'timeout') options[key] = parseNumber(key, text);
    else if (key === 'size') options[key] = text.split(/[x,]/i).map((part) => parseNumber(key, part));
    else if (key === 'region')
      options[key] = text.split(',').map((axis) => axis.split(':').map((end) => parseNumber(key, end)));
    else params.push([key.replace(/^params\./, ''), parseNumber(key, text)]);
  }
  return { ...options, params: Object.fromEntries(params) };
}

/** The field `frames` repeats, and its files keep their order and their names. */
async function fromForm(body: Buffer, type: string): Promise<object> {
  const form = await new Response(body as BodyInit, { headers: { 'Content-Type': type } }).formData().catch(() => {
    throw new HttpError(400, 'The body is not the multipart form that its Content-Type promises.');
  });
  const fields: [string, unknown][] = [];
  const frames: object[] = [];
  for (const [key, value] of form) {
    const bytes = Buffer.from(await new Blob([value]).arrayBuffer());
    if (key === 'options') fields.push(...Object.entries((await parseJson(bytes, 'The field "options"')) ?? {}));
    else if (typeof value === 'string')
      throw new HttpError(400, `The field "${key}" is not a file: put options in the JSON field "options".`);
    else if (key === 'frames') frames.push({ file: bytes.toString('base64'), name: value.name });
    else fields.push([key, { file: bytes.toString('base64') }]);
  }
  return { ...Object.fromEntries(fields), ...(frames.length > 0 && { frames }) };
}

/** A POST's request: JSON, or a form. A query string is refused, since to ignore it would give a wrong answer. */
export async function fromBody(c: Context<Env>): Promise<unknown> {
  const [key] = Object.keys(c.req.query());
  if (key !== undefined) throw new HttpError(400, `A POST takes "${key}" in its body, not in the query string.`);
  const type = c.req.header('Content-Type') ?? '';
  const body = await readBody(c);
  return /^multipart\/form-data/i.test(type) ? fromForm(body, type) : parseJson(body);
}
