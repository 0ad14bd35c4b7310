/** A painting from a file that carries its recipe: a picture, a contact sheet or a model. */

import { z } from 'zod';
import { InputError } from '../../../../formats/errors.ts';
import { withFile } from '../../../../formats/node/file-source.ts';
import { readBytes } from '../../../../formats/node/files.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import { readPictureText } from '../../../../formats/picture-text.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { keys, readModelFile, readWeights } from '../../../../runtime/model/file.ts';
import { mapValues } from '../../../core/weights.ts';
import { settingsOfOldPicture } from '../compat/settings.ts';
import { completeDesign, type Design, designSchema, seededLatent } from '../model/design.ts';
import { type CanvasOptions, type Generated, generate, initialWeights, paint } from '../model/generate.ts';
import { architectureOf, checkRecipe, damagedIn, type Painting, withView } from '../model/recipe.ts';
import { changeView, plainView } from '../model/view.ts';
import { drawWeights } from '../model/weights.ts';
import { frameOf } from '../output/pixels.ts';

type Stored = Record<string, unknown>;

export interface Opened extends Generated {
  /** What the user should know about the redrawing. */
  warning?: string;
}

export class NoRecipeError extends InputError {}

const numbers = z.array(z.number());
const renderedSchema = z.object({
  size: numbers,
  params: numbers,
  region: z.array(numbers).optional(),
  colormap: z.string().optional(),
});

function asRecord(value: unknown): Stored {
  return typeof value === 'object' && value !== null ? (value as Stored) : {};
}

function readEmbeddedRecipe(path: string): Stored {
  try {
    return asRecord(JSON.parse(withFile(path, (source) => readPictureText(source, keys.card)) ?? '{}'));
  } catch (error) {
    // Other programs' descriptions are not JSON.
    if (error instanceof SyntaxError) return {};
    throw error;
  }
}

function decodeFloats(text: unknown): Float32Array {
  const bytes = Buffer.from(String(text), 'base64');
  return new Float32Array(new Uint8Array(bytes).buffer, 0, bytes.length >> 2);
}

/** @param arrays the weights that the file holds, which a drawn canvas can do without */
async function restore(stored: Stored, arrays: Record<string, Float32Array>, name: string): Promise<Painting> {
  const recipe = checkRecipe(stored, name);
  const architecture = architectureOf(recipe);
  const axes = recipe.view.size.length;
  if (!recipe.fitted) return { recipe, weights: await initialWeights(architecture, axes) };
  const weights: Arrays = mapValues(drawWeights(architecture, axes), ({ data, shape }, key) => {
    if (arrays[key]?.length === data.length && arrays[key].every(Number.isFinite)) return { data: arrays[key], shape };
    throw new InputError(`${name} shows a fitted canvas, but lacks its weights "${key}": give the .onnx of the fit.`);
  });
  return { recipe, weights };
}

/** `render` adds its own settings to a model's recipe, and stretches a region of the model's frame to its size. */
function asRendered(painting: Painting, rendered: unknown, name: string): Painting {
  const { size, params, region, colormap } = checkOptions(renderedSchema, rendered, damagedIn(name));
  const shown = frameOf(painting.recipe).region.map(([low, high], axis) =>
    (region?.[axis] ?? [-1, 1]).map((end) => low + ((high - low) * (end + 1)) / 2),
  );
  const zoom = shown.map(([low, high]) => 1 / (high - low));
  const centre = shown.map(([low, high]) => (low + high) / 2);
  return withView(painting, { ...plainView(size, params), zoom, centre, stretch: true, colormap: colormap ?? 'none' });
}

function pickCell(cells: unknown[], seed: number | undefined, path: string): Stored {
  const seeds = cells.map((cell) => asRecord(asRecord(cell).design).seed);
  if (seeds.includes(seed)) return asRecord(cells[seeds.indexOf(seed)]);
  throw new InputError(`${path} is a contact sheet: give the seed of one of its cells (${seeds.join(', ')}).`);
}

/** The painting with other settings. A new view keeps the colour range; a new design is a new picture. */
export async function revise(painting: Painting, changes: CanvasOptions): Promise<Generated> {
  const { design: before, view, fitted } = painting.recipe;
  const { seed = before.seed } = changes;
  const weightSeed = seed === before.seed ? before.weightSeed : seed;
  const design = completeDesign({ ...before, weightSeed, ...defined(changes) });
  const changed = (Object.keys(designSchema.shape) as (keyof Design)[]).find((key) => design[key] !== before[key]);
  if (!changed) return withView(painting, changes);
  if (fitted) throw new InputError(`A fitted canvas keeps its ${changed}, ${before[changed]}: fit again to change it.`);
  const keepsLatent = design.seed === before.seed && design.latentSize === before.latentSize;
  const latent = keepsLatent ? view.latent : seededLatent(design, view.size.length);
  return paint(design, changeView({ ...view, latent }, changes));
}

/** @param changes other settings; for a contact sheet, `seed` picks the cell */
export async function openPainting(path: string, changes: CanvasOptions = {}): Promise<Opened> {
  if (/\.onnx$/i.test(path)) {
    const file = readModelFile(await readBytes(path), path);
    const { kind, recipe } = file.card;
    if (kind !== 'canvas') throw new NoRecipeError(`${path} is a ${kind}, not a canvas: draw it with "render".`);
    const arrays = mapValues(readWeights(file), ({ data }) => data);
    return revise(await restore(recipe, arrays, path), changes);
  }
  const embedded = readEmbeddedRecipe(path);
  const stored = Array.isArray(embedded.sheet) ? pickCell(embedded.sheet, changes.seed, path) : embedded;
  if ('canvas' in stored) {
    const painting = await restore(stored, mapValues(asRecord(stored.weights), decodeFloats), path);
    return revise(stored.rendered ? asRendered(painting, stored.rendered, path) : painting, changes);
  }
  if (!('seed' in stored)) {
    throw new NoRecipeError(
      `${path} carries no canvas recipe. Editors and web sites often strip it: give the file as it was first ` +
        'written, or fit this one with "train canvas".',
    );
  }
  const caveat = 'Its settings are kept, but its random numbers, and so its picture, are not';
  return {
    ...(await generate({ ...settingsOfOldPicture(stored, path), ...defined(changes) })),
    warning: `${path} is from Neural Canvas. ${caveat}.`,
  };
}
