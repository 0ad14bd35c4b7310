/**
 * What is learnt about each of F frames beside the scene: its motion and its colours. Pixels come in P groups of M,
 * each group from one frame, and have C channels.
 */
import * as tf from '@tensorflow/tfjs-core';
import type { Tensors } from '../../../../exporter/trace.ts';
import { centreOf, compose, type Pose, translation } from '../../../../numerics/image/align/pose.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { compute } from '../../../core/compute.ts';
import { arrayOf, dense, initDense, initStack, stack } from '../../../core/layers.ts';
import type { Colour } from '../data/consensus.ts';
import type { Settings } from '../options.ts';

const ALIGNER_WIDTH = 256;

/** One optimiser moves all weights equally fast. These say what a change of 1 in a weight means. */
export interface Pace {
  /** Pixels. */
  shift: number;
  /** Radians. */
  turn: number;
  /** Of the scene's contrast. */
  colour: number;
}

export interface CameraSetup {
  settings: Settings;
  poses: Pose[];
  /** Of a frame. */
  size: number[];
  channels: number;
  /** The frame that may not move, if any. */
  still?: number;
  /** How much each frame counts towards the mean colour, which is the scene's. */
  shares: number[];
  pace: Pace;
}

/** Each is [F, 1]: x = a u + b v + tx and y = c u + d v + ty, for (u, v) from the frame's centre. */
type Motion = [a: tf.Tensor, b: tf.Tensor, tx: tf.Tensor, c: tf.Tensor, d: tf.Tensor, ty: tf.Tensor];

export class Camera {
  readonly #setup: CameraSetup;

  constructor(setup: CameraSetup) {
    this.#setup = setup;
  }

  /** Weights that change nothing. */
  init(random: Random): Arrays {
    const { settings, poses, channels } = this.#setup;
    const zeros = (...shape: number[]): Arrays[string] => arrayOf(shape, () => 0);
    const motion: Arrays = settings.directAlignment
      ? { motion: zeros(poses.length, 3) }
      : {
          ...initStack('aligner', [1, ALIGNER_WIDTH, ALIGNER_WIDTH, ALIGNER_WIDTH], random, { weight: 1 }),
          ...initDense('affine', ALIGNER_WIDTH, 6, random, { weight: 0, bias: 0 }),
        };
    return { ...motion, ...(settings.colorShift && { colour: zeros(2 * channels, poses.length) }) };
  }

  /** [F, 6], in the order of `Motion`. */
  motions(weights: Tensors): tf.Tensor {
    const { poses, size } = this.#setup;
    const [a, b, tx, c, d, ty] = this.#change(weights);
    const centred = poses.map((pose) => compose(pose, translation(...centreOf(size))));
    const start = (i: number): tf.Tensor => tf.tensor2d(centred.map((pose) => [pose[i]]));
    const row = (i: number): tf.Tensor[] => {
      const mix = (x: tf.Tensor, y: tf.Tensor): tf.Tensor => tf.add(tf.mul(start(i), x), tf.mul(start(i + 1), y));
      return [mix(a, c), mix(b, d), tf.add(mix(tx, ty), start(i + 2))];
    };
    return tf.concat([...row(0), ...row(3)], 1);
  }

  /** [2 C, F]: the gains, then the offsets. Their means are held, or the scene could fade to please its penalty. */
  colours(weights: Tensors): tf.Tensor {
    const { shares, pace, channels } = this.#setup;
    const total = shares.reduce((sum, share) => sum + share) || 1;
    const raw = weights.colour ?? tf.zeros([2 * channels, shares.length]);
    const mean = tf.matMul(raw, tf.tensor2d(shares.map((share) => [share / total])));
    const neutral = tf.tensor2d(Array.from({ length: 2 * channels }, (_, i) => [i < channels ? 1 : 0]));
    return tf.add(tf.mul(tf.sub(raw, mean), pace.colour), neutral);
  }

  async read(weights: Arrays): Promise<{ poses: Pose[]; colours: Colour[] }> {
    const { poses, size, channels } = this.#setup;
    const own = Object.entries(weights).filter(([name]) => /^(motion|colour|aligner|affine)/.test(name));
    const { all } = await compute(Object.fromEntries(own), (tensors) => ({
      all: tf.concat([this.motions(tensors), tf.transpose(this.colours(tensors))], 1),
    }));
    const rows = poses.map((_, k) => [...all.data.subarray(k * all.shape[1], (k + 1) * all.shape[1])]);
    return {
      poses: rows.map((row) => compose(row.slice(0, 6) as Pose, translation(-size[0] / 2, -size[1] / 2))),
      colours: rows.map((row) => ({ gain: row.slice(6, 6 + channels), offset: row.slice(6 + channels) })),
    };
  }

  #change(weights: Tensors): Motion {
    const { settings, poses, still, pace } = this.#setup;
    const free = tf.tensor2d(poses.map((_, k) => [k === still ? 0 : 1]));
    const { shift, turn } = pace;
    if (settings.directAlignment) {
      const [tx, ty, angle] = tf.split(tf.mul(tf.mul(weights.motion, free), [shift, shift, turn]), 3, 1);
      const cos = tf.cos(angle);
      const sin = tf.sin(angle);
      return [cos, tf.neg(sin), tx, sin, cos, ty];
    }
    const times = tf.tensor2d(poses.map((_, k) => [k / (poses.length - 1)]));
    const raw = dense(weights, 'affine', stack(weights, 'aligner', times, tf.relu)); // [F, 6]
    // Every hidden unit pushes an output the same way, so they would move that many times too fast.
    const paces = [turn, turn, shift, turn, turn, shift].map((value) => value / Math.sqrt(ALIGNER_WIDTH));
    return tf.split(tf.add(tf.mul(tf.mul(raw, free), paces), [1, 0, 0, 0, 1, 0]), 6, 1) as Motion;
  }
}

/** motions [P, 6], and u and v [P or 1, M] from the frame's centre, to the scene's x and y [P, M]. */
export function project(motions: tf.Tensor, u: tf.Tensor, v: tf.Tensor): [tf.Tensor, tf.Tensor] {
  const [a, b, tx, c, d, ty] = tf.split(motions, 6, 1);
  return [tf.add(tf.add(tf.mul(a, u), tf.mul(b, v)), tx), tf.add(tf.add(tf.mul(c, u), tf.mul(d, v)), ty)];
}

/** values [C, P, M] in the colours [2 C, P] of their frames. */
export function tinted(values: tf.Tensor, colours: tf.Tensor): tf.Tensor {
  const [gains, offsets] = tf.split(tf.expandDims(colours, 2), 2, 0);
  return tf.add(tf.mul(values, gains), offsets);
}
