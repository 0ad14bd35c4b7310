/** All that is needed to draw a canvas again, as it is stored in pictures and in a model's card. */
import { z } from 'zod';
import { InputError } from '../../../../formats/errors.ts';
import { checkOptions, whole } from '../../../../formats/options.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { type Design, designSchema } from './design.ts';
import type { Architecture } from './networks.ts';
import { changeView, checkLatent, type FullView, type View, viewSchema } from './view.ts';

/** A seed must give the same picture for ever, so a change to how weights are drawn needs a new number here. */
export const RECIPE_FORMAT = 1;

export interface Recipe {
  /** The format of the recipe. */
  canvas: number;
  design: Design;
  view: FullView;
  /** The network's outputs that become the darkest and the brightest value. */
  levels: [number, number];
  /** Of a fitted canvas: the data's size, and the values that `levels` stand for. */
  fitted?: { size: number[]; range: [number, number] };
}

/** A recipe with its weights. */
export interface Painting {
  recipe: Recipe;
  weights: Arrays;
}

const rising = z.tuple([z.number(), z.number()]).refine(([low, high]) => low < high, 'give a low and a higher value');
const recipeSchema = z.object({
  canvas: z.literal(RECIPE_FORMAT),
  design: designSchema,
  view: viewSchema.refine(({ size }) => size.length === 2 || size.length === 3, 'give a size of 2 or 3 axes'),
  levels: rising,
  fitted: z.object({ size: z.array(whole(1, 2 ** 31)), range: rising }).optional(),
});

export function damagedIn(name: string): (key: string) => string {
  return (key) => `${name} has a damaged recipe, whose "${key}"`;
}

export function checkRecipe(stored: Record<string, unknown>, name: string): Recipe {
  if (typeof stored.canvas === 'number' && stored.canvas > RECIPE_FORMAT) {
    throw new InputError(
      `${name} has recipe format ${stored.canvas}, newer than this fieldcast reads: upgrade fieldcast.`,
    );
  }
  const recipe = checkOptions(recipeSchema, stored, damagedIn(name));
  checkLatent(recipe.view.latent, recipe.design.latentSize);
  if (recipe.fitted && recipe.fitted.size.length !== recipe.view.size.length) {
    throw new InputError(`${name} has a damaged recipe, whose sizes disagree: use the file as it was first written.`);
  }
  return { ...recipe, view: changeView(recipe.view, {}) };
}

export function architectureOf({ design, fitted }: Recipe): Architecture {
  return { design, isFitted: fitted !== undefined };
}

export function rangeOf({ fitted }: Recipe): [number, number] {
  return fitted?.range ?? [0, 255];
}

export function withView({ recipe, weights }: Painting, changes: Partial<View>): Painting {
  return { recipe: { ...recipe, view: changeView(recipe.view, changes) }, weights };
}
