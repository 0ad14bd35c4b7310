/**
 * DeepRep (Bhat, Danelljan, Yu, Van Gool and Timofte, ICCV 2021): frames are encoded, fused by weighted least squares
 * in that space, and decoded. F frames of H x W pixels; channels are last inside, and first at the model's ports.
 *
 * Departures: the first frame's flow is exactly zero; λ is |ρ|/8 wherever it appears; gradients reach the flow through
 * the warp's adjoint too; and what `DeepRepDesign.conditioned` describes.
 */

import * as tf from '@tensorflow/tfjs-core';
import { gaussianWeights } from '../../../../numerics/image/filters.ts';
import { type Conditioning, condition } from './conditioning.ts';
import { Convolutions, filterEach, type Stack, type WeightSource } from './convolutions.ts';
import { flowNetwork } from './flow-network.ts';
import { type MergingDesign, mergeAndClean } from './merging.ts';
import {
  channelsFirst,
  channelsLast,
  enlargeBilinear,
  enlargeNearest,
  firstOf,
  movedPositions,
  pixelShuffle,
  Sampler,
} from './sampling.ts';
import { type Fusion, solve } from './solver.ts';

export type Design = DeepRepDesign | MergingDesign;

export interface DeepRepDesign {
  /** Of a frame: 1 or 3 to denoise, and 4 for packed RAW, which is super-resolved. */
  channels: number;
  encoder: Stack;
  features: number;
  latent: number;
  projection: number;
  flowFeatures: Stack;
  noiseFeatures?: Stack;
  weightHead: Stack;
  decoder: Stack;
  /** The decoder's part at full size, for RAW. */
  upsampler?: Stack;
  ownFlow?: boolean;
  /**
   * Strides are centred as in PyTorch, and the flow network correlates and pre-warps as the original's does. Models
   * and checkpoints without it keep the conventions that they were trained with.
   */
  asOriginal?: boolean;
  /** Of an imported network: the solver's steps, and whether it has λ. Default: 3, and only with `ownFlow`. */
  solverSteps?: number;
  hasPrior?: boolean;
  /**
   * For short training. The input is conditioned (conditioning.ts). The pixels pass the encoder as its first features,
   * and the latent's first channels pass the decoder, so the network starts as plain least squares (start.ts).
   */
  conditioned?: boolean;
}

export interface BurstTensors {
  /** [F, C, H, W] */
  frames: tf.Tensor;
  /** [F, 2, H, W] */
  flow?: tf.Tensor;
  /** [F, C, H, W] */
  noise?: tf.Tensor;
  /** [F]: 0 for a frame to leave out, in training. */
  present?: tf.Tensor;
}

export const SOLVER_STEPS = 3;
/** A conditioned decoder's output is a correction, and counts this much. */
const CORRECTION = 0.2;
/** A Gaussian of σ = 1 on 3 x 3. */
const BLUR = gaussianWeights(1, 1).flatMap((row, _, taps) => taps.map((column) => row * column));

function decode(layers: Convolutions, design: DeepRepDesign, latent: tf.Tensor): tf.Tensor {
  const { decoder, upsampler, channels } = design;
  const decoded = layers.stack('decoder', latent, decoder);
  if (!upsampler) return layers.linear('decoder_out', decoded, channels, { size: 1 });
  const large = pixelShuffle(layers.relu('upsampler_in', decoded, 16 * upsampler.width, { size: 1, copies: 16 }), 4);
  return layers.linear('decoder_out', layers.blocks('upsampler', filterEach(large, BLUR), upsampler.blocks), 3, {
    size: 1,
  });
}

function decodeCorrection(layers: Convolutions, design: DeepRepDesign, latent: tf.Tensor): tf.Tensor {
  const pixels = tf.slice(latent, [0, 0, 0, 0], [-1, -1, -1, design.upsampler ? 3 : design.channels]);
  // Pixel j of a mosaic lies on pixel 4j of the image.
  const passed = design.upsampler ? enlargeBilinear(pixels, 4, 0) : pixels;
  return tf.add(passed, tf.mul(decode(layers, design, latent), CORRECTION));
}

