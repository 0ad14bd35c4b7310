/** The finished stages at fixed points, computed once and kept: the next stage then costs only its own weights. */
import { encodeModel } from '../../../../exporter/protobuf.ts';
import { trace } from '../../../../exporter/trace.ts';
import type { FloatArray } from '../../../../formats/array.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { TILE_POINTS } from '../../../../runtime/model/field.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import { mapValues, underPrefix, withPrefix } from '../../../core/weights.ts';
import { carriedWidth, type Network, packJets, positionOf, runStages, unpackJet } from '../model/network.ts';

/** Features that are kept for the next stage take at most 512 MiB. */
const MAX_KEPT_VALUES = 2 ** 27;
/** Small enough for a tile's activations to stay in the cache. */
const TILE_ROWS = TILE_POINTS / 8;

export class FrozenStages {
  /** [n, D] */
  readonly coords: FloatArray;
  readonly withSlopes: boolean;
  /** How many stages `#kept` holds. */
  #count = 0;
  #kept: Arrays = {};

  constructor(coords: FloatArray, withSlopes: boolean) {
    this.coords = coords;
    this.withSlopes = withSlopes;
  }

  /** Whether all that `stage` reads of the stages before it fits in memory. */
  canServe(network: Network, stage: number): boolean {
    const [points, axes] = this.coords.shape;
    return points * carriedWidth(network, stage) * (this.withSlopes ? axes + 1 : 1) <= MAX_KEPT_VALUES;
  }

  /** The jet `sum` of the first `count` stages and, if the next one reads them and they fit, their `features`. */
  async upTo(network: Network, count: number): Promise<Arrays> {
    if (count === this.#count) return this.#kept;
    const first = count > this.#count && this.canServe(network, this.#count) ? this.#count : 0;
    const inputs: Arrays = { ...(first > 0 && this.#kept), coords: this.coords };
    const keepsFeatures = carriedWidth(network, count) > 0 && this.canServe(network, count);
    const graph = trace({
      inputs: mapValues(inputs, ({ shape }) => ['N', shape[1]]),
      weights: network.weights,
      run: (given, weights) => {
        const earlier = { sum: unpackJet(given, 'sum'), features: unpackJet(given, 'features') };
        const position = positionOf(network, given.coords, this.withSlopes);
        const { sum, features } = runStages(network, weights, [first, count], position, earlier);
        return withPrefix('next_', packJets({ sum, features: keepsFeatures ? features : undefined }));
      },
    });
    this.#kept = underPrefix('next_', await runInTiles(encodeModel(graph), inputs));
    this.#count = count;
    return this.#kept;
  }
}

/** Runs a graph whose inputs and outputs all have one row per point. */
async function runInTiles(model: Uint8Array, inputs: Arrays): Promise<Arrays> {
  const [points] = inputs.coords.shape;
  const results: Arrays = {};
  // One thread, so that the weights trained on these values do not depend on the machine's cores.
  const session = await (await nodeBackend({ device: 'cpu', threads: 1 })).open(model);
  try {
    for (let start = 0; start < points; start += TILE_ROWS) {
      const rows = Math.min(TILE_ROWS, points - start);
      const tile = mapValues(inputs, ({ data, shape: [, width] }) => ({
        data: data.subarray(start * width, (start + rows) * width),
        shape: [rows, width],
      }));
      for (const [name, { data, shape }] of Object.entries(await session.run(tile))) {
        results[name] ??= { data: new Float32Array(points * shape[1]), shape: [points, shape[1]] };
        results[name].data.set(data, start * shape[1]);
      }
    }
  } finally {
    await session.release();
  }
  return results;
}
