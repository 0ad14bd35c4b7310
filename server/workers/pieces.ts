/** Large work in pieces of a fraction of a second, between which it can be cancelled. */

import { product } from '../../formats/array.ts';
import { coordsOf, type Region } from '../../numerics/image/grid.ts';
import { type Probe, TILE_POINTS } from '../../runtime/model/field.ts';
import { checkRegion } from '../../runtime/render/render.ts';
import { HttpError } from '../errors.ts';
import type { OpenModel } from './model-cache.ts';

const ROWS_PER_PIECE = 2 ** 15;

export interface Points {
  count: number;
  /** A volume's voxels without data decode to what they held, which may be NaN or infinite. */
  mayLackData: boolean;
  probe(first: number, taken: number): Probe;
}

type Evaluate = (probe: Probe, rows: Float32Array) => Promise<Float32Array[]>;

export function gridPoints(model: OpenModel, size: number[], region?: Region): Points {
  checkRegion(region, size.length);
  const count = product(size);
  const mayLackData = model.field.hasCorrections;
  if (!region && count <= TILE_POINTS) return { count, mayLackData, probe: () => model.on(size) };
  return {
    count,
    mayLackData,
    probe: (first, taken) => model.field.at(coordsOf(size, taken, (i) => first + i, region)),
  };
}

/** Gives [value], or [value, std]. */
export function valuesOf(withStd: boolean): Evaluate {
  return async (probe, rows) => (withStd ? Object.values(await probe.evaluate(rows)) : [await probe.values(rows)]);
}

/**
 * @param rows [B][P]
 * @param run gives each output [b, n, C] for some of the rows
 * @returns each output [B, N, C]
 */
export async function evaluateInPieces(
  points: Points,
  rows: ArrayLike<number>[],
  channels: number,
  signal: AbortSignal,
  run: Evaluate,
): Promise<Float32Array[]> {
  const results: Float32Array[] = [];
  for (let first = 0; first < points.count; first += TILE_POINTS) {
    const taken = Math.min(TILE_POINTS, points.count - first);
    const probe = points.probe(first, taken);
    // A field without settings has one row to a call, however many are asked for.
    const step = rows[0].length === 0 ? 1 : Math.floor(ROWS_PER_PIECE / taken);
    for (let row = 0; row < rows.length; row += step) {
      signal.throwIfAborted();
      const some = rows.slice(row, row + step);
      const parts = await run(probe, Float32Array.from(some.flatMap((values) => Array.from(values))));
      for (const [k, part] of parts.entries()) {
        for (let i = 0; i < part.length && !points.mayLackData; i++) {
          if (!Number.isFinite(part[i]))
            throw new HttpError(422, `The model gives ${part[i]} at these settings: stay near its trained range.`);
        }
        if (taken === points.count && some.length === rows.length) {
          results[k] = part;
          continue;
        }
        results[k] ??= new Float32Array(rows.length * points.count * channels);
        const length = taken * channels;
        for (const b of some.keys())
          results[k].set(part.subarray(b * length, (b + 1) * length), ((row + b) * points.count + first) * channels);
      }
    }
  }
  return results;
}
