/** Training on BurstSR, whose truth comes from another camera than its frames. */

import { burstFlows, estimateFlow } from '../../../../numerics/image/align/flow.ts';
import { cropPlanes, itemOf, stackOf, warpPlanes } from '../../../../numerics/image/planes.ts';
import type { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import type { Preset } from '../model/presets.ts';
import { alignToTruth, standardised } from '../output/evaluation/aligned.ts';
import { demosaickedBicubic } from '../output/evaluation/baselines.ts';
import type { Example } from './burst-set.ts';
import { importanceOf } from './examples.ts';

/** The published factor on the aligned loss. */
const LOSS_SCALE = 10;

/**
 * A random crop. The paper aligns each prediction with the truth, which a traced step cannot do; a prediction lies on
 * the first frame, so here the truth is moved there instead.
 */
export function realExample({ crop, border, frames: most }: Preset, burst: Example, random: Random): Arrays {
  const [count, , height, width] = burst.frames.shape;
  const [left, top] = [width, height].map((side) => random.integer(Math.max(0, side - crop) + 1));
  // Every burst of a batch has the same number of frames; those that a short one lacks are repeats, and left out.
  const frames = stackOf(
    Array.from({ length: most }, (_, i) => cropPlanes(itemOf(burst.frames, i % count), left, top, [crop, crop])),
  );
  const seen = cropPlanes(burst.truth, 8 * left, 8 * top, [8 * crop, 8 * crop]);
  const rough = demosaickedBicubic(frames);
  const truth = warpPlanes(seen, estimateFlow(standardised(seen), standardised(rough)));
  const { valid, colours } = alignToTruth(rough, truth, itemOf(frames, 0));
  const importance = importanceOf(truth, border, (_, i) => valid.data[i % valid.data.length]);
  const share = importance.data.reduce((sum, value) => sum + value, 1e-6);
  return {
    frames,
    flow: stackOf(burstFlows(frames)),
    present: { data: new Float32Array(most).fill(1, 0, count), shape: [most] },
    truth,
    importance: { ...importance, data: importance.data.map((value) => (LOSS_SCALE * value) / share) },
    colours: { data: Float32Array.from(colours.flat()), shape: [3, 3] },
  };
}
