/** Fits the optics of wave-optics.ts. That has local minima, so several starts of defocus and scale are raced. */

import * as tf from '@tensorflow/tfjs-core';
import type { FloatArray } from '../../../../../formats/array.ts';
import { resample, shrinkToFit } from '../../../../../numerics/image/resize.ts';
import { Random } from '../../../../../numerics/random.ts';
import { AT_LEAST } from '../../../../../runtime/beam/sensor.ts';
import { sampleGrid } from '../../../../core/layers.ts';
import type { Intensities, PatternDataset } from '../../data/dataset.ts';
import { ceilingOf, settingsAt } from '../../data/samples.ts';
import { thinned } from '../../data/split.ts';
import { fitStage, type Member, pixelLoss, type Stage, type Variant } from './variant.ts';
import { APERTURE, initWave, type WaveConfig, waveImages } from './wave-optics.ts';
import { type Screening, screen } from './wave-screening.ts';

/** Larger images are binned: the cost of a step grows with the cube of their side. */
const MAX_PIXELS = 128 * 128;
const MAX_BANDWIDTH = 56;
const MAX_IMAGES = 2000;
const IMAGES_PER_STEP = 16;
/** [the defocused disc's share of the beam's radius, a factor on the measured bandwidth], likeliest first. */
const STARTS = [
  [0.75, 1],
  [0.4, 1],
  [1, 1],
  [0.75, 1.35],
  [0.15, 1],
  [0.75, 0.75],
  [0.4, 1.35],
  [1, 1.8],
];
/** The part of a first stage that the heats may take. A heat of fewer steps often ends in a poor minimum. */
const HEATS = { share: 0.75, steps: 300 };
const FIRST_RATE = 0.03;
const LATER_RATE = 0.005;

interface Images {
  rows: number[];
  images: Intensities[];
}

const binned = new WeakMap<PatternDataset, Map<number, Intensities>>();

/** A bin with a doubtful value in it is left out. */
function shrunk(data: PatternDataset, { values, trust }: Intensities, size: number[]): Intensities {
  const ceiling = ceilingOf(data);
  if (values.length === size[0] * size[1])
    return { values: values.map((value, i) => (trust[i] === AT_LEAST ? ceiling : value)), trust };
  const bin = (plane: Float32Array): Float32Array => resample({ data: plane, size: data.grid, channels: 1 }, size).data;
  return { values: bin(values), trust: Int8Array.from(bin(Float32Array.from(trust)), (share) => +(share > 0.999)) };
}

async function imagesOf({ data, groups }: Stage, size: number[]): Promise<Images> {
  const known = binned.get(data) ?? new Map<number, Intensities>();
  binned.set(data, known);
  const all = groups.flat();
  const rows = thinned(all, MAX_IMAGES);
  const images: Intensities[] = [];
  for (const row of rows) {
    const image = known.get(row) ?? shrunk(data, await data.intensities(row), size);
    if (known.size < MAX_IMAGES) known.set(row, image);
    images.push(image);
  }
  return { rows, images };
}

/**
 * Early on the loss compares amplitudes, where faint fringes count and the basin of the true optics is wider. Later it
 * compares intensities, which is what the model is judged on.
 */
