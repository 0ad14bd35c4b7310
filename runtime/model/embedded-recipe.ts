/** The text that a picture of a canvas carries, from which it can be drawn again. */
import { bytesOf } from '../../formats/array.ts';
import type { Arrays } from './backend.ts';

/** No seed gives a fitted canvas's weights, so they travel with its recipe, as base64 of float32. */
export function embeddedRecipe(recipe: { fitted?: unknown }, weights: Arrays): object {
  if (!recipe.fitted) return recipe;
  const encoded = Object.entries(weights).map(([name, { data }]) => [
    name,
    Buffer.from(bytesOf(data)).toString('base64'),
  ]);
  return { ...recipe, weights: Object.fromEntries(encoded) };
}
