/** An open model: evaluates a field at any points and settings, in pieces of bounded size. */

import { InputError } from '../../formats/errors.ts';
import type { Region } from '../../numerics/image/grid.ts';
import type { Arrays, Backend, Session } from './backend.ts';
import { cannotRun } from './backend.ts';
import type { ModelCard } from './card.ts';
import { cutModel, type ModelFile, readFieldFile, readWeights } from './file.ts';
import type { PackedVolume } from './packed/volume.ts';

/** Points, and points x settings, in one call. At width 256 the largest tensor is then 32 MiB. */
export const TILE_POINTS = 16_384;
const TILE_ROWS = 32_768;
/** Above this many points, keeping the position tensors would take too much memory. */
const MAX_KEPT_POINTS = 65_536;

export type Output = 'value' | 'std' | 'derivative';

/** A field at fixed points. Each array of results is [B, N, C]. */
export interface Probe {
  /** @param params [B, P], in the order of the card; empty for a field without settings */
  evaluate(params: Float32Array): Promise<{ value: Float32Array; std?: Float32Array }>;
  /** `evaluate` without the cost of `std`. */
  values(params: Float32Array): Promise<Float32Array>;
  /** The exact derivative of each row of `params` [B, P] along the same row of `tangents` [B, P]. */
  derivatives(params: Float32Array, tangents: Float32Array): Promise<Float32Array>;
}

/** `count` consecutive samples of a grid, from the flat index `first`. */
export interface TileTask {
  size: number[];
  region?: Region;
  params: Float32Array;
  first: number;
  count: number;
}

/** Computes a field's values on several cores. */
export interface Workers {
  /** The values of each task, in order. */
  render(tasks: Iterable<TileTask>): AsyncIterable<Float32Array>;
  close(): Promise<void>;
}

/** An open model, which gives values at any positions and settings. `openModel` and `openField` make one. */
export class Field {
  readonly card: ModelCard;
  /** Where it runs: cpu, wasm, cuda, webgpu, dml or coreml. */
  readonly device: string;
  readonly hasStd: boolean;
  readonly hasJacobian: boolean;
  /** Whether it stores corrections, which hold at the centres of its voxels. */
  readonly hasCorrections: boolean;
  /** @internal Other threads, if there are any. They take over large renderings. */
  workers?: Workers;
  /** @internal */
  readonly packed?: PackedVolume;
  readonly #tilePoints: number;
  readonly #file: ModelFile;
  readonly #backend: Backend;
  readonly #sessions = new Map<string, Promise<Session>>();

  constructor(file: ModelFile, backend: Backend, tilePoints = TILE_POINTS) {
    this.#tilePoints = tilePoints;
    this.#file = file;
    this.#backend = backend;
    this.card = file.card;
    this.device = backend.device;
    this.hasStd = file.graph.output?.some(({ name }) => name === 'std') ?? false;
    this.hasJacobian = file.jacobian !== undefined;
    this.packed = file.packed;
    this.hasCorrections = file.corrections !== undefined;
  }

