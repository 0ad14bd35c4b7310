/** Levels of detail, for models whose setting `lod` blends stages from coarse to fine. */
import { InputError } from '../../formats/errors.ts';
import type { Region } from '../../numerics/image/grid.ts';
import type { ModelCard } from '../model/card.ts';
import { type Field, TILE_POINTS } from '../model/field.ts';

function stagesOf({ kind, params }: ModelCard): number {
  if (kind === 'mrnet') return params[0].max;
  throw new InputError(`A ${kind} model has no levels of detail: give one made by "train mrnet".`);
}

/**
 * The `lod` that holds no more detail than a rendering of `size` can show: one less for each halving.
 *
 * @example
 * await render(model, { size, params: { lod: detailFor(model.card, size) } });
 */
export function detailFor(card: ModelCard, size: number[], region?: Region): number {
  const stages = stagesOf(card);
  if (card.recipe.filter === 'none') {
    throw new InputError(
      'This model was trained with "filter: none", so its stages are not scales: train it with "gauss".',
    );
  }
  const shrinkages = card.grid.map((length, axis) => {
    const [low, high] = region?.[axis] ?? [-1, 1];
    return (length * Math.abs(high - low)) / 2 / (size[axis] ?? length);
  });
  return Math.max(1, stages - Math.log2(Math.max(1, ...shrinkages)));
}

/** The values [N, C] at `coords` [N, D] for each whole `lod` from 0 up, from one pass through the network. */
export async function everyDetail(field: Field, coords: Float32Array): Promise<Float32Array[]> {
  const { grid, channels } = field.card;
  const lods = Float32Array.from({ length: stagesOf(field.card) + 1 }, (_, lod) => lod);
  const points = coords.length / grid.length;
  const levels = Array.from(lods, () => new Float32Array(points * channels));
  for (let first = 0; first < points; first += TILE_POINTS) {
    const tile = coords.subarray(first * grid.length, (first + TILE_POINTS) * grid.length);
    const values = await field.at(tile, { reuse: true }).values(lods);
    const length = values.length / lods.length;
    for (const [lod, level] of levels.entries())
      level.set(values.subarray(lod * length, (lod + 1) * length), first * channels);
  }
  return levels;
}

/**
 * The values [N, C] at `coords` [N, D], with each point weighing the stages in its own way. Stages count from 0.
 *
 * @example
 * await blendStages(model, coords, (point, stage) => Math.min(1, Math.max(0, lods[point] - stage)));
 */
export async function blendStages(
  field: Field,
  coords: Float32Array,
  weightOf: (point: number, stage: number) => number,
): Promise<Float32Array> {
  const levels = await everyDetail(field, coords);
  return levels[0].map((base, i) => {
    const point = Math.floor(i / field.card.channels);
    return levels
      .slice(1)
      .reduce((sum, level, stage) => sum + weightOf(point, stage) * (level[i] - levels[stage][i]), base);
  });
}