function train(
  member: Member<WaveConfig>,
  stage: Stage,
  { rows, images }: Images,
  phase: 'heat' | 'early' | 'late',
): Promise<Member<WaveConfig>> {
  const [width, height] = member.config.size;
  const level = member.config.flux / (width * height);
  return fitStage(member, stage, {
    batch(random) {
      const chosen = Array.from({ length: IMAGES_PER_STEP }, () => random.integer(rows.length));
      const gather = (part: keyof Intensities): FloatArray => {
        const data = new Float32Array(height * chosen.length * width);
        for (const [b, index] of chosen.entries()) {
          for (let y = 0; y < height; y++)
            data.set(images[index][part].subarray(y * width, (y + 1) * width), (y * chosen.length + b) * width);
        }
        return { data, shape: [height, chosen.length, width] };
      };
      const chosenRows = chosen.map((index) => rows[index]);
      const settings = settingsAt(stage.data, chosenRows);
      return { settings, target: gather('values'), ...(stage.data.isFlawed && { trust: gather('trust') }) };
    },
    loss(weights, { settings, target, trust }) {
      const predicted = waveImages(weights, member.config, settings);
      if (phase === 'late') return pixelLoss(stage.data, predicted, target, trust);
      const amplitude = (x: tf.Tensor): tf.Tensor => tf.sqrt(tf.add(tf.relu(x), 0.3 * level));
      return tf.mul(pixelLoss(stage.data, amplitude(predicted), amplitude(target), trust), 4 * level);
    },
    split: { axes: { settings: 0, target: 1, trust: 1 }, parts: 2 },
    optimiser: { learningRate: phase === 'late' ? LATER_RATE : FIRST_RATE, beta2: 0.99, epsilon: 1e-12 },
    validations: 1,
    maxSteps: phase === 'heat' ? HEATS.steps : undefined,
  });
}

function startFrom(
  found: Screening,
  size: number[],
  extent: number[],
  [disc, factor]: number[],
  random: Random,
): Member<WaveConfig> {
  const bandwidth = Math.min(MAX_BANDWIDTH, factor * found.bandwidth);
  // The transform repeats after APERTURE x pupil / bandwidth images. At 1.6, rays that leave do not come back in.
  const pupil = 8 * Math.max(3, Math.ceil(bandwidth / 4));
  const config = { size, extent, pupil, scale: (Math.PI * bandwidth) / (2 * APERTURE), flux: found.flux };
  return { variant: 'wave', config, weights: initWave(config, { ...found, radius: disc * found.radius }, random) };
}

export const wave: Variant<WaveConfig> = {
  forward(weights, config, coords, settings) {
    const count = settings.shape[0];
    const images = tf.reshape(tf.transpose(waveImages(weights, config, settings), [0, 2, 1]), [-1, count]); // [h w, B]
    return tf.expandDims(tf.transpose(sampleGrid(images, config.size, coords)), 2);
  },

  objection: ({ data }) => (data.channels > 1 ? `needs grey images, not ${data.channels} channels` : undefined),

  async start(stage) {
    const { data, run, name, share, score } = stage;
    const size = shrinkToFit(data.grid, MAX_PIXELS);
    const extent = data.grid.map((length) => length / Math.max(...data.grid));
    const pictures = await imagesOf(stage, size);
    const found = screen(
      pictures.images.map(({ values }) => values),
      pictures.rows.map((row) => data.standardised[row]),
      size,
      extent,
    );
    const fresh = (start: number[]): Member<WaveConfig> =>
      startFrom(found, size, extent, start, new Random(run.seed, name));
    if (!score) return train(fresh(STARTS[0]), stage, pictures, 'early');

    // As many full heats as there is room for: a slow machine runs fewer of them, not shorter ones.
    const before = run.spent;
    const used = (): number => (run.spent - before) / (1 - before); // of the budget that was left at the start
    const shareUpTo = (limit: number): number => Math.max(0, (limit - used()) / (1 - used()) || 0);
    const heats: { member: Member<WaveConfig>; error: number }[] = [];
    for (const [i, start] of STARTS.entries()) {
      if (i > 0 && !((used() * (i + 1)) / i <= HEATS.share * share)) break;
      const heat = {
        ...stage,
        name: `${name}, start ${i + 1}`,
        share: shareUpTo(HEATS.share * share),
        score: undefined,
      };
      const member = await train(fresh(start), heat, pictures, 'heat');
      heats.push({ member, error: await score(member) });
    }
    const winner = heats.reduce((best, heat) => (heat.error < best.error ? heat : best));
    return train(winner.member, { ...stage, share: shareUpTo(share) }, pictures, 'early');
  },

  improve: async (member, stage) => train(member, stage, await imagesOf(stage, member.config.size), 'late'),
};
