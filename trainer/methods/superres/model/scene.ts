/** What a stage of fitting needs of a scene, be it a grid or a network. */

import type { Image } from '../../../../formats/image.ts';
import type { Pose } from '../../../../numerics/image/align/pose.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { Problem } from '../../../core/problem.ts';
import type { Camera, Pace } from './camera.ts';
import type { Likelihood } from './likelihood.ts';

/** What is known of a tile after a stage, and what the next starts from. */
export interface Estimate {
  /** The scene's, the variances' and the colours'. Motion is in `poses`. */
  weights: Arrays;
  poses: Pose[];
  /** The scene with its margin, at the result's resolution. A network's first estimate has none. */
  image?: Image;
}

export interface Stage {
  camera: Camera;
  likelihood: Likelihood;
  /** The frames to fit. */
  used: number[];
  /** The grid's smoothness, or the network's Fourier scale. */
  setting: number;
  /** The grid's weight on `bending`. */
  damping?: number;
  from: Estimate;
}

export interface Scene {
  pace: Pace;
  init(likelihood: Likelihood): Arrays;
  problem(stage: Stage): Omit<Problem, 'weights'>;
  /** The scene with its margin, at the result's resolution. */
  render(weights: Arrays, setting: number): Promise<Image>;
  /** For each frame, one channel: `logVariance`, averaged over the channels. */
  logVariances(weights: Arrays, stage: Stage): Promise<Image[]>;
}
