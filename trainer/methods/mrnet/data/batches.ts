/** Epochs of equal batches, shuffled afresh each time. */

import { type FloatArray, product } from '../../../../formats/array.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { shuffledEpochs } from '../../../core/epochs.ts';
import { arrayOf } from '../../../core/layers.ts';
import { mapValues } from '../../../core/weights.ts';

/** The most rows of a network that stay in a core's cache. */
const PART_ROWS = 1024;

export interface Batching {
  rows: number;
  /** For cores to share. */
  parts: number;
  stepsPerEpoch: number;
  /** Set if each batch is all the crossings of some columns and some rows of a grid: its size, and how many of each. */
  crossings?: { size: number[]; counts: number[] };
}

/** As many steps as batches of `batchSize` would take, with the points spread evenly over them. */
export function batchingOf(points: number, batchSize: number): Batching {
  const stepsPerEpoch = Math.ceil(points / batchSize);
  const even = Math.ceil(points / stepsPerEpoch);
  const parts = even < PART_ROWS / 4 ? 1 : 2 * Math.ceil(even / (2 * PART_ROWS));
  return { rows: parts * Math.ceil(even / parts), parts, stepsPerEpoch };
}

/** Batches of crossings of about `batchSize` points, as nearly square as the grid [width, height] allows. */
export function crossingsOf(size: number[], batchSize: number): Batching {
  const [width, height] = size;
  const evened = (length: number, most: number): number => Math.ceil(length / Math.ceil(length / Math.ceil(most)));
  const columns = evened(width, Math.max(Math.sqrt(batchSize), batchSize / height));
  const lines = evened(height, batchSize / columns);
  const parts = columns * lines < PART_ROWS / 4 || lines < 2 ? 1 : 2;
  const counts = [columns, parts * Math.ceil(lines / parts)];
  const stepsPerEpoch = Math.ceil(width / counts[0]) * Math.ceil(height / counts[1]);
  return { rows: product(counts), parts, stepsPerEpoch, crossings: { size, counts } };
}

/** The points of each step, row by row. In an epoch, each group of columns meets each group of rows. */
function shuffledCrossings(
  { size, counts }: Required<Batching>['crossings'],
  key: string,
): (step: number) => Uint32Array {
  const [across, down] = size.map((length, axis) => Math.ceil(length / counts[axis]));
  const [columnsAt, rowsAt] = size.map((length, axis) => shuffledEpochs(length, counts[axis], `${key}/${axis}`));
  const chosen = new Uint32Array(product(counts));
  return (step) => {
    const columns = columnsAt(Math.floor(step / (across * down)) * across + (step % across));
    const rows = rowsAt(Math.floor(step / across));
    for (let i = 0; i < chosen.length; i++)
      chosen[i] = rows[Math.floor(i / counts[0])] * size[0] + columns[i % counts[0]];
    return chosen;
  };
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
 * The batch of each step, from arrays with one row per point. The next call overwrites the arrays that it returns.
 * Crossings also get the coordinates of their `columns` and `rows`.
 */
export function batchesOf(
  table: Arrays,
  { rows, stepsPerEpoch, crossings }: Batching,
  key: string,
): (step: number) => Arrays {
  const [points] = Object.values(table)[0].shape;
  const batch = mapValues(table, ({ shape: [, width] }) => ({
    data: new Float32Array(rows * width),
    shape: [rows, width],
  }));
  const chosenAt = crossings ? shuffledCrossings(crossings, key) : shuffledEpochs(points, rows, key, stepsPerEpoch);
  return (step) => {
    const chosen = chosenAt(step);
    for (const name in table) copyRows(table[name], batch[name].data, chosen);
    if (!crossings) return batch;
    const [width, height] = crossings.counts;
    const { data } = batch.coords;
    const columns = arrayOf([width, 1], (column) => data[2 * column]);
    return { ...batch, columns, rows: arrayOf([height, 1], (row) => data[2 * row * width + 1]) };
  };
}