  /**
   * The field at `coords` [N, D]. With `reuse`, the part of the network that depends on position alone is computed
   * once and kept, which makes every later call of the probe cheaper.
   */
  at(coords: Float32Array, { reuse = false }: { reuse?: boolean } = {}): Probe {
    const dimensions = this.card.grid.length;
    const points = coords.length / dimensions;
    if (!Number.isInteger(points) || points === 0) {
      throw new InputError(`coords has ${coords.length} numbers: give ${dimensions} for each of one or more points.`);
    }
    const kept = reuse && points <= MAX_KEPT_POINTS ? this.#file.positionTensors : [];
    const tiles = new Map<number, Arrays>();
    const tileAt = async (first: number): Promise<Arrays> => {
      const known = tiles.get(first);
      if (known) return known;
      const data = coords.subarray(first * dimensions, (first + this.#tilePoints) * dimensions);
      const tile: Arrays = { coords: { data, shape: [data.length / dimensions, dimensions] } };
      if (kept.length > 0) Object.assign(tile, await (await this.#session(kept, [])).run(tile));
      tiles.set(first, tile);
      return tile;
    };
    const run = async (outputs: Output[], rows: Record<string, Float32Array>): Promise<Float32Array[]> => {
      const results = this.packed
        ? [await this.packed.sample(coords)]
        : await this.#runTiles(await this.#session(outputs, kept), outputs, points, tileAt, rows);
      this.#file.corrections?.apply(coords, results[0]);
      return results;
    };
    return {
      evaluate: async (params) => {
        const [value, std] = await run(this.hasStd ? ['value', 'std'] : ['value'], { params });
        return std ? { value, std } : { value };
      },
      values: async (params) => (await run(['value'], { params }))[0],
      derivatives: async (params, tangent) => {
        if (!this.hasJacobian) throw new InputError('This model holds no Jacobian graph: use finite differences.');
        return (await run(['derivative'], { params, tangent }))[0];
      },
    };
  }

  /** @internal */
  weights(): Arrays {
    return readWeights(this.#file);
  }

  /** @internal */
  metadata(key: string): string | undefined {
    return this.#file.model.metadataProps?.find((entry) => entry.key === key)?.value ?? undefined;
  }

  /** Frees onnxruntime's memory. */
  async close(): Promise<void> {
    await this.workers?.close();
    const sessions = await Promise.allSettled(this.#sessions.values());
    this.#sessions.clear();
    for (const session of sessions) if (session.status === 'fulfilled') await session.value.release();
  }

  #session(outputs: string[], given: string[]): Promise<Session> {
    const key = `${outputs} from ${given}`;
    const session = this.#sessions.get(key) ?? this.#backend.open(cutModel(this.#file, outputs, given));
    this.#sessions.set(key, session);
    return session;
  }

  async #runTiles(
    session: Session,
    outputs: Output[],
    points: number,
    tileAt: (first: number) => Promise<Arrays>,
    rows: Record<string, Float32Array>,
  ): Promise<Float32Array[]> {
    const { channels } = this.card;
    const width = this.card.params.length;
    const count = width === 0 ? 1 : rows.params.length / width;
    if (!Number.isInteger(count) || count === 0 || Object.values(rows).some((row) => row.length !== count * width)) {
      throw new InputError(`params has ${rows.params.length} numbers: give ${width} for each set of settings.`);
    }
    const rowsPerCall = Math.floor(TILE_ROWS / Math.min(points, this.#tilePoints));
    const isOneCall = points <= this.#tilePoints && count <= rowsPerCall;
    const results = isOneCall ? [] : outputs.map(() => new Float32Array(count * points * channels));
    for (let first = 0; first < points; first += this.#tilePoints) {
      const inputs = { ...(await tileAt(first)) };
      const length = inputs.coords.shape[0] * channels;
      for (let row = 0; row < count; row += rowsPerCall) {
        const taken = Math.min(rowsPerCall, count - row);
        for (const [name, data] of Object.entries(rows)) {
          inputs[name] = { data: data.subarray(row * width, (row + taken) * width), shape: [taken, width] };
        }
        const answer = await session.run(inputs);
        if (isOneCall) return outputs.map((name) => answer[name].data);
        for (const [index, name] of outputs.entries()) {
          for (let b = 0; b < taken; b++) {
            const part = answer[name].data.subarray(b * length, (b + 1) * length);
            results[index].set(part, ((row + b) * points + first) * channels);
          }
        }
      }
    }
    return results;
  }
}

/** Opens a model on any backend, and proves it with one evaluation. `name` is used in messages. */
export async function openField(bytes: Uint8Array, backend: Backend, name = 'The model'): Promise<Field> {
  const field = new Field(readFieldFile(bytes, name), backend);
  // A checksum has proved a packed volume, and an evaluation would unpack blocks that nobody asked for.
  if (field.packed) return field;
  const { grid, params, channels } = field.card;
  try {
    const defaults = Float32Array.from(params, (param) => param.default);
    const { value } = await field.at(new Float32Array(2 * grid.length)).evaluate(defaults);
    if (value.length !== 2 * channels) throw new Error('its output does not match its card');
  } catch (error) {
    await field.close();
    throw cannotRun(name, backend.device, error);
  }
  return field;
}
