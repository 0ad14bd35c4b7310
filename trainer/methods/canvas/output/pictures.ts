/** A painting as files. Everything streams, and every PNG and TIFF carries the recipe. */

import { extname } from 'node:path';
import { bytesOf, product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { arrayShape } from '../../../../formats/image.ts';
import { writeAnimation } from '../../../../formats/node/animation.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { streamPng } from '../../../../formats/node/png-stream.ts';
import { npyHeader } from '../../../../formats/npy.ts';
import { streamTiff } from '../../../../formats/tiff/encoder.ts';
import { embeddedRecipe } from '../../../../runtime/model/embedded-recipe.ts';
import { keys } from '../../../../runtime/model/file.ts';
import type { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import { type FractionWatch, track } from '../../../../runtime/progress.ts';
import type { Painting, Recipe } from '../model/recipe.ts';
import { isMoving, type Motion, storyboard } from './motion.ts';
import { channelsOf, frameOf, pixelTiles, sliceOf, valueTiles } from './pixels.ts';

/** The axis that each face of a volume is seen along. */
const faces = { front: 2, side: 0, top: 1 };

/** Passes on the tiles of an array of `shape`. Cancelling throws, which leaves no partial file. */
async function* tracked<T extends ArrayLike<number>>(
  tiles: AsyncIterable<T>,
  shape: number[],
  watch: FractionWatch,
): AsyncGenerator<T> {
  const advance = track('drawing', watch);
  let done = 0;
  for await (const tile of tiles) {
    done += tile.length;
    advance(done / product(shape));
    yield tile;
  }
}

async function* npyOf(model: TileWorkers, recipe: Recipe, watch: FractionWatch): AsyncGenerator<Uint8Array> {
  const { channels } = recipe.design;
  const shape = arrayShape(recipe.view.size, channels);
  yield npyHeader(shape);
  for await (const tile of tracked(valueTiles(model, recipe), shape, watch)) yield bytesOf(tile);
}

async function writeFaces(model: TileWorkers, recipe: Recipe, embedded: string, stem: string): Promise<string[]> {
  const files: string[] = [];
  for (const [face, axis] of Object.entries(faces)) {
    const [width, height] = recipe.view.size.toSpliced(axis, 1);
    const pixels = pixelTiles(model, recipe, sliceOf(frameOf(recipe), axis, 0));
    const path = `${stem}_${face}_view.png`;
    await writeAtomic(
      path,
      streamPng({ width, height, channels: channelsOf(recipe) }, pixels, { [keys.card]: embedded }),
    );
    files.push(path);
  }
  return files;
}

/** Writes a .png, .tif or .npy, and returns the paths. A volume's .png is its three faces; its .tif brings them too. */
export async function writePicture(
  model: TileWorkers,
  { recipe, weights }: Painting,
  path: string,
  watch: FractionWatch = {},
): Promise<string[]> {
  const [width, height, depth] = recipe.view.size;
  const format = extname(path).toLowerCase();
  const stem = path.slice(0, -format.length);
  const channels = channelsOf(recipe);
  const pixels = tracked(pixelTiles(model, recipe), [...recipe.view.size, channels], watch);
  const embedded = JSON.stringify(embeddedRecipe(recipe, weights));
  if (format === '.npy') {
    await writeAtomic(path, npyOf(model, recipe, watch));
    return [path];
  }
  if (format === '.png') {
    if (depth) return writeFaces(model, recipe, embedded, stem);
    await writeAtomic(path, streamPng({ width, height, channels }, pixels, { [keys.card]: embedded }));
    return [path];
  }
  if (format !== '.tif' && format !== '.tiff') {
    throw new InputError(
      `Cannot tell a format from the name ${path}: end it in .png, .tif, .npy, .onnx, .gif, .webp or .mp4.`,
    );
  }
  await writeAtomic(path, streamTiff({ width, height, channels, type: 'uint8' }, depth ?? 1, pixels, embedded));
  return [path, ...(depth ? await writeFaces(model, recipe, embedded, stem) : [])];
}

/** A volume's film shows its middle slice, or travels through its depth if nothing else moves. */
export async function writeFilm(
  model: TileWorkers,
  recipe: Recipe,
  path: string,
  motion: Motion & FractionWatch,
): Promise<void> {
  const [width, height, depth] = recipe.view.size;
  const { views, fps } = storyboard(recipe, motion, !depth);
  async function* frames(): AsyncGenerator<Uint8Array> {
    for (const [index, view] of views.entries()) {
      const moment = { ...recipe, view };
      const share = isMoving(motion) ? 0.5 : index / Math.max(1, views.length - 1);
      yield* pixelTiles(model, moment, depth ? sliceOf(frameOf(moment), 2, share * (depth - 1)) : undefined);
    }
  }
  const film = { width, height, channels: channelsOf(recipe), frames: views.length, fps };
  await writeAnimation(path, film, tracked(frames(), [width, height, film.channels, film.frames], motion));
}
