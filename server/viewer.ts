/** Serves the built web viewer. Only the files found at start-up have routes, so no request names a path. */
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Hono } from 'hono';
import { pageFolder } from './site.ts';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.wasm': 'application/wasm',
  '.svg': 'image/svg+xml',
};

export function fileResponse(path: string, headers: Record<string, string> = {}): Response {
  const type = TYPES[extname(path)] ?? 'application/octet-stream';
  const length = String(statSync(path).size);
  const body = Readable.toWeb(createReadStream(path)) as ReadableStream;
  return new Response(body, { headers: { 'Content-Type': type, 'Content-Length': length, ...headers } });
}

function takesGzip(accepted = ''): boolean {
  return accepted.split(',').some((coding) => /^\s*gzip\s*(;\s*q=(1|0\.0*[1-9]).*)?$/i.test(coding));
}

/** Compressed once, when it is first asked for. A higher level would keep that first visitor waiting. */
function assetResponder(path: string, headers: Record<string, string>): (accepted?: string) => Promise<Response> {
  let packed: Promise<Buffer> | undefined;
  return async (accepted) => {
    const type = TYPES[extname(path)];
    if (!type || !takesGzip(accepted)) return fileResponse(path, headers);
    packed ??= readFile(path).then((bytes) => promisify(gzip)(bytes, { level: 4 }));
    const body = await packed.catch((error) => {
      packed = undefined;
      throw error;
    });
    return new Response(new Uint8Array(body), {
      headers: { ...headers, 'Content-Type': type, 'Content-Encoding': 'gzip' },
    });
  };
}

export function viewerRoutes(): Hono {
  const folder = pageFolder();
  // Isolation lets the page share memory, which WebAssembly threads need.
  const isolated = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };
  const app = new Hono().get('/', () =>
    fileResponse(join(folder, 'index.html'), { ...isolated, 'Cache-Control': 'no-cache' }),
  );
  const headers = { ...isolated, 'Cache-Control': 'max-age=31536000, immutable', Vary: 'Accept-Encoding' };
  for (const name of readdirSync(join(folder, 'assets'))) {
    const respond = assetResponder(join(folder, 'assets', name), headers);
    app.get(`/assets/${name}`, (c) => respond(c.req.header('Accept-Encoding')));
  }
  return app;
}
