/** Epochs of equal batches, shuffled afresh each time. */

import type { FloatArray } from '../../../../formats/array.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { shuffledEpochs } from '../../../core/epochs.ts';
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

function copyRows({ data, shape: [, width] }: FloatArray, to: Float32Array, rows: Uint32Array): void {
  // A view per row pays off only for long rows.
  if (width >= 24) {
    for (let i = 0; i < rows.length; i++) to.set(data.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
    return;
  }
  for (let i = 0; i < rows.length; i++) for (let c = 0; c < width; c++) to[i * width + c] = data[rows[i] * width + c];
}

/** The batch of each step, from arrays with one row per point. The next call overwrites the arrays that it returns. */
export function batchesOf(table: Arrays, { rows, stepsPerEpoch }: Batching, key: string): (step: number) => Arrays {
  const [points] = Object.values(table)[0].shape;
  const batch = mapValues(table, ({ shape: [, width] }) => ({
    data: new Float32Array(rows * width),
    shape: [rows, width],
  }));
  const chosenAt = shuffledEpochs(points, rows, key, stepsPerEpoch);
  return (step) => {
    const chosen = chosenAt(step);
    for (const name in table) copyRows(table[name], batch[name].data, chosen);
    return batch;
  };
}
