/** Hands the viewer and a few files to a browser on this machine. The models run there, so no worker is started. */

import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { InputError } from '../formats/errors.ts';
import { readBytes } from '../formats/node/files.ts';
import { hasType, IMAGE_TYPES, isImage, SOURCE_TYPES } from '../formats/page-images.ts';
import { readCard } from '../runtime/model/file.ts';
import type { Env } from './body.ts';
import { statusOf } from './errors.ts';
import { checkHostAndOrigin } from './guards.ts';
import { HttpServer } from './http-server.ts';
import type { RunningService } from './serve.ts';
import { nameModels } from './site.ts';
import { fileResponse, viewerRoutes } from './viewer.ts';

/** What `superres` writes beside its model.onnx. It is shown as the picture before. */
const BASE_FRAME = 'lr_input.png';

/**
 * Each file's address is its number, so no request names a path.
 *
 * @param inputs models, folders of them, and images or other data, in any order
 */
export async function view(inputs: string[], port = 0): Promise<RunningService> {
  const app = new Hono<Env>().use(checkHostAndOrigin({ models: '' })).route('/', viewerRoutes());
  let count = 0;
  const offer = (path: string): string => {
    const url = `files/${count++}`;
    app.get(`/${url}`, () => fileResponse(path, { 'Cache-Control': 'no-cache' }));
    return url;
  };
  const isData = (name: string): boolean => hasType({ name }, `${IMAGE_TYPES},${SOURCE_TYPES}`);
  // Without a model only images are of use. Anything else is then tried as one, whose reader says what it is.
  const pictures = inputs.filter(inputs.every(isData) ? (name) => isImage({ name }) : isData);
  const paths = await nameModels(inputs.filter((input) => !pictures.includes(input)));
  const models = [];
  for (const [name, path] of paths) {
    const card = readCard(await readBytes(path), path);
    models.push({ name, card, url: offer(path) });
    const frame = join(dirname(path), BASE_FRAME);
    const isOwnFolder = card.kind === 'superres' && basename(path) === 'model.onnx';
    if (isOwnFolder && paths.size === 1 && pictures.length === 0 && existsSync(frame)) pictures.push(frame);
  }
  const images = [];
  for (const path of pictures) {
    // One that cannot be read is better reported here than in the page.
    await readBytes(path);
    images.push({ name: basename(path), url: offer(path) });
  }
  if (models.length === 0 && images.length === 1) {
    throw new InputError(
      `${pictures[0]} is one image: give a .onnx model to compare it with, or more frames of a burst.`,
    );
  }
  const listing = { models, images };
  app.get('/v1/models', (c) => c.json(listing));
  app.onError((error) => Response.json({ error: error.message }, { status: statusOf(error) }));
  const server = new HttpServer(getRequestListener(app.fetch));
  return { url: await server.start(port, '127.0.0.1'), close: () => server.drain(0) };
}
