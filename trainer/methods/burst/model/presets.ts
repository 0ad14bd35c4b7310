import type { ModelCard } from '../../../../runtime/model/card.ts';
import type { Design } from './network.ts';

export interface Preset {
  design: Design;
  /** Bursts in a step, frames in a burst, and the side of a frame. */
  batch: number;
  frames: number;
  crop: number;
  /** Pixels at the truth's edge that the loss leaves out. */
  border: number;
  learningRate: number;
  /**
   * The published schedule: epochs of 1,000 steps, and those at which the rate falls to a fifth.
   * Without it, a cosine.
   */
  epochs?: { count: number; drops: number[] };
  /** Trains on BurstSR's real bursts, going on from an earlier model. */
  realBursts?: boolean;
}

const superResolution: Design = {
  channels: 4,
  encoder: { width: 64, blocks: 5 },
  features: 256,
  latent: 64,
  projection: 64,
  flowFeatures: { width: 64, blocks: 1 },
  weightHead: { width: 128, blocks: 3 },
  decoder: { width: 64, blocks: 5 },
  upsampler: { width: 32, blocks: 5 },
  asOriginal: true,
};

function publishedDenoiser(channels: number, count: number, drops: number[], ownFlow = false): Preset {
  const design: Design = {
    channels,
    encoder: { width: 32, blocks: 4 },
    features: 64,
    latent: 16,
    projection: 16,
    flowFeatures: { width: 8, blocks: 0 },
    noiseFeatures: { width: 32, blocks: 1 },
    weightHead: { width: 32, blocks: 1 },
    decoder: { width: 64, blocks: 9 },
    ownFlow,
    ...(ownFlow && { asOriginal: true }),
  };
  return { design, batch: 8, frames: 8, crop: 128, border: 4, learningRate: 1e-4, epochs: { count, drops } };
}

/** A layer that runs on each of eight frames costs eight times as much, so most weights are in the decoder. */
function smallDenoiser(channels: number): Preset {
  const design: Design = {
    channels,
    encoder: { width: 12, blocks: 0 },
    features: 12,
    latent: 8,
    projection: 4,
    flowFeatures: { width: 4, blocks: 0 },
    noiseFeatures: { width: 2, blocks: 0 },
    weightHead: { width: 8, blocks: 0 },
    decoder: { width: 32, blocks: 5 },
    conditioned: true,
  };
  return { design, batch: 4, frames: 8, crop: 32, border: 0, learningRate: 2e-3 };
}

function mergingDenoiser(channels: number): Preset {
  return { design: { channels, widths: [32, 64, 96] }, batch: 6, frames: 8, crop: 48, border: 0, learningRate: 1e-3 };
}

const smallSuperResolution: Design = {
  channels: 4,
  encoder: { width: 24, blocks: 0 },
  features: 32,
  latent: 16,
  projection: 8,
  flowFeatures: { width: 16, blocks: 0 },
  weightHead: { width: 16, blocks: 0 },
  decoder: { width: 32, blocks: 3 },
  upsampler: { width: 8, blocks: 1 },
  conditioned: true,
};

const raw = { design: superResolution, batch: 16, frames: 14, border: 40, learningRate: 1e-4 };

export const presets: Record<string, Preset> = {
  'small-denoise-gray': smallDenoiser(1),
  'small-denoise-color': smallDenoiser(3),
  'merge-denoise-gray': mergingDenoiser(1),
  'merge-denoise-color': mergingDenoiser(3),
  'small-sr': { design: smallSuperResolution, batch: 4, frames: 14, crop: 14, border: 4, learningRate: 2e-3 },
  sr_synthetic_default: { ...raw, crop: 54, epochs: { count: 500, drops: [300, 400] } },
  sr_burstsr_default: { ...raw, crop: 56, epochs: { count: 40, drops: [15, 30] }, realBursts: true },
  denoise_grayscale_pwcnet: publishedDenoiser(1, 150, [100]),
  denoise_color_pwcnet: publishedDenoiser(3, 300, [150, 250]),
  denoise_grayscale_customflow: publishedDenoiser(1, 250, [100, 200], true),
  denoise_color_customflow: publishedDenoiser(3, 250, [100, 200], true),
};

/**
 * A shipped `small-denoise` file may hold a merging network, and to go on from it under its own name trains that kind.
 */
export function variantFor(asked: string, earlier: unknown): string {
  const merging = asked.replace(/^small-denoise/, 'merge-denoise');
  return earlier === merging ? merging : asked;
}

/**
 * The network to train. Earlier weights keep their conventions, and imported ones their sizes too.
 *
 * @param resumed the identity of the stopped run that is to go on
 */
export function designFor(design: Design, earlier?: ModelCard, resumed?: Record<string, unknown>): Design {
  const stored = earlier?.recipe.design as Design | undefined;
  if ('widths' in design || (stored && 'widths' in stored)) return design;
  if (earlier?.recipe.imported && stored?.channels === design.channels && !design.conditioned) return stored;
  const asOriginal = earlier ? stored?.asOriginal : resumed ? resumed.asOriginal === true : design.asOriginal;
  return { ...design, asOriginal: asOriginal || undefined };
}
