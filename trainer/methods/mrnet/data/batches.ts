/** Epochs of equal batches, shuffled afresh each time. */

import type { FloatArray } from '../../../../formats/array.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { mapValues } from '../../../core/weights.ts';

/** The most rows of a network that stay in a core's cache. */
const PART_ROWS = 1024;

export interface Batching {
  rows: number;
  /** For cores to share. */
  parts: number;
  stepsPerEpoch: number;
}

/** As many steps as batches of `batchSize` would take, with the points spread evenly over them. */
export function batchingOf(points: number, batchSize: number): Batching {
  const stepsPerEpoch = Math.ceil(points / batchSize);
  const even = Math.ceil(points / stepsPerEpoch);
  const parts = even < PART_ROWS / 4 ? 1 : 2 * Math.ceil(even / (2 * PART_ROWS));
  return { rows: parts * Math.ceil(even / parts), parts, stepsPerEpoch };
}

function shuffled(count: number, random: Random): Uint32Array {
  const order = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    const j = random.integer(i + 1);
    order[i] = order[j];
    order[j] = i;
  }
  return order;
}

function copyRows({ data, shape: [, width] }: FloatArray, to: Float32Array, rows: Uint32Array): void {
  // A view per row pays off only for long rows.
  if (width >= 24) {
    for (let i = 0; i < rows.length; i++) to.set(data.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
    return;
  }
  for (let i = 0; i < rows.length; i++) for (let c = 0; c < width; c++) to[i * width + c] = data[rows[i] * width + c];
}

/**
 * The batch of each step, from arrays with one row per point. An epoch's last batch is filled up from its first.
 * The arrays that it returns are overwritten by the next call.
 */
export function batchesOf(table: Arrays, { rows, stepsPerEpoch }: Batching, key: string): (step: number) => Arrays {
  const [points] = Object.values(table)[0].shape;
  const batch = mapValues(table, ({ shape: [, width] }) => ({
    data: new Float32Array(rows * width),
    shape: [rows, width],
  }));
  const chosen = new Uint32Array(rows);
  let present: { epoch: number; order: Uint32Array } | undefined;
  return (step) => {
    const epoch = Math.floor(step / stepsPerEpoch);
    if (present?.epoch !== epoch) present = { epoch, order: shuffled(points, new Random(key, epoch)) };
    const start = (step % stepsPerEpoch) * rows;
    for (let i = 0; i < rows; i++) chosen[i] = present.order[(start + i) % points];
    for (const name in table) copyRows(table[name], batch[name].data, chosen);
    return batch;
  };
}
