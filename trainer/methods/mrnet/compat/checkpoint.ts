/** A model that the original MR-Net saved: its architecture, and a state dictionary for each stage. */
import { z } from 'zod';
import { InputError } from '../../../../formats/errors.ts';
import { checkOptions, positive, whole } from '../../../../formats/options.ts';
import type { PickledRecord } from '../../../../formats/pickle.ts';
import { gridCoords, onEveryAxis } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { StateDict } from '../../../core/state-dict.ts';
import { scaled } from '../../../core/weights.ts';
import { FrozenStages } from '../fit/frozen.ts';
import { exportMrNet } from '../model/file.ts';
import { type Interval, initStage, layerName, type Network } from '../model/network.ts';
import { MAX_STAGES, rules } from './config.ts';

/** What the file does not say. */
export interface MrNetFacts {
  size: number[];
  range?: Interval;
  domain?: Interval;
  colorSpace?: 'RGB' | 'L' | 'YCbCr';
}

/** Where the original's chroma is zero. Ours is centred on 0. */
const NEUTRAL_CHROMA = 128 / 255;
/** The range of a 1D signal is taken from at most this many samples. */
const RANGE_SAMPLES = 2 ** 16;

const savedSchema = z
  .object({
    model: rules.model,
    stages: whole(1, MAX_STAGES),
    in_features: rules.in_features,
    out_features: whole(1, 1024),
    omega_0: z.array(positive, 'give a list'),
    hidden_omega_0: z.array(positive, 'give a list'),
    period: rules.period.nullish(),
  })
  .refine((saved) => Math.min(saved.omega_0.length, saved.hidden_omega_0.length) >= saved.stages, {
    path: ['omega_0'],
    message: 'give it and hidden_omega_0 for each stage',
  });

export function isMrNet(saved: PickledRecord): boolean {
  return 'module0_state_dict' in saved;
}

/** One stage's weights, with the factors omega multiplied in. */
function readStage(state: StateDict, stage: number, omega: number, hiddenOmega: number): [Arrays, number[]] {
  const weights: Arrays = {};
  const read = (layer: number | 'output', theirs: string, factor: number): number => {
    const name = layerName(stage, layer);
    const matrix = scaled(state.take(`${theirs}.weight`, [1, 0]), factor);
    const [, width] = matrix.shape;
    const hasBias = layer !== 0 || state.has(`${theirs}.bias`);
    weights[`${name}_weight`] = matrix;
    weights[`${name}_bias`] = hasBias
      ? scaled(state.take(`${theirs}.bias`), factor)
      : { data: new Float32Array(width), shape: [width] };
    return width;
  };
  const widths = [read(0, 'first_layer.linear', omega)];
  const hidden = state.count((layer) => `middle_layers.${layer}.linear.weight`);
  for (let i = 0; i < hidden; i++) widths.push(read(i + 1, `middle_layers.${i}.linear`, hiddenOmega));
  read('output', 'final_linear', 1);
  return [weights, widths];
}

/** The original's outer samples lie on the ends of its domain, and ours half a sample inside. */
function widened([low, high]: Interval, samples: number): Interval {
  const margin = samples > 1 ? (high - low) / (samples - 1) / 2 : 0;
  return [low - margin, high + margin];
}

async function rangeOfLine(network: Network, length: number): Promise<Interval> {
  const data = gridCoords([Math.min(length, RANGE_SAMPLES)]);
  const { sum } = await new FrozenStages({ data, shape: [data.length, 1] }, false).upTo(network, network.widths.length);
  return extent(sum.data);
}

export async function convertMrNet(file: string, saved: PickledRecord, facts: MrNetFacts): Promise<Uint8Array> {
  const { size, range, domain = [-1, 1], colorSpace } = facts;
  const layout = checkOptions(savedSchema, { ...saved }, (key) => `In ${file}, ${key}`);
  const { in_features: axes, out_features: channels } = layout;
  if (size.length > axes)
    throw new InputError(
      `\`size\` is ${size.join('x')}, but ${file} is ${axes}D: give ${axes === 1 ? 'one length' : 'WxH'}.`,
    );
  if (axes === 1 && (range || colorSpace)) {
    throw new InputError(`${file} is a 1D signal, which keeps its own values: drop \`range\` and \`colorSpace\`.`);
  }
  if (colorSpace && channels !== (colorSpace === 'L' ? 1 : 3)) {
    throw new InputError(`\`colorSpace\` is ${colorSpace}, but ${file} has ${channels} channel(s): leave it out.`);
  }
  const grid = onEveryAxis(size, axes);
  const period = layout.period ?? 0;
  const states = Array.from({ length: layout.stages }, (_, i) => new StateDict(file, saved[`module${i}_state_dict`]));
  const stages = states.map((state, i) =>
    readStage(state, i, period ? 1 : layout.omega_0[i], layout.hidden_omega_0[i]),
  );
  const widths = stages.map(([, ofStage]) => ofStage);
  const network: Network = {
    // The original's S-Net has hidden layers unless it was told otherwise, and is then an L-Net.
    model: layout.model === 'S' && widths.some(({ length }) => length > 1) ? 'L' : layout.model,
    channels,
    domain: grid.map((samples) => widened(domain, samples)),
    period,
    bias: true,
    widths,
    weights: Object.assign({}, ...stages.map(([weights]) => weights)),
  };
  for (const [stage, state] of states.entries()) {
    state.checkFits(stages[stage][0], initStage(network, stage, { omega: 1, hiddenOmega: 1 }, new Random(0)));
  }
  const ycbcr = colorSpace === 'YCbCr';
  for (const chroma of ycbcr ? [1, 2] : [])
    network.weights[`${layerName(0, 'output')}_bias`].data[chroma] -= NEUTRAL_CHROMA;
  const [low, high] = range ?? [0, 1];
  return exportMrNet(
    network,
    { offset: low, scale: high - low, ycbcr },
    {
      grid,
      range: axes === 1 ? await rangeOfLine(network, grid[0]) : [low, high],
      ...(low === 0 && high === 255 && { eightBit: true }),
      quality: {},
      recipe: { imported: true, ...(axes === 2 && !range && { isNormalised: true }) },
    },
  );
}
