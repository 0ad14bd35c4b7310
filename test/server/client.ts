import { request } from 'node:http';

/** One request over a real socket, with exactly these headers: no Content-Type unless it is given. */
export function call(url, { method, body, headers = {}, agent } = {}) {
  const payload =
    body === undefined || typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
  return new Promise((resolve, reject) => {
    const outgoing = request(
      url,
      { method: method ?? (payload === undefined ? 'GET' : 'POST'), headers, agent },
      async (response) => {
        const bytes = Buffer.concat(await response.toArray());
        resolve({
          status: response.statusCode,
          headers: response.headers,
          bytes,
          text: String(bytes),
          json: () => JSON.parse(String(bytes)),
        });
      },
    );
    outgoing.on('error', reject).end(payload);
  });
}

export function floats(bytes) {
  return new Float32Array(new Uint8Array(bytes).buffer);
}
