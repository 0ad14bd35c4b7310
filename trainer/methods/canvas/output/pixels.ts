/** From a model to values and to 8-bit pixels, tile by tile. */
import { product } from '../../../../formats/array.ts';
import { colormap } from '../../../../formats/colormap.ts';
import { colourSpaces, luma } from '../../../../formats/colour-spaces.ts';
import { gridCoords, type Region } from '../../../../numerics/image/grid.ts';
import { TILE_POINTS, type TileTask } from '../../../../runtime/model/field.ts';
import type { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import { type Recipe, rangeOf } from '../model/recipe.ts';
import { regionOf } from '../model/view.ts';

/** A grid of samples in the whole picture. */
export interface Frame {
  size: number[];
  region: Region;
}

export function frameOf({ view, fitted }: Recipe): Frame {
  return { size: view.size, region: regionOf(view, fitted?.size) };
}

/** One layer of a volume's voxels. `index` need not be whole. */
export function sliceOf({ size, region }: Frame, axis: number, index: number): Frame {
  const [low, high] = region[axis];
  const edge = (i: number): number => low + ((high - low) * i) / size[axis];
  return { size: size.with(axis, 1), region: region.with(axis, [edge(index), edge(index + 1)]) };
}

/** The frame's region, once for each of the `antialias`^D places within a pixel. */
function passesOf({ size, region }: Frame, antialias: number): Region[] {
  const pattern = size.map(() => antialias);
  const offsets = gridCoords(pattern);
  return Array.from({ length: product(pattern) }, (_, pass) =>
    region.map(([low, high], axis) => {
      const shift = (offsets[pass * size.length + axis] * (high - low)) / (2 * size[axis]);
      return [low + shift, high + shift];
    }),
  );
}

/** The frame's values in order. `model` is one of the whole picture. */
export async function* valueTiles(
  model: TileWorkers,
  recipe: Recipe,
  frame = frameOf(recipe),
): AsyncGenerator<Float32Array> {
  const { size } = frame;
  const params = Float32Array.from(recipe.view.latent);
  const passes = passesOf(frame, recipe.view.antialias);
  function* tasks(): Generator<TileTask> {
    for (let first = 0; first < product(size); first += TILE_POINTS) {
      const count = Math.min(TILE_POINTS, product(size) - first);
      for (const region of passes) yield { size, region, params, first, count };
    }
  }
  const samples: Float32Array[] = [];
  for await (const tile of model.render(tasks())) {
    if (samples.push(tile) < passes.length) continue;
    const [mean, ...others] = samples.splice(0);
    for (const [index, other] of others.entries()) {
      for (let i = 0; i < mean.length; i++) mean[i] += (other[i] - mean[i]) / (index + 2);
    }
    yield mean;
  }
}

/** The channels of the picture, once its colour map is applied. */
export function channelsOf({ design: { channels }, view }: Recipe): number {
  if (view.colormap === 'none' || channels === 4) return channels;
  return view.colormap === 'gray' ? 1 : 3;
}

/** Values from 0 to 255 through the recipe's colour map. Alpha is kept. */
function recolour(values: Float32Array, recipe: Recipe): Float32Array {
  const { colormap: name } = recipe.view;
  if (name === 'none') return values;
  const from = recipe.design.channels;
  const to = channelsOf(recipe);
  const ramp = name in colourSpaces ? undefined : colormap(name);
  const step = from === 1 ? 0 : 1;
  const result = new Float32Array((values.length / from) * to);
  for (let i = 0, j = 0; i < values.length; i += from, j += to) {
    const r = values[i];
    const g = values[i + step];
    const b = values[i + 2 * step];
    const first = ramp ? 3 * Math.round(luma(r, g, b)) : 0;
    const colours = ramp ?? colourSpaces[name](r, g, b);
    for (let c = 0; c < to; c++) result[j + c] = c < 3 ? colours[first + c] : values[i + 3];
  }
  return result;
}

/** From -1 to 1, by the index alone (MurmurHash3's finaliser), so that grain is repeatable and does not flicker. */
function grain(index: number): number {
  let hash = Math.imul(index ^ (index >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) / 2 ** 31;
}

/** The frame's 8-bit values in order, with `channelsOf(recipe)` to a pixel. */
export async function* pixelTiles(model: TileWorkers, recipe: Recipe, frame?: Frame): AsyncGenerator<Uint8Array> {
  const [low, high] = rangeOf(recipe);
  const { dither } = recipe.view;
  let done = 0;
  for await (const tile of valueTiles(model, recipe, frame)) {
    for (let i = 0; i < tile.length; i++) tile[i] = ((tile[i] - low) * 255) / (high - low);
    const values = recolour(tile, recipe);
    const pixels = new Uint8ClampedArray(values.length);
    for (let i = 0; i < values.length; i++) pixels[i] = values[i] + dither * grain(done + i);
    done += values.length;
    yield new Uint8Array(pixels.buffer);
  }
}
