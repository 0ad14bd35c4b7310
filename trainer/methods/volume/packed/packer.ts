/** Packs a volume's blocks on all cores: all of them, or a few that stand for the rest. */
import { product } from '../../../../formats/array.ts';
import type { Coding } from '../../../../runtime/model/packed/block.ts';
import { blocksOf, type Span, sizeOf, spansOf } from '../../../../runtime/model/packed/layout.ts';
import { usableCores } from '../../../../runtime/node/cores.ts';
import { Threads } from '../../../../runtime/node/threads.ts';
import { InterruptedError } from '../../../core/run.ts';
import type { Voxels } from '../data/voxels.ts';
import { type BlockJob, type BlockResult, packBlock } from './block.ts';

const SAMPLED_BLOCKS = 2;
/** Each thread takes about 150 MB. */
const MAX_THREADS = 16;

export interface Trial {
  coding: Coding;
  /** Of the blocks, and of their squared errors. For a sample, they are estimates for the whole volume. */
  bytes: number;
  squares: number;
  results: BlockResult[];
}

export interface TrialOptions extends Partial<Pick<BlockJob, 'measures' | 'examples'>> {
  isWhole?: boolean;
}

/** A block, and how many like it it stands for. */
type Choice = { index: number; times: number };

export class Packer {
  readonly voxels: Voxels;
  readonly blocks: Span[][];
  readonly #sample: Choice[];
  readonly #threads: Threads<BlockJob, BlockResult>;
  readonly #components: BlockJob['components'][] = [];
  readonly #signal?: AbortSignal;

  constructor(voxels: Voxels, { threads = usableCores(), signal }: { threads?: number; signal?: AbortSignal } = {}) {
    this.voxels = voxels;
    this.blocks = blocksOf(spansOf(voxels.grid));
    this.#sample = this.#chooseSample();
    const count = Math.min(threads, MAX_THREADS, this.blocks.length);
    this.#threads = new Threads(packBlock, 'dist/trainer/methods/volume/packed/thread.js', count);
    this.#signal = signal;
  }

  get isSampled(): boolean {
    return this.blocks.length > SAMPLED_BLOCKS;
  }

  async trial(coding: Coding, { isWhole, measures = false, examples = 0 }: TrialOptions = {}): Promise<Trial> {
    const chosen = isWhole ? this.#all() : this.#sample;
    const jobOf = (index: number): BlockJob => {
      if (this.#signal?.aborted) throw new InterruptedError('Stopped. Add `resume` to go on.');
      const components = this.#components[index] ?? [];
      const own = Math.ceil(examples / chosen.length);
      return { values: this.#cut(index), spans: this.blocks[index], coding, components, measures, examples: own };
    };
    const results = await Promise.all(chosen.map(({ index }) => this.#threads.run(() => jobOf(index))));
    const trial = { coding, bytes: 0, squares: 0, results };
    for (const [i, { index, times }] of chosen.entries()) {
      this.#components[index] = results[i].components;
      trial.bytes += times * results[i].bytes.length;
      trial.squares += times * results[i].squares;
    }
    return trial;
  }

  close(): Promise<void> {
    return this.#threads.close();
  }

  #all(): Choice[] {
    return this.blocks.map((_, index) => ({ index, times: 1 }));
  }

  #cut(index: number): Float32Array {
    const { data, grid, missing, isMissing } = this.voxels;
    const [x, y, z] = this.blocks[index].map(({ start }) => start);
    const size = sizeOf(this.blocks[index]);
    const values = new Float32Array(product(size));
    for (let row = 0; row < size[1] * size[2]; row++) {
      const first = x + grid[0] * (y + (row % size[1]) + grid[1] * (z + Math.floor(row / size[1])));
      values.set(data.subarray(first, first + size[0]), row * size[0]);
    }
    for (let i = 0; missing > 0 && i < values.length; i++) if (isMissing(values[i])) values[i] = Number.NaN;
    return values;
  }

  /** Blocks are drawn in proportion to their roughness, since that is where the bytes go. */
  #chooseSample(): Choice[] {
    if (!this.isSampled) return this.#all();
    const ranked = this.blocks.map((_, index) => {
      const values = this.#cut(index);
      let roughness = 0;
      for (let i = 1; i < values.length; i++) roughness += Math.abs(values[i] - values[i - 1]) || 0;
      return { index, weight: Math.sqrt(roughness) };
    });
    ranked.sort((a, b) => a.weight - b.weight);
    const each = ranked.reduce((sum, { weight }) => sum + weight, 0) / SAMPLED_BLOCKS;
    return Array.from({ length: SAMPLED_BLOCKS }, (_, i) => {
      let left = (i + 0.5) * each;
      let at = 0;
      while (at < ranked.length - 1 && left > ranked[at].weight) left -= ranked[at++].weight;
      return { index: ranked[at].index, times: each / ranked[at].weight || 1 };
    });
  }
}
