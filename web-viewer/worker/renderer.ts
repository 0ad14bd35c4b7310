/** Draws one model for the screen: a preview within a time budget, then the full grid in short tiles. */
import { product } from '../../formats/array.ts';
import { coordsOf, gridCoords } from '../../numerics/image/grid.ts';
import type { Field, Probe } from '../../runtime/model/field.ts';
import { coordinateOf, nearestIndex } from '../../runtime/model/positions.ts';
import { Pace } from './pace.ts';
import type { Grid, JobContext, Jobs, Values } from './protocol.ts';
import { turns } from './turns.ts';

const PREVIEW_MS = 45;
/** A tile cannot be interrupted, so this is how long new work may have to wait. */
const TILE_MS = 20;
/** While a slider is being dragged, the next move arrives within this time, and refining would only delay it. */
const SETTLE_MS = 60;
/** A preview needs no more samples than the data has there, but a deep zoom still gets this many per axis. */
const PREVIEW_SIDE = 64;
const KEPT_PREVIEWS = 4;

/** All views refine in one queue, so that a new preview waits for one tile and not for one of each. */
const refineInTurn = turns();

interface KeptPreview {
  probe: Probe;
  last?: { params: string; values: Promise<Values> };
}

export interface Paces {
  /** Previews reuse the position half of the network, and so are faster than tiles. */
  preview: Pace;
  tile: Pace;
}

export class Renderer {
  readonly field: Field;
  readonly paces: Paces;
  readonly #previews = new Map<string, KeptPreview>();

  constructor(field: Field, paces: Paces = { preview: new Pace(), tile: new Pace() }) {
    this.field = field;
    this.paces = paces;
  }

  /** Times a few small calls, so that the first preview is already of the right size. */
  async calibrate(): Promise<void> {
    const { grid, params } = this.field.card;
    const row = Float32Array.from(params, (param) => param.default);
    for (const points of [16, 1024]) {
      const probe = this.field.at(new Float32Array(points * grid.length), { reuse: true });
      for (let repeat = 0; repeat < 3; repeat++) await timed(this.paces.preview, points, () => probe.evaluate(row));
      await timed(this.paces.tile, points, () => this.field.at(new Float32Array(points * grid.length)).evaluate(row));
    }
  }

  /** A volume's corrections hold only at the centres of its voxels, so a corrected one is looked at only there. */
  at(coords: Float32Array, options?: { reuse: boolean }): Probe {
    const { card, hasCorrections } = this.field;
    const centred = (at: number, i: number): number => {
      const length = card.grid[i % card.grid.length];
      return coordinateOf(nearestIndex(at, length), length);
    };
    return this.field.at(hasCorrections ? coords.map(centred) : coords, options);
  }

  async render(request: Jobs['render']['input'], { signal, emit }: JobContext<'render'>): Promise<void> {
    const { size, region } = request;
    const params = Float32Array.from(request.params);
    const count = product(size);
    if (request.preview) {
      const small = this.#previewSize(request);
      emit({ size: small, first: 0, ...(await this.#preview({ size: small, region }, params)) });
      if (product(small) === count) return;
      await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    }
    for (let first = 0; first < count; ) {
      const points = Math.min(this.paces.tile.pointsIn(TILE_MS), count - first);
      const values = await refineInTurn(() => {
        signal.throwIfAborted();
        const coords = coordsOf(size, points, (i) => first + i, region);
        return timed(this.paces.tile, points, () => this.at(coords).evaluate(params));
      });
      emit({ size, first, ...values });
      first += points;
    }
  }

  /** Frees what can be made again. */
  async rest(): Promise<void> {
    this.#previews.clear();
    await this.field.close();
  }

  #previewSize({ size, region }: Grid): number[] {
    const { grid } = this.field.card;
    const native = region.map(([low, high], axis) => Math.round((grid[axis] * (high - low)) / 2));
    const magnify = Math.max(1, (size.length === 1 ? 16 * PREVIEW_SIDE : PREVIEW_SIDE) / Math.max(...native, 1));
    const useful = size.map((length, axis) => Math.min(length, Math.round(Math.max(native[axis], 1) * magnify)));
    const freeAxes = useful.filter((length) => length > 1).length;
    const shrink = Math.min(1, (this.paces.preview.pointsIn(PREVIEW_MS) / product(useful)) ** (1 / (freeAxes || 1)));
    return useful.map((length) => Math.max(1, Math.floor(length * shrink)));
  }

  /** The picture and the beam figures usually ask for the same preview, which is then computed once. */
  #preview(grid: Grid, params: Float32Array): Promise<Values> {
    const key = JSON.stringify(grid);
    const preview = this.#previews.get(key) ?? {
      probe: this.at(gridCoords(grid.size, grid.region), { reuse: true }),
    };
    this.#previews.delete(key);
    this.#previews.set(key, preview);
    for (const old of [...this.#previews.keys()].slice(0, -KEPT_PREVIEWS)) this.#previews.delete(old);
    if (preview.last?.params !== params.join()) {
      const values = timed(this.paces.preview, product(grid.size), () => preview.probe.evaluate(params));
      preview.last = { params: params.join(), values };
    }
    return preview.last.values;
  }
}

async function timed(pace: Pace, points: number, evaluate: () => Promise<Values>): Promise<Values> {
  const start = performance.now();
  const values = await evaluate();
  pace.record(points, performance.now() - start);
  return values;
}
