/** Restores an uploaded burst, in a worker. The model is opened for each request, so that its memory goes with it. */

import { readFile } from 'node:fs/promises';
import { readingFor } from '../../formats/frames.ts';
import { arrayShape } from '../../formats/image.ts';
import { openAnyFrames } from '../../formats/node/images.ts';
import { memorySource } from '../../formats/source.ts';
import { encodeResult } from '../../runtime/burst/encode.ts';
import { shippedModelFor } from '../../runtime/burst/frames.ts';
import { type BurstModel, openBurstModel } from '../../runtime/burst/model.ts';
import { restore } from '../../runtime/burst/restore.ts';
import { readUploads, TooLargeError } from '../../runtime/burst/uploads.ts';
import { balanceNotes } from '../../runtime/burst/white-balance.ts';
import type { Backend } from '../../runtime/model/backend.ts';
import { shippedModelPath } from '../../runtime/node/restore-files.ts';
import { HttpError } from '../errors.ts';
import { checkAnswerSize } from '../service.ts';
import { binaryReply, jsonReply, type ModelCopy, type Reply } from '../workers/messages.ts';
import type { RestoreRequest } from './schemas.ts';

const TYPES = { png: 'image/png', tiff: 'image/tiff', npy: 'application/octet-stream' };

async function withModel<T>(
  { name, path }: Omit<ModelCopy, 'version'>,
  backend: Backend,
  use: (model: BurstModel) => Promise<T>,
): Promise<T> {
  const model = await openBurstModel(await readFile(path), backend, `The model "${name}"`);
  return use(model).finally(() => model.release());
}

export async function proveBurstModel(copy: ModelCopy, backend: Backend): Promise<Reply> {
  await withModel(copy, backend, (model) =>
    restore(model, { data: new Float32Array(model.channels * 256), shape: [1, model.channels, 16, 16] }),
  );
  return jsonReply({});
}

/** Without `named`, the shipped model that suits the frames is used. */
export async function restoreUpload(
  named: ModelCopy | undefined,
  backend: Backend,
  request: RestoreRequest,
  signal: AbortSignal,
): Promise<Reply> {
  const readerNotes: string[] = [];
  const reading = { ...readingFor({ reporter: { message: (note) => readerNotes.push(note) } }), keepsGdalScale: true };
  const uploads = request.frames.map(({ file, name: given }, i) => {
    const name = given || `Frame ${i + 1}`;
    return { name, open: () => openAnyFrames(memorySource(Buffer.from(file, 'base64'), name), reading) };
  });
  const burst = await readUploads(uploads, request).catch((error) => {
    throw error instanceof TooLargeError ? new HttpError(413, error.message) : error;
  });
  const shipped = shippedModelFor(burst);
  const copy = named ?? { name: shipped.replace(/\.onnx$/, ''), path: shippedModelPath(shipped) };
  const { image, noise, notes } = await withModel(copy, backend, async (model) => {
    const [, , height, width] = burst.frames.shape;
    checkAnswerSize(1, model.card.channels * height * width * model.scale ** 2, false);
    return restore(model, burst.frames, { noise: request.noise, names: burst.names, signal });
  });
  const [channels, height, width] = image.shape;
  return binaryReply(encodeResult(image, burst, `.${request.format}`, request), TYPES[request.format], {
    Shape: arrayShape([width, height], channels),
    Model: copy.name,
    Version: named?.version,
    Noise: noise,
    Notes: [...burst.notes, ...notes, ...balanceNotes(image, burst.frames.shape[1] === 4, request), ...readerNotes],
  });
}
