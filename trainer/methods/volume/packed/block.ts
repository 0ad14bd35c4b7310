/** Packs one block, and measures what that loses. It is pure, so any thread may do it. */
import { FILTER_INPUTS, filterInputs } from '../../../../numerics/packing/filter.ts';
import { codeLevels } from '../../../../numerics/packing/levels.ts';
import type { Box } from '../../../../numerics/packing/lines.ts';
import { Random } from '../../../../numerics/random.ts';
import { BitWriter } from '../../../../numerics/range-coder.ts';
import {
  type Coding,
  codeBlock,
  correct,
  offsetOf,
  synthesise,
  UNSPLIT,
  zeros,
} from '../../../../runtime/model/packed/block.ts';
import { type Span, sizeOf } from '../../../../runtime/model/packed/layout.ts';
import { analyse, type Components, componentsOf } from './analyse.ts';
import { fillGaps } from './gaps.ts';

export interface BlockJob {
  /** NaN where there is no data. */
  values: Float32Array;
  spans: Span[];
  coding: Coding;
  /** Those that an earlier job has found. */
  components: (Components | undefined)[];
  /** Without it and without corrections, the block is not decoded and has no `squares`. */
  measures: boolean;
  /** How many examples to draw for the filter. */
  examples: number;
}

export interface BlockResult {
  bytes: Uint8Array;
  components: (Components | undefined)[];
  /** The squared errors, each by the block's share in its voxel. Where blocks overlap, their blend does no worse. */
  squares: number;
  /** [examples, FILTER_INPUTS + 1]: the inputs of random voxels, and their errors in steps. */
  examples: Float32Array;
}

function squaresOf({ data }: Box, { values, spans: [xs, ys, zs] }: BlockJob): number {
  let sum = 0;
  let i = 0;
  for (const z of zs.shares) {
    for (const y of ys.shares) {
      for (let x = 0; x < xs.shares.length; x++, i++) {
        const error = Math.fround(data[i]) - values[i] || 0;
        sum += xs.shares[x] * y * z * error * error;
      }
    }
  }
  return sum;
}

function examplesOf(decoded: Box, { values, coding: { step, range }, examples: count }: BlockJob): Float32Array {
  const known = new Uint32Array(values.length).map((_, i) => i).filter((i) => !Number.isNaN(values[i]));
  const examples = new Float32Array(known.length > 0 ? count * (FILTER_INPUTS + 1) : 0);
  const gather = filterInputs(decoded, step, range);
  const inputs = new Float64Array(FILTER_INPUTS);
  const random = new Random('examples');
  const [width, height] = decoded.size;
  for (let at = 0; at < examples.length; at += FILTER_INPUTS + 1) {
    const i = known[random.integer(known.length)];
    gather(i % width, Math.floor(i / width) % height, Math.floor(i / width / height), inputs);
    examples.set(inputs, at);
    examples[at + FILTER_INPUTS] = (values[i] - decoded.data[i]) / step;
  }
  return examples;
}

export function packBlock(job: BlockJob): BlockResult {
  const { values, coding } = job;
  const { range, isSplit, step, correction } = coding;
  const box = zeros(sizeOf(job.spans));
  const offset = offsetOf(range);
  for (let i = 0; i < values.length; i++) box.data[i] = values[i] - offset;
  fillGaps(box);
  const components = isSplit.map(
    (split, axis) => job.components[axis] ?? (split ? undefined : componentsOf(box, axis)),
  );
  const used = components.map((along, axis) => (isSplit[axis] ? undefined : along));
  const levels = analyse(box, used, step);
  const writer = new BitWriter(0);
  codeBlock(writer, levels, isSplit);
  let squares = Number.NaN;
  let examples: Float32Array = new Float32Array(0);
  if (job.measures || correction > 0) {
    const decoded = synthesise(levels, coding);
    if (job.examples > 0) examples = examplesOf(decoded, job);
    if (correction > 0) {
      const misses = zeros(box.size);
      for (let i = 0; i < values.length; i++)
        misses.data[i] = Math.round((values[i] - decoded.data[i]) / correction) || 0;
      codeLevels(writer, misses, misses.size, UNSPLIT);
      correct(decoded, misses, coding);
    }
    squares = squaresOf(decoded, job);
  }
  return { bytes: writer.finish(), components, squares, examples };
}