/** The least-squares problem of one burst. `toFrames` warps by `flow` [F, H, W, 2]. */
function fusionOf(
  layers: Convolutions,
  design: DeepRepDesign,
  input: Conditioning,
  flow: tf.Tensor,
  toFrames: Sampler,
): Fusion {
  const { frames, noise, inView } = input;
  const [, height, width] = frames.shape;
  const encoded = layers.stack('encoder', noise ? tf.concat([frames, noise], 3) : frames, design.encoder);
  const features = design.conditioned
    ? tf.concat([frames, layers.relu('encoder_out', encoded, design.features - design.channels)], 3)
    : layers.relu('encoder_out', encoded, design.features);

  const projected = layers.relu('projection', features, design.projection, { size: 1 });
  const evidence = [
    projected,
    tf.sub(projected, toFrames.sample(firstOf(projected))),
    layers.stack('offset', tf.sub(flow, tf.floor(flow)), design.flowFeatures),
    ...(noise && design.noiseFeatures ? [layers.stack('noise', noise, design.noiseFeatures)] : []),
  ];
  const head = layers.stack('weights', tf.concat(evidence, 3), design.weightHead);
  // The solver squares the weights, so their sign does not matter.
  const signed = layers.linear('weights_out', head, design.features);
  const weights = inView ? tf.mul(signed, inView) : signed;

  const filter = layers.filter('formation', design.latent, design.features);
  const { hasPrior = design.ownFlow } = design;
  const prior = hasPrior ? tf.div(tf.abs(layers.weight('prior', { shape: [1], fanIn: 1 })), 8) : undefined;
  const shared = { features, weights, filter, prior };
  if (design.upsampler) {
    const linear = layers.linear('start', firstOf(features), 4 * design.latent, { size: 1, copies: 4 });
    const copies = design.conditioned ? linear : tf.relu(linear);
    const warp = new Sampler(movedPositions(enlargeNearest(tf.mul(flow, 2), 2)), [1, 2 * height, 2 * width]);
    return { ...shared, start: pixelShuffle(copies, 2), warp, stride: 2, onEven: design.asOriginal };
  }
  const start = layers.linear('start', firstOf(features), design.latent, { bias: false });
  return { ...shared, start, warp: toFrames, stride: 1 };
}

/** Gives the image [C, H, W], or [3, 8H, 8W] from RAW, and the flow [F, H, W, 2] that it used. */
export function burstNetwork(
  design: Design,
  source: WeightSource,
  burst: BurstTensors,
): Record<'image' | 'flow', tf.Tensor> {
  const layers = new Convolutions(source);
  if ('widths' in design) {
    const given = burst as Required<BurstTensors>;
    return { image: mergeAndClean(layers, design, given), flow: channelsLast(given.flow) };
  }
  const frames = channelsLast(burst.frames);
  const noise = burst.noise && channelsLast(burst.noise);
  const flow = burst.flow ? channelsLast(burst.flow) : flowNetwork(layers, frames, design.asOriginal);
  const warp = new Sampler(movedPositions(flow), frames.shape.slice(0, 3).with(0, 1));
  const input: Conditioning = design.conditioned
    ? condition(warp, frames, noise)
    : { frames, noise, restore: (x) => x };

  const fusion = fusionOf(layers, design, input, flow, warp);
  if (burst.present) fusion.weights = tf.mul(fusion.weights, tf.reshape(burst.present, [-1, 1, 1, 1]));
  const decoded = (design.conditioned ? decodeCorrection : decode)(
    layers,
    design,
    solve(fusion, design.solverSteps ?? SOLVER_STEPS),
  );
  const image = channelsFirst(input.restore(decoded));
  return { image: design.upsampler ? tf.relu(image) : image, flow };
}

/** What a design needs H and W to be multiples of. */
export function multipleOf(design: Design): number {
  if ('widths' in design) return 2 ** (design.widths.length - 1);
  return design.ownFlow ? 8 : 1;
}

/** The shapes of the inputs that a design takes, for [F, H, W]. */
export function inputShapes<Size>(
  { channels, ownFlow, upsampler }: Design,
  [frames, ...size]: Size[],
): Record<string, (Size | number)[]> {
  return {
    frames: [frames, channels, ...size],
    ...(!ownFlow && { flow: [frames, 2, ...size] }),
    ...(!upsampler && { noise: [frames, channels, ...size] }),
  };
}
