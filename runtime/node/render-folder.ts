/** Renders every model of a folder, one at a time. Node only. */
import { join } from 'node:path';
import { InputError } from '../../formats/errors.ts';
import { readBytes } from '../../formats/node/files.ts';
import { openField } from '../model/field.ts';
import { type BackendOptions, nodeBackend } from './backend.ts';
import { listModels, modelName } from './model-folder.ts';
import { type RenderFileOptions, renderToFile } from './render-file.ts';

export interface RenderFolderOptions extends RenderFileOptions, BackendOptions {
  /** The extension of the files, without its dot. Default `raw`. */
  format?: string;
}

/** Writes `output/NAME.raw` for each `folder/NAME.onnx`, and returns the paths. */
export async function renderFolder(
  folder: string,
  output: string,
  { format = 'raw', ...options }: RenderFolderOptions = {},
): Promise<string[]> {
  const paths = await listModels(folder);
  if (/\.(raw|npy|tiff?|nrrd|vti|png)$/i.test(output)) {
    throw new InputError(`${folder} renders to a folder, not to ${output}: name one, and choose with \`format\`.`);
  }
  const backend = await nodeBackend(options);
  const files: string[] = [];
  for (const path of paths) {
    const file = join(output, `${modelName(path)}.${format}`);
    const field = await openField(await readBytes(path), backend, path);
    await renderToFile(field, file, options).finally(() => field.close());
    files.push(file);
  }
  return files;
}
