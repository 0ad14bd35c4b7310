/**
 * The library's face: a canvas that can be saved, drawn and varied.
 *
 * @example
 * const canvas = await createCanvas({ seed: 7 });
 * await canvas.save('art.png', { size: [1920, 1080] });
 */

import { product } from '../../../../formats/array.ts';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { animationExtension } from '../../../../formats/node/animation.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import type { FractionWatch } from '../../../../runtime/progress.ts';
import { checkFitsInMemory } from '../../../../runtime/render/render.ts';
import { flatten } from '../../../core/weights.ts';
import { openPainting, revise } from '../data/open.ts';
import { exportCanvas, withWholeModel } from '../model/file.ts';
import { type CanvasOptions, type Generated, generate, generateBatch } from '../model/generate.ts';
import { type Recipe, withView } from '../model/recipe.ts';
import type { View } from '../model/view.ts';
import { writeContactSheet } from './contact-sheet.ts';
import { isMoving, type Motion } from './motion.ts';
import { writeFilm, writePicture } from './pictures.ts';
import { valueTiles } from './pixels.ts';

/** The view, and for an animation the motion, that a canvas is saved with. */
export type SaveOptions = Partial<View> & Motion & FractionWatch;

/** It never changes, and holds nothing that has to be closed. */
export class Canvas {
  /** @internal */
  readonly painting: Generated;

  /** @internal */
  constructor(painting: Generated) {
    this.painting = painting;
  }

  get recipe(): Recipe {
    return structuredClone(this.painting.recipe);
  }

  get parameterCount(): number {
    return flatten(this.painting.weights).length;
  }

  /** The same canvas with other settings. `{ weightSeed: 1 }` redraws the weights and keeps the architecture. */
  async with(changes: CanvasOptions): Promise<Canvas> {
    return new Canvas(await revise(this.painting, changes));
  }

  /** Writes a picture (.png, .tif, .npy), an animation (.gif, .webp, .mp4) or a model (.onnx). Returns the paths. */
  async save(path: string, options: SaveOptions = {}): Promise<string[]> {
    const painting = withView(this.painting, options);
    if (animationExtension.test(path)) {
      await withWholeModel(painting, (model) => writeFilm(model, painting.recipe, path, options));
      return [path];
    }
    if (isMoving(options)) throw new InputError(`${path} cannot hold an animation: write .gif, .webp or .mp4.`);
    if (!/\.onnx$/i.test(path))
      return withWholeModel(painting, (model) => writePicture(model, painting, path, options));
    await writeAtomic(path, exportCanvas(painting));
    return [path];
  }

  /** Values from 0 to 255, or in a fitted canvas's own units, before any colour map or dither. */
  async render(view: Partial<View> = {}): Promise<Image> {
    const painting = withView(this.painting, view);
    const { size } = painting.recipe.view;
    const { channels } = painting.recipe.design;
    checkFitsInMemory(size, product(size) * channels);
    const data = new Float32Array(product(size) * channels);
    await withWholeModel(painting, async (model) => {
      let filled = 0;
      for await (const tile of valueTiles(model, painting.recipe)) {
        data.set(tile, filled);
        filled += tile.length;
      }
    });
    return { data, size, channels };
  }

  /** Values [N, C] at any points [N, D] of the whole picture, which spans [-1, 1]: for warps and other projections. */
  async sample(coords: Float32Array, latent?: number[]): Promise<Float32Array> {
    const painting = withView(this.painting, { latent });
    return withWholeModel(painting, ({ field }) =>
      field.at(coords).values(Float32Array.from(painting.recipe.view.latent)),
    );
  }

  /** The bytes of a model file, for `openModel`, `invert` and the server. */
  toOnnx(view: Partial<View> = {}): Uint8Array {
    return exportCanvas(withView(this.painting, view));
  }
}

/** A random canvas. Without a seed it is a new one each time; a size of three numbers makes it a volume. */
export async function createCanvas(options: CanvasOptions = {}): Promise<Canvas> {
  return new Canvas(await generate(options));
}

/** Canvases from consecutive seeds, without those that are nearly flat or mere noise. */
export async function createCanvases(
  count: number,
  options: CanvasOptions & { keepDull?: boolean } = {},
): Promise<Canvas[]> {
  const canvases: Canvas[] = [];
  for await (const painting of generateBatch(count, options)) canvases.push(new Canvas(painting));
  return canvases;
}

/** The canvas in a .png, .tif or .onnx, with any settings changed. For a contact sheet, `seed` picks the cell. */
export async function openCanvas(path: string, changes: CanvasOptions = {}): Promise<Canvas> {
  const opened = await openPainting(path, changes);
  if (opened.warning) process.emitWarning(opened.warning);
  return new Canvas(opened);
}

/** Writes one picture of all the canvases, each labelled with its seed. */
export function saveContactSheet(path: string, canvases: Canvas[]): Promise<void> {
  const paintings = canvases.map(({ painting }) => painting);
  return writeContactSheet(path, paintings);
}
