/** Serves the built web viewer. Only the files found at start-up have routes, so no request names a path. */
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { Readable } from 'node:stream';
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

export function viewerRoutes(): Hono {
  const folder = pageFolder();
  // Isolation lets the page share memory, which WebAssembly threads need.
  const isolated = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };
  const app = new Hono().get('/', () =>
    fileResponse(join(folder, 'index.html'), { ...isolated, 'Cache-Control': 'no-cache' }),
  );
  for (const name of readdirSync(join(folder, 'assets'))) {
    app.get(`/assets/${name}`, () =>
      fileResponse(join(folder, 'assets', name), { ...isolated, 'Cache-Control': 'max-age=31536000, immutable' }),
    );
  }
  return app;
}
