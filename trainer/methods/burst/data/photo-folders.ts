/** The photographs that bursts are made from: a plain folder, or Zurich RAW to RGB or OpenImages as they unpack. */

import { join } from 'node:path';
import { imageExtension, listImages } from '../../../../formats/node/folder.ts';
import { isFolder } from '../../../core/folders.ts';

/** Where each layout keeps a split. Zurich's comes first, as its `train/` holds only folders. */
const places = {
  train: ['train/canon', 'train', 'canon'],
  test: ['test/canon', 'validation', 'val', 'test', 'canon'],
};

/** The paths of the photographs, in natural order. A folder without splits gives all of its own, and a file itself. */
export async function listPhotos(root: string, split: keyof typeof places = 'train'): Promise<string[]> {
  if (!isFolder(root) && imageExtension.test(root)) return [root];
  const folder = join(root, places[split].find((place) => isFolder(root, place)) ?? '');
  return (await listImages(folder)).map((name) => join(folder, name));
}
