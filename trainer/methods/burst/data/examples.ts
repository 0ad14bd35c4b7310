/** One burst as the loss takes it. */

import type { FloatArray } from '../../../../formats/array.ts';
import type { Image } from '../../../../formats/image.ts';
import { burstFlows } from '../../../../numerics/image/align/flow.ts';
import { itemOf, stackOf } from '../../../../numerics/image/planes.ts';
import { bilinear } from '../../../../numerics/image/sampling.ts';
import type { Random } from '../../../../numerics/random.ts';
import { noiseMap } from '../../../../runtime/burst/noise.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { arrayOf } from '../../../core/layers.ts';
import type { Preset } from '../model/presets.ts';
import { augment } from './photos.ts';
import { denoisingBurst, rawBurst } from './synthetic.ts';

/** What each value of `truth` [C, H, W] counts in the loss: `weightOf` it, as a share of those inside the border. */
export function importanceOf(
  { data, shape }: FloatArray,
  border: number,
  weightOf: (value: number, index: number) => number = () => 1,
): FloatArray {
  const [channels, height, width] = shape;
  const count = channels * (height - 2 * border) * (width - 2 * border);
  return arrayOf(shape, (i) => {
    const x = i % width;
    const y = Math.floor(i / width) % height;
    return Math.min(x, y, width - 1 - x, height - 1 - y) < border ? 0 : weightOf(data[i], i) / count;
  });
}

function publishedExample(preset: Preset, photo: Image<Uint8Array>, random: Random): Arrays {
  const { design, frames, crop, border } = preset;
  const size = [crop, crop];
  const burst = design.upsampler
    ? rawBurst(photo, random, { frames, size })
    : denoisingBurst(photo, random, { channels: design.channels as 1 | 3, frames, size });
  return {
    frames: burst.frames,
    truth: burst.truth,
    ...(!design.upsampler && { noise: noiseMap(burst.frames, burst.noise) }),
    ...(!design.ownFlow && { flow: stackOf(burstFlows(burst.frames)) }),
    importance: importanceOf(burst.truth, border),
  };
}

/**
 * These crops are too small to estimate a flow on, so the true flow is made as imperfect as an estimate. It is a little
 * off everywhere. In the share `slips` of the frames, a part is wrong by pixels, as where something moved.
 */
export function disturb(flow: FloatArray, random: Random, error: number, slips = 0.06): void {
  const [count, , height, width] = flow.shape;
  for (let frame = 1; frame < count; frame++) {
    const slip = random.uniform() < slips ? 10 ** random.uniform(-0.5, 0.8) : 0;
    const where = { data: new Float32Array(9).map(() => +(random.uniform() < 0.6)), size: [3, 3], channels: 1 };
    for (let axis = 0; axis < 2; axis++) {
      const offset = error * random.normal();
      const wrong = slip * random.normal();
      const { data } = itemOf(itemOf(flow, frame), axis);
      for (let i = 0; i < data.length; i++) {
        data[i] += offset + (slip && wrong * bilinear(where, (2 * (i % width)) / width, (2 * i) / width / height));
      }
    }
  }
}

/**
 * For the small presets: more kinds of burst than the published recipe has, and a loss that weighs errors as they show.
 */
function variedExample(preset: Preset, photo: Image<Uint8Array>, random: Random): Arrays {
  const { design, frames, crop, border } = preset;
  const size = [crop, crop];
  const used = random.uniform() < 0.3 ? 1 + random.integer(frames) : frames;
  const present = arrayOf([frames], (i) => +(i < used));
  if (design.upsampler) {
    const burst = rawBurst(augment(photo, 8 * crop + 24, random), random, { frames, size, shift: 6 });
    disturb(burst.flow, random, 10 ** random.uniform(-2.4, -1.4));
    const importance = importanceOf(burst.truth, border, (value) => (value + 0.05) ** -0.5);
    return { frames: burst.frames, truth: burst.truth, flow: burst.flow, present, importance };
  }
  const shrink = [2, 3, 4, 4][random.integer(4)];
  const level = random.uniform(-2.8, -1);
  const noise = { read: 10 ** level, shot: 10 ** (level - random.uniform(0.2, 1.2)) };
  const options = { channels: design.channels as 1 | 3, frames, size, noise, shrink, largeShift: 4 };
  const burst = denoisingBurst(augment(photo, shrink * (crop + 6), random), random, options);
  const { whiteLevel } = burst;
  const relative = Math.sqrt(noise.read ** 2 + 0.2 * whiteLevel * noise.shot) / whiteLevel;
  disturb(burst.flow, random, (0.01 + 0.3 * relative) * random.uniform());
  // The slope of the display's gamma; and less for the noisiest bursts, which would otherwise drown the rest.
  const weightOf = (value: number): number =>
    (value / whiteLevel + 0.01) ** -0.55 / whiteLevel / (relative + 0.01) ** 0.4;
  const importance = importanceOf(burst.truth, border, weightOf);
  const deviations = noiseMap(burst.frames, noise);
  return { frames: burst.frames, truth: burst.truth, noise: deviations, flow: burst.flow, present, importance };
}

export function exampleFrom(preset: Preset, photo: Image<Uint8Array>, random: Random): Arrays {
  return (preset.design.conditioned ? variedExample : publishedExample)(preset, photo, random);
}
