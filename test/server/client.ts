import { type IncomingHttpHeaders, type IncomingMessage, type RequestOptions, request } from 'node:http';

interface Reply {
  status?: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  json(): ReturnType<typeof JSON.parse>;
}

async function read(response: IncomingMessage): Promise<Reply> {
  const bytes = Buffer.concat(await response.toArray());
  const text = String(bytes);
  return { status: response.statusCode, headers: response.headers, bytes, text, json: () => JSON.parse(text) };
}

/** One request over a real socket, with exactly these headers: no Content-Type unless it is given. */
export function call(url: string, { method, body, headers = {}, agent }: RequestOptions & { body?: unknown } = {}) {
  const payload =
    body === undefined || typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
  return new Promise<Reply>((resolve, reject) => {
    const outgoing = request(
      url,
      { method: method ?? (payload === undefined ? 'GET' : 'POST'), headers, agent },
      (response) => resolve(read(response)),
    );
    outgoing.on('error', reject).end(payload);
  });
}

export function floats(bytes: Uint8Array) {
  return new Float32Array(new Uint8Array(bytes).buffer);
}
