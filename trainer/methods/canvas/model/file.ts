/** A canvas as an ordinary field: its latent is the `params`, and its colour range is fixed in the graph. */

import * as tf from '@tensorflow/tfjs-core';
import { exportField } from '../../../../exporter/field.ts';
import type { Geometry } from '../../../../formats/image.ts';
import type { Region } from '../../../../numerics/image/grid.ts';
import type { Param, Quality } from '../../../../runtime/model/card.ts';
import { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import { latentBound } from './design.ts';
import { runNetwork } from './networks.ts';
import { architectureOf, type Painting, rangeOf } from './recipe.ts';
import { regionOf } from './view.ts';
import { layersOf } from './weights.ts';

function paramsOf(latent: number[], axes: number): Param[] {
  const bound = latentBound(axes);
  return latent.map((value, i) => ({
    name: `z${i + 1}`,
    unit: '',
    min: Math.min(-bound, value),
    max: Math.max(bound, value),
    default: value,
  }));
}

interface Extras {
  quality?: Quality;
  /** Of what it was fitted to. */
  geometry?: Geometry;
  /** Further facts for the card's recipe. */
  training?: Record<string, unknown>;
  /** What the model's [-1, 1] shows. Default: the recipe's view. */
  region?: Region;
}

export function exportCanvas({ recipe, weights }: Painting, extras: Extras = {}): Uint8Array {
  const { design, view, levels, fitted } = recipe;
  const { quality = {}, training, region = regionOf(view, fitted?.size) } = extras;
  const range = rangeOf(recipe);
  return exportField({
    card: {
      kind: 'canvas',
      grid: view.size,
      channels: design.channels,
      params: paramsOf(view.latent, view.size.length),
      range,
      ...(range[0] === 0 && range[1] === 255 && { eightBit: true }),
      ...extras.geometry,
      quality,
      recipe: { ...training, variant: design.network, ...recipe },
    },
    weights,
    forward(tensors, coords, latent) {
      const halves = tf.tensor1d(region.map(([low, high]) => (high - low) / 2));
      const middles = tf.tensor1d(region.map(([low, high]) => (high + low) / 2));
      const points = tf.add(tf.mul(coords, halves), middles); // [N, D], in the whole picture
      const raw = runNetwork(architectureOf(recipe), layersOf(tensors), points, latent);
      const gain = (range[1] - range[0]) / (levels[1] - levels[0]);
      return { value: tf.clipByValue(tf.add(tf.mul(tf.sub(raw, levels[0]), gain), range[0]), ...range) };
    },
  });
}

/** Calls `use` with a model of the whole picture, which any view is a region of. */
export async function withWholeModel<T>(painting: Painting, use: (model: TileWorkers) => Promise<T>): Promise<T> {
  const model = await TileWorkers.open(
    exportCanvas(painting, { region: painting.recipe.view.size.map(() => [-1, 1]) }),
  );
  try {
    return await use(model);
  } finally {
    await model.close();
  }
}
