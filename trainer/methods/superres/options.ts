/** The settings of a super-resolution run, their defaults, and the paper's. */
import { InputError } from '../../../formats/errors.ts';
import type { RunOptions } from '../../core/options.ts';

export const models = ['grid', 'mlp', 'nir'] as const;
export const losses = ['auto', 'mse', 'gnll'] as const;
export const sensors = ['box', 'triangle', 'point'] as const;
export const presets = ['fast', 'paper'] as const;

/** How a frame's pixel gathers light. A number is a box, widened by a Gaussian of that many frame pixels. */
export type Blur = (typeof sensors)[number] | number;

export interface Settings {
  /** `paper` has the published network, optimiser and 2,000 steps, and tunes nothing. Default `fast`. */
  preset: (typeof presets)[number];
  /** The result has this many times the frames' pixels along each side. Default 4. */
  scale: number;
  /** `grid`, the default, is a field backed by pixels; `mlp` is the paper's network, and `nir` its baseline. */
  model: (typeof models)[number];
  /** Default `box`, unless the frames prove to be point samples. */
  blur: Blur;
  /** `gnll` learns each pixel's uncertainty. `auto`, the default, takes it if the frames disagree anywhere. */
  loss: (typeof losses)[number];
  /** The uncertainty comes from a network of its own, which sees the predicted and the measured pixel. */
  separateDecoder: boolean;
  /** Weights on the squared log variance, and on its squared differences between neighbours. Default 0. */
  varianceReg: number;
  varianceSmoothReg: number;
  /** The grid's weight on total variation. Default: chosen on held-out frames. */
  smoothness?: number;
  /** The network's spread of frequencies, in cycles per image. Default: chosen on held-out frames. */
  fourierScale?: number;
  /** Linear layers, their width, and the number of Fourier features. Default 4, 256 and 256. */
  networkDepth: number;
  networkHiddenDim: number;
  projectionDim: number;
  /** The network's samples along each side of a frame's pixel. Default: `scale`. */
  scaleFactor: number;
  /** Default 0.002, for every model. */
  learningRate: number;
  weightDecay: number;
  /** Start from a classical registration. Default true. */
  register: boolean;
  /** Fit a gain and an offset for each frame and band. Default true. */
  colorShift: boolean;
  /** Hold the first frame still. Default true. */
  baseFrame: boolean;
  /** Each frame has a shift and an angle. Otherwise a network gives it a full affine map. Default true. */
  directAlignment: boolean;
  /** The side of a tile, in the frames' pixels. Default: about 512 / scale. */
  tileSize?: number;
}

const PAPER_STEPS = 2000;

type Rule = [accepts: (value: unknown) => boolean, remedy: string];
const oneOf = (names: readonly unknown[]): Rule => [(value) => names.includes(value), names.join(', ')];
const whole = (min: number, max: number): Rule => [
  (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
  `a whole number from ${min} to ${max}`,
];
const positive: Rule = [(value) => Number.isFinite(value) && Number(value) > 0, 'a number above 0'];
const weight: Rule = [(value) => Number.isFinite(value) && Number(value) >= 0, 'a number of 0 or more'];
const flag = oneOf([true, false]);

const rules: Record<keyof Settings, Rule> = {
  preset: oneOf(presets),
  scale: whole(1, 16),
  model: oneOf(models),
  blur: [
    (value) => oneOf(sensors)[0](value) || (weight[0](value) && Number(value) <= 2),
    `${sensors.join(', ')}, or a Gaussian's width from 0 to 2 pixels`,
  ],
  loss: oneOf(losses),
  separateDecoder: flag,
  varianceReg: weight,
  varianceSmoothReg: weight,
  smoothness: weight,
  fourierScale: positive,
  networkDepth: whole(2, 16),
  networkHiddenDim: whole(2, 2048),
  projectionDim: [(value) => whole(2, 2048)[0](value) && Number(value) % 2 === 0, 'an even number from 2 to 2048'],
  scaleFactor: whole(1, 16),
  learningRate: positive,
  weightDecay: weight,
  register: flag,
  colorShift: flag,
  baseFrame: flag,
  directAlignment: flag,
  tileSize: whole(24, 1024),
};

const networkKeys = ['fourierScale', 'networkDepth', 'networkHiddenDim', 'projectionDim', 'scaleFactor'] as const;

function inWords(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}

export function settingsOf(options: Partial<Settings>): Settings {
  const keys = (Object.keys(rules) as (keyof Settings)[]).filter((key) => options[key] !== undefined);
  for (const key of keys) {
    const [accepts, remedy] = rules[key];
    if (!accepts(options[key])) throw new InputError(`The ${inWords(key)} is ${options[key]}: give ${remedy}.`);
  }
  const given: Partial<Settings> = Object.fromEntries(keys.map((key) => [key, options[key]]));
  const isPaper = given.preset === 'paper';
  const networkKey = networkKeys.find((key) => key in given);
  const { scale = 4, model = isPaper || networkKey ? 'mlp' : 'grid' } = given;
  const isGrid = model === 'grid';
  const stray = isGrid ? networkKey : 'smoothness' in given && 'smoothness';
  if (stray) throw new InputError(`The model ${model} has no ${inWords(stray)}: drop it, or choose another model.`);
  const needsVariance = given.separateDecoder || given.varianceReg || given.varianceSmoothReg;
  if (needsVariance && given.loss === 'mse') {
    throw new InputError('The loss mse has no variance to decode or regularise: use the loss gnll.');
  }
  return {
    preset: 'fast',
    scale,
    model,
    blur: model === 'nir' ? 'point' : 'box',
    loss: needsVariance ? 'gnll' : isPaper ? 'mse' : 'auto',
    separateDecoder: false,
    varianceReg: 0,
    varianceSmoothReg: 0,
    ...(isPaper && !isGrid && { fourierScale: 10 }),
    networkDepth: 4,
    networkHiddenDim: 256,
    projectionDim: 256,
    scaleFactor: scale,
    learningRate: 2e-3,
    weightDecay: isGrid ? 0 : 0.05,
    register: !isPaper,
    colorShift: !isPaper,
    baseFrame: true,
    directAlignment: model !== 'nir',
    ...given,
  };
}

/** @param tiles how many the scene has */
export function budgetOf({ time, steps }: RunOptions, { preset }: Settings, tiles: number): RunOptions {
  if (time !== undefined || steps !== undefined) return { time, steps };
  return preset === 'paper' ? { steps: PAPER_STEPS * tiles } : { time: 30 + 30 * tiles };
}
