/** Renders every model of a folder, one at a time. Node only. */

import { join } from 'node:path';
import { InputError } from '../../formats/errors.ts';
import { readBytes } from '../../formats/node/files.ts';
import { guarded } from '../../formats/node/overwrite.ts';
import { openField } from '../model/field.ts';
import { readCard } from '../model/file.ts';
import type { Reporter } from '../progress.ts';
import { track } from '../progress.ts';
import { type BackendOptions, nodeBackend } from './backend.ts';
import { listModels, modelName } from './model-folder.ts';
import { type RenderFileOptions, renderToFile } from './render-file.ts';
import { checkRenderingPath } from './sources.ts';

/** The options of `renderFolder`. */
export interface RenderFolderOptions extends RenderFileOptions, BackendOptions {
  /** The extension of the files, without its dot. Default `raw`. */
  format?: string;
}

/** Writes `output/NAME.raw` for each `folder/NAME.onnx`, and returns the paths. */
export const renderFolder = guarded(
  async (
    folder: string,
    output: string,
    { format = 'raw', ...options }: RenderFolderOptions = {},
  ): Promise<string[]> => {
    const paths = await listModels(folder);
    if (/\.(raw|npy|tiff?|nrrd|vti|png)$/i.test(output)) {
      throw new InputError(`${folder} renders to a folder, not to ${output}: name one, and choose with \`format\`.`);
    }
    const files = paths.map((path) => join(output, `${modelName(path)}.${format}`));
    for (const [i, path] of paths.entries()) await checkRenderingPath(readCard(await readBytes(path), path), files[i]);
    const backend = await nodeBackend(options);
    const advance = track('rendering', options);
    for (const [i, path] of paths.entries()) {
      const field = await openField(await readBytes(path), backend, path);
      const reporter: Reporter = { progress: ({ fraction }) => advance((i + fraction) / paths.length) };
      await renderToFile(field, files[i], { ...options, reporter }).finally(() => field.close());
    }
    return files;
  },
);
