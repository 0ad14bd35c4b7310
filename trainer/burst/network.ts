/**
 * DeepRep (Bhat, Danelljan, Yu, Van Gool and Timofte, ICCV 2021): frames are encoded, fused by weighted least squares
 * in that space, and decoded. F frames of H x W pixels; channels are last inside, and first at the model's ports.
 *
 * Departures: the first frame's flow is exactly zero; λ is |ρ|/8 wherever it appears; gradients reach the flow through
 * the warp's adjoint too; and what `Design.conditioned` describes.
 */
import * as tf from '@tensorflow/tfjs';
import { Convolutions, filterEach, type Stack, type WeightSource } from './convolutions.ts';
import { flowNetwork } from './flow-network.ts';
import { enlargeNearest, firstOf, movedPositions, pixelShuffle, Sampler } from './sampling.ts';
import { type Fusion, solve } from './solver.ts';

export interface Design {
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
   * For short training. Values are scaled by the burst's own noise level, pixels that point outside the first frame
   * get no weight, and the weights start as plain least squares on the pixels (see start.ts).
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

const SOLVER_STEPS = 3;
/** Conditioned frames are raised by this, so that noise below zero passes a ReLU. */
export const PEDESTAL = 0.5;
/** A Gaussian of σ = 1 on 3 x 3. */
const BLUR = [-1, 0, 1].flatMap((y) =>
  [-1, 0, 1].map((x) => Math.exp(-(x * x + y * y) / 2) / (1 + 2 / Math.E ** 0.5) ** 2),
);

function channelsLast(x: tf.Tensor): tf.Tensor {
  return tf.transpose(x, [0, 2, 3, 1]);
}

/** What a conditioned network divides its input by: noise is then about 0.1, unless the burst is nearly clean. */
function unitOf(frames: tf.Tensor, noise?: tf.Tensor): tf.Tensor {
  const brightness = tf.mean(tf.abs(frames));
  return tf.add(noise ? tf.add(tf.mul(tf.mean(noise), 8), tf.mul(brightness, 0.25)) : tf.mul(brightness, 1.5), 1e-5);
}

function decode(layers: Convolutions, design: Design, latent: tf.Tensor): tf.Tensor {
  const { decoder, upsampler, channels } = design;
  const decoded = layers.stack('decoder', latent, decoder);
  if (!upsampler) return layers.linear('decoder_out', decoded, channels, { size: 1 });
  const large = pixelShuffle(layers.relu('upsampler_in', decoded, 16 * upsampler.width, { size: 1, copies: 16 }), 4);
  return layers.linear('decoder_out', layers.blocks('upsampler', filterEach(large, BLUR), upsampler.blocks), 3, {
    size: 1,
  });
}

/** The least-squares problem of one burst. All arguments have channels last. */
function fusionOf(layers: Convolutions, design: Design, frames: tf.Tensor, flow: tf.Tensor, noise?: tf.Tensor): Fusion {
  const [, height, width] = frames.shape;
  const encoded = layers.stack('encoder', noise ? tf.concat([frames, noise], 3) : frames, design.encoder);
  const features = layers.relu('encoder_out', encoded, design.features);

  const toFrames = new Sampler(movedPositions(flow), [1, height, width]);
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
  const weights = design.conditioned ? tf.mul(signed, tf.relu(tf.sub(tf.mul(toFrames.coverage, 20), 19))) : signed;

  const shared = { features, weights, filter: layers.filter('formation', design.latent, design.features) };
  if (design.upsampler) {
    const copies = layers.relu('start', firstOf(features), 4 * design.latent, { size: 1, copies: 4 });
    const warp = new Sampler(movedPositions(enlargeNearest(tf.mul(flow, 2), 2)), [1, 2 * height, 2 * width]);
    return { ...shared, start: pixelShuffle(copies, 2), warp, stride: 2 };
  }
  const start = layers.linear('start', firstOf(features), design.latent, { bias: false });
  const prior = design.ownFlow ? tf.div(tf.abs(layers.weight('prior', { shape: [1], fanIn: 1 })), 8) : undefined;
  return { ...shared, start, warp: toFrames, stride: 1, prior };
}

/** Gives the image [C, H, W], or [3, 8H, 8W] from RAW, and the flow [F, H, W, 2] that it used. */
export function burstNetwork(
  design: Design,
  source: WeightSource,
  burst: BurstTensors,
): Record<'image' | 'flow', tf.Tensor> {
  const layers = new Convolutions(source);
  const unit = design.conditioned ? unitOf(burst.frames, burst.noise) : tf.scalar(1);
  const pedestal = design.conditioned && burst.noise ? PEDESTAL : 0;
  const frames = channelsLast(tf.add(tf.div(burst.frames, unit), pedestal));
  const noise = burst.noise && channelsLast(tf.div(burst.noise, unit));
  const flow = burst.flow ? channelsLast(burst.flow) : flowNetwork(layers, frames);

  const fusion = fusionOf(layers, design, frames, flow, noise);
  if (burst.present) fusion.weights = tf.mul(fusion.weights, tf.reshape(burst.present, [-1, 1, 1, 1]));
  const decoded = tf.transpose(decode(layers, design, solve(fusion, SOLVER_STEPS)), [0, 3, 1, 2]);
  const image = tf.mul(tf.sub(tf.squeeze(decoded, [0]), pedestal), unit);
  return { image: design.upsampler ? tf.relu(image) : image, flow };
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
