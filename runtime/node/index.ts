/** `fieldcast/runtime` in Node. */

import { readBytes } from '../../formats/node/files.ts';
import { protectSources } from '../../formats/node/overwrite.ts';
import { type Field, openField } from '../model/field.ts';
import { type BackendOptions, nodeBackend } from './backend.ts';
import { workersOnDemand } from './tile-workers.ts';
import { unpackingWorkers } from './unpack-workers.ts';

export * from '../index.ts';
export type { BackendOptions, Device } from './backend.ts';
export { type InvertFileOptions, invertFile } from './invert-file.ts';
export { planToFile } from './plan-file.ts';
export { type RenderedFile, type RenderFileOptions, renderToFile } from './render-file.ts';
export { type RenderFolderOptions, renderFolder } from './render-folder.ts';
export { type RestoredFiles, type RestoreFilesOptions, restoreFiles } from './restore-files.ts';

/**
 * Opens a model from a path or from its bytes.
 *
 * @example
 * const model = await openModel('beam.onnx');
 * const image = await render(model, { params: { V1: 2.5 } });
 * await model.close();
 */
export async function openModel(source: string | Uint8Array, options: BackendOptions = {}): Promise<Field> {
  const [bytes, name] = typeof source === 'string' ? [await readBytes(source), source] : [source, undefined];
  const field = await openField(bytes, await nodeBackend(options), name);
  try {
    protectSources(field.card);
  } catch (error) {
    await field.close();
    throw error;
  }
  if (field.packed) field.workers = unpackingWorkers(field, field.packed, options.threads);
  else if (field.device === 'cpu') field.workers = workersOnDemand(bytes, { ...options, device: 'cpu' });
  return field;
}
