/** Writes the web viewer and some models as plain files, for any static host. */

import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../formats/errors.ts';
import { checkWritable, readBytes, removeOutput, writeAtomic } from '../formats/node/files.ts';
import { isFolder } from '../formats/node/folder.ts';
import { digestOf } from '../formats/node/marks.ts';
import { guarded, noteOutput } from '../formats/node/overwrite.ts';
import type { ModelCard } from '../runtime/model/card.ts';
import { readCard } from '../runtime/model/file.ts';
import { listModels, modelName } from '../runtime/node/model-folder.ts';
import { packageFile } from '../runtime/node/package.ts';

const LIST = 'models.json';
/** The tag of index.html that tells the page where its list of models is. */
const listTag = (url: string): string => `<meta name="fieldcast-models" content="${url}">`;

interface SiteModel {
  name: string;
  card: ModelCard;
  url: string;
}

/** The built page. */
export function pageFolder(): string {
  const found = packageFile('dist/web-viewer/');
  if (!existsSync(join(found, 'assets'))) throw new InputError('The web viewer has not been built: run npm run build.');
  return found;
}

/** The path of each model, by its name. Among several inputs, a folder's models are named after it too. */
export async function nameModels(inputs: string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for (const input of inputs) {
    const isMany = await isFolder(input);
    const prefix = isMany && inputs.length > 1 ? `${basename(resolve(input))}/` : '';
    for (const path of isMany ? await listModels(input) : [input]) {
      const name = prefix + modelName(path);
      if (found.has(name))
        throw new InputError(`${found.get(name)} and ${path} are both called "${name}": rename one.`);
      found.set(name, path);
    }
  }
  return found;
}

/** The files of an earlier site in `folder`. Someone else's page there is never overwritten. */
async function earlierFiles(folder: string): Promise<string[]> {
  const read = (name: string): Promise<string | undefined> =>
    readFile(join(folder, name), 'utf8').catch(() => undefined);
  const [page, list] = [await read('index.html'), await read(LIST)];
  if (page === undefined && list === undefined) return [];
  if (!page?.includes(listTag(LIST))) {
    const name = page === undefined ? LIST : 'index.html';
    throw new InputError(
      `${join(folder, name)} is not from fieldcast site, and would be replaced: use another folder.`,
    );
  }
  return list?.match(/(?<=")(assets|models)\/\w[\w.-]*(?=")/g) ?? [];
}

/**
 * Every file but the page and the list is named by its content, and those two are written last. So an earlier site in
 * `folder` keeps working until the new one is whole, and browsers may cache the rest for ever.
 *
 * @param inputs .onnx files, or folders of them
 * @returns the names that the page lists
 */
export const writeSite = guarded(async (inputs: string[], folder: string): Promise<string[]> => {
  const source = pageFolder();
  const copies = new Map<string, string>();
  const models: SiteModel[] = [];
  for (const [name, path] of await nameModels(inputs)) {
    const bytes = await readBytes(path);
    const url = `models/${name.replace(/\W+/g, '_').slice(0, 60)}-${digestOf(bytes)}.onnx`;
    models.push({ name, card: readCard(bytes, path), url });
    copies.set(url, path);
  }
  const assets = (await readdir(join(source, 'assets'))).map((name) => `assets/${name}`);
  for (const asset of assets) copies.set(asset, join(source, asset));
  const page = (await readFile(join(source, 'index.html'), 'utf8')).replace(listTag('v1/models'), listTag(LIST));

  await checkWritable(join(folder, 'index.html'));
  const earlier = await earlierFiles(folder);
  for (const url of [LIST, ...earlier, ...copies.keys()]) noteOutput(join(folder, url));
  for (const [url, path] of copies) await writeAtomic(join(folder, url), await readBytes(path));
  await writeAtomic(join(folder, 'index.html'), page);
  await writeAtomic(join(folder, LIST), JSON.stringify({ models, assets }));
  for (const url of earlier) if (!copies.has(url)) await removeOutput(join(folder, url));
  return models.map(({ name }) => name);
});
