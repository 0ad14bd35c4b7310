/** From trained weights to a volume's file. Every figure comes from decoding the file's own bytes. */

import { sourceMarks } from '../../../../formats/node/overwrite.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { openField } from '../../../../runtime/model/field.ts';
import { nodeBackend } from '../../../../runtime/node/backend.ts';
import type { SourceVolume } from '../data/series.ts';
import type { Points, Voxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { cardOf, exportNetwork } from '../model/file.ts';
import { initNetwork, type Network } from '../model/network.ts';
import { roundNetwork } from '../model/rounding.ts';
import { assertWithinBound, correctionsFor, measure, shortened, stepForPsnr, type VolumeQuality } from './correct.ts';

interface Encoding {
  plan: Plan;
  member: SourceVolume;
  voxels: Voxels;
  scale: [number, number];
  threads?: number;
}

export class Encoder {
  readonly #encoding: Encoding;
  /** The volume as the network alone gives it. */
  readonly #decoded: Float32Array;
  readonly #sources = sourceMarks();
  #network: Network;
  #quality: VolumeQuality = { psnr: 0, rmse: 0, maxError: 0 };

  constructor(encoding: Encoding) {
    this.#encoding = encoding;
    this.#decoded = new Float32Array(encoding.voxels.data.length);
    this.#network = { weights: {}, scale: encoding.scale };
  }

  /** The scale has no width, so the smallest network gives the value exactly. */
  async setConstant(): Promise<void> {
    const { plan, scale } = this.#encoding;
    this.#network = { weights: initNetwork({ ...plan, width: 1, depth: 1 }, new Random()), scale };
    this.#quality = await this.#measure(undefined, this.#decoded);
  }

  /** Takes the weights unless it has had better ones, and gives the quality of those that it keeps. */
  async offer(weights: Arrays, { indices }: Points): Promise<VolumeQuality> {
    const { plan, scale } = this.#encoding;
    const earlier = this.#network;
    this.#network = { ...(await roundNetwork(plan, weights, indices)), scale };
    const quality = await this.#measure(undefined, this.#decoded);
    if (Object.keys(earlier.weights).length === 0 || quality.rmse <= this.#quality.rmse) this.#quality = quality;
    else {
      this.#network = earlier;
      await this.#measure(undefined, this.#decoded);
    }
    return this.#quality;
  }

  /** @param boundStep the step of corrections that the largest error allows, or 0 if there is no bound */
  async finish(boundStep: number, steps: number): Promise<{ bytes: Uint8Array; quality: VolumeQuality }> {
    const { plan, voxels } = this.#encoding;
    const { psnr, rmse, maxError } = this.#quality;
    const needed = boundStep > 0 && maxError > boundStep / 2 ? [boundStep] : [];
    if (plan.psnr && !plan.ratio && psnr < plan.psnr && rmse > 0)
      needed.push(stepForPsnr(plan.psnr, voxels, this.#decoded));
    const corrections = correctionsFor(voxels, this.#decoded, needed.length > 0 ? Math.min(...needed) : 0);
    const quality = corrections ? await this.#measure(corrections) : this.#quality;
    assertWithinBound(quality, plan.maxError);
    return { bytes: this.#export(corrections, quality, steps), quality };
  }

  #export(corrections: string | undefined, measured: VolumeQuality, steps: number): Uint8Array {
    const { plan, member, voxels } = this.#encoding;
    const quality = shortened(measured);
    const card = cardOf({ ...plan, geometry: voxels.geometry }, member, { range: voxels.range, quality, steps });
    // A constant volume decodes to its source's very bytes, and that earlier output must stay replaceable.
    card.recipe.sources = voxels.range[0] < voxels.range[1] ? this.#sources : undefined;
    return exportNetwork(plan, this.#network, card, corrections);
  }

  async #measure(corrections?: string, into?: Float32Array): Promise<VolumeQuality> {
    const { voxels, threads } = this.#encoding;
    const backend = await nodeBackend({ device: 'cpu', threads });
    const field = await openField(this.#export(corrections, this.#quality, 0), backend);
    return measure(field, voxels, into).finally(() => field.close());
  }
}
