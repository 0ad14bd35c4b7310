/** A painting as files. Everything streams, and every PNG and TIFF carries the recipe. */
import { extname } from 'node:path';
import { bytesOf } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import { writeAnimation } from '../../../../formats/node/animation.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { streamPng } from '../../../../formats/node/png-stream.ts';
import { npyHeader } from '../../../../formats/npy.ts';
import { streamTiff } from '../../../../formats/tiff/encoder.ts';
import { embeddedRecipe } from '../../../../runtime/model/embedded-recipe.ts';
import { keys } from '../../../../runtime/model/file.ts';
import type { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import type { Painting, Recipe } from '../model/recipe.ts';
import { isMoving, type Motion, storyboard } from './motion.ts';
import { channelsOf, frameOf, pixelTiles, sliceOf, valueTiles } from './pixels.ts';

export interface Watch {
  /** Called as the work goes on, with the share that is done. */
  onProgress?(fraction: number): void;
  /** Stops the work, and leaves no partial file. */
  signal?: AbortSignal;
}

/** The axis that each face of a volume is seen along. */
const faces = { front: 2, side: 0, top: 1 };

async function* watched<T extends ArrayLike<number>>(
  tiles: AsyncIterable<T>,
  total: number,
  watch: Watch,
): AsyncGenerator<T> {
  let done = 0;
  for await (const tile of tiles) {
    watch.signal?.throwIfAborted();
    done += tile.length;
    watch.onProgress?.(done / total);
    yield tile;
  }
}

function valueCount({ view }: Recipe, channels: number): number {
  return view.size.reduce((count, side) => count * side, channels);
}

async function* npyOf(model: TileWorkers, recipe: Recipe, watch: Watch): AsyncGenerator<Uint8Array> {
  const { channels } = recipe.design;
  yield npyHeader([...recipe.view.size.toReversed(), ...(channels > 1 ? [channels] : [])]);
  for await (const tile of watched(valueTiles(model, recipe), valueCount(recipe, channels), watch)) yield bytesOf(tile);
}

async function writeFaces(model: TileWorkers, painting: Painting, stem: string): Promise<string[]> {
  const { recipe } = painting;
  const text = { [keys.card]: JSON.stringify(embeddedRecipe(recipe, painting.weights)) };
  const files: string[] = [];
  for (const [face, axis] of Object.entries(faces)) {
    const [width, height] = recipe.view.size.toSpliced(axis, 1);
    const pixels = pixelTiles(model, recipe, sliceOf(frameOf(recipe), axis, 0));
    const path = `${stem}_${face}_view.png`;
    await writeAtomic(path, streamPng({ width, height, channels: channelsOf(recipe) }, pixels, text));
    files.push(path);
  }
  return files;
}

/** Writes a .png, .tif or .npy, and returns the paths. A volume's .png is its three faces; its .tif brings them too. */
export async function writePicture(
  model: TileWorkers,
  painting: Painting,
  path: string,
  watch: Watch = {},
): Promise<string[]> {
  const { recipe } = painting;
  const [width, height, depth] = recipe.view.size;
  const format = extname(path).toLowerCase();
  const stem = path.slice(0, -format.length);
  const channels = channelsOf(recipe);
  const pixels = watched(pixelTiles(model, recipe), valueCount(recipe, channels), watch);
  const embedded = JSON.stringify(embeddedRecipe(recipe, painting.weights));
  if (format === '.npy') {
    await writeAtomic(path, npyOf(model, recipe, watch));
    return [path];
  }
  if (format === '.png') {
    if (depth) return writeFaces(model, painting, stem);
    await writeAtomic(path, streamPng({ width, height, channels }, pixels, { [keys.card]: embedded }));
    return [path];
  }
  if (format !== '.tif' && format !== '.tiff') {
    throw new InputError(
      `Cannot tell a format from the name ${path}: end it in .png, .tif, .npy, .onnx, .gif, .webp or .mp4.`,
    );
  }
  await writeAtomic(path, streamTiff({ width, height, channels, type: 'uint8' }, depth ?? 1, pixels, embedded));
  return [path, ...(depth ? await writeFaces(model, painting, stem) : [])];
}

/** A volume's film shows its middle slice, or travels through its depth if nothing else moves. */
export async function writeFilm(
  model: TileWorkers,
  recipe: Recipe,
  path: string,
  motion: Motion & Watch,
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
  await writeAnimation(path, film, watched(frames(), width * height * film.channels * film.frames, motion));
}
