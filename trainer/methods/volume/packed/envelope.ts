import { sourceMarks } from '../../../../formats/node/overwrite.ts';
import type { ModelCard } from '../../../../runtime/model/card.ts';
import { blocksOf, spansOf } from '../../../../runtime/model/packed/layout.ts';
import type { Payload } from '../../../../runtime/model/packed/payload.ts';
import { labelOf, type SourceVolume, sourceBytes } from '../data/series.ts';
import type { Voxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { cardOf } from '../model/file.ts';
import { checkRatio, USUAL_RATIO } from '../model/size.ts';
import { correctionsFor, QUALITY_PLACEHOLDER, shortened, stepForBound, type VolumeQuality } from '../output/correct.ts';
import { exportPacked } from './file.ts';
import type { Targets } from './search.ts';

/** The bytes that a block needs at the least. */
const LEAST_BLOCK = 16;
/** Without a ratio from the user, the blocks together get at least so many bytes. */
const USUAL_BYTES = 2000;
/** The digits of a block's length, and what the lengths around it may grow by. */
const LENGTH_BYTES = 7;

/** Everything of a volume's file that does not depend on how it is packed. */
export class Envelope {
  readonly #plan: Plan;
  readonly #member: SourceVolume;
  readonly #voxels: Voxels;
  readonly #mask?: string;
  readonly #blocks: number;
  readonly #sources = sourceMarks();

  constructor(plan: Plan, member: SourceVolume, voxels: Voxels) {
    this.#plan = plan;
    this.#member = member;
    this.#voxels = voxels;
    this.#mask = correctionsFor(voxels, voxels.data, 0);
    this.#blocks = blocksOf(spansOf(voxels.grid)).length;
  }

  /** Without `quality` and `steps`, the card keeps room for them. */
  file(contents: Omit<Payload, 'grid' | 'mask'>, quality = QUALITY_PLACEHOLDER, steps = 1e7): Uint8Array {
    return exportPacked(this.#card(quality, steps), { ...contents, grid: this.#voxels.grid, mask: this.#mask });
  }

  /** The most bytes that a file has beside its blocks. */
  overhead(filter?: Payload['filter']): number {
    const blocks = new Array(this.#blocks).fill(new Uint8Array(0));
    const coding = { range: this.#voxels.range, isSplit: [true, true, true], step: 0.0000012345 };
    const empty = this.file({ ...coding, correction: this.#correction(), filter, blocks });
    return empty.length + LENGTH_BYTES * (this.#blocks + 1);
  }

  targets(filter?: Payload['filter']): Targets {
    const { ratio, psnr, maxError } = this.#plan;
    const { data, missing, range } = this.#voxels;
    const left = sourceBytes(this.#plan) / (ratio ?? USUAL_RATIO) - this.overhead(filter);
    const least = Math.max(ratio ? 0 : USUAL_BYTES, LEAST_BLOCK * this.#blocks);
    return {
      bytes: ratio || !(psnr || maxError) ? Math.max(least, left) : undefined,
      squares: psnr && (data.length - missing) * (range[1] - range[0]) ** 2 * 10 ** (-(psnr + 0.001) / 10),
      correction: this.#correction(),
    };
  }

  checkRatio(): void {
    checkRatio(this.#plan, this.overhead() + LEAST_BLOCK * this.#blocks, 'packed file');
  }

  #correction(): number {
    return stepForBound(this.#plan.maxError, this.#voxels, labelOf(this.#member));
  }

  #card(quality: VolumeQuality, steps: number): Omit<ModelCard, 'format'> {
    const { range, geometry } = this.#voxels;
    const card = cardOf({ ...this.#plan, geometry }, this.#member, { range, quality: shortened(quality), steps });
    // A constant volume decodes to its source's very bytes, and that earlier output must stay replaceable.
    const sources = range[0] < range[1] ? this.#sources : undefined;
    return { ...card, recipe: { ...card.recipe, method: undefined, variant: 'packed', sources } };
  }
}
