/** The options of a super-resolution run, their defaults, and the paper's. */

import { z } from 'zod';
import type { AxesOption } from '../../../formats/frames.ts';
import type { StoredImage } from '../../../formats/image.ts';
import {
  between,
  checkOptions,
  choice,
  defined,
  exclusive,
  notNegative,
  positive,
  whole,
} from '../../../formats/options.ts';
import type { Point } from '../../../numerics/image/align/pose.ts';
import type { Allowance } from '../../core/loop.ts';
import { type RunOptions, runSchema } from '../../core/options.ts';

const flag = z.boolean('give true or false');
const variant = choice('variant', ['grid', 'mlp', 'nir']);
const blurRemedy = ({ input }: { input?: unknown }): string =>
  `The blur is ${input}: give box, triangle, point, or a Gaussian's width from 0 to 2 pixels.`;
const blur = z.union([z.enum(['box', 'triangle', 'point']), between(0, 2)], { error: blurRemedy });
const shifts = z.union([z.string(), z.array(z.tuple([z.number(), z.number()]))], 'give a table, or pairs of numbers');

/** What decides a fit. Models, checkpoints and metrics.json store these names. */
export const settingsSchema = z.object({
  /** `paper` has the published network, optimiser and 2,000 steps, and tunes nothing. Default `fast`. */
  preset: choice('preset', ['fast', 'paper']),
  /** The result has this many times the frames' pixels along each side. Default 4. */
  scale: whole(1, 16),
  /** Another spelling of `variant`. */
  model: variant,
  /** Default: for the grid, estimated from the frames; else `box`. */
  blur,
  /** The amount of the camera's unsharp mask, for the grid. Default: estimated, or 0 if `blur` is given. */
  sharpening: between(0, 5).optional(),
  /** `gnll` learns each pixel's uncertainty. `auto`, the default, takes it if the frames disagree anywhere. */
  loss: choice('loss', ['auto', 'mse', 'gnll']),
  /** The uncertainty comes from a network of its own, which sees the predicted and the measured pixel. */
  separateDecoder: flag,
  /** Weights on the squared log variance, and on its squared differences between neighbours. Default 0. */
  varianceReg: notNegative,
  varianceSmoothReg: notNegative,
  /** The grid's weight on total variation. Default: chosen on held-out frames. */
  smoothness: notNegative.optional(),
  /** The network's spread of frequencies, in cycles per image. Default: chosen on held-out frames. */
  fourierScale: positive.optional(),
  /** Linear layers, their width, and the number of Fourier features. Default 4, 256 and 256. */
  networkDepth: whole(2, 16),
  networkHiddenDim: whole(2, 2048),
  projectionDim: whole(2, 2048).multipleOf(2, 'give an even number'),
  /** The network's samples along each side of a frame's pixel. Default: `scale`. */
  scaleFactor: whole(1, 16),
  /** Default 0.002, for every variant. */
  learningRate: positive,
  weightDecay: notNegative,
  /** Start from a classical registration. Default true. */
  register: flag,
  /** Fit a gain and an offset for each frame and band. Default true. */
  colorShift: flag,
  /** Hold the first frame still. Default true. */
  baseFrame: flag,
  /** Each frame has a shift and an angle. Otherwise a network gives it a full affine map. Default true. */
  directAlignment: flag,
  /** The side of a tile, in the frames' pixels. Default: about 512 / scale. */
  tileSize: whole(24, 1024).optional(),
});

/** What is read, and what is written. */
const filesSchema = z.object({
  /** The layout of a data set. */
  dataset: choice('data set', ['satburst_synth', 'burst_synth', 'worldstrat', 'worldstrat_test']),
  /** Take only the first frames, and in a batch the first scenes. */
  numSamples: whole(2),
  maxScenes: whole(1),
  /** With `aug`, it chooses among a scene's folders in `satburst_synth`. Default 1 and none. */
  lrShift: notNegative,
  /** The one or three bands that pictures show, from 0. */
  bands: z.array(whole(0)).refine(({ length }) => length === 1 || length === 3, 'give one band or three'),
  /** Save the image and the shifts this many times during the last stage. */
  snapshots: whole(0, 100),
  /** False leaves out uncertainty.png. */
  varianceViz: flag,
});

export type Settings = z.output<typeof settingsSchema>;
export type Variant = Settings['model'];
/** How a frame's pixel gathers light. A number is a box, widened by a Gaussian of that many frame pixels. */
export type Blur = Settings['blur'];
export type Dataset = z.output<typeof filesSchema>['dataset'];

/** The options of `superResolve`. */
export interface SuperresOptions extends Partial<Settings & z.output<typeof filesSchema>>, RunOptions, AxesOption {
  /** `grid`, the default, is a field backed by pixels; `mlp` is the paper's network, and `nir` its baseline. */
  variant?: Variant;
  /** The folder to write, or one .png, .tif or .onnx file. Without it, nothing is written. */
  output?: string;
  /** The scene to take from the data set. */
  sampleId?: string;
  aug?: string;
  /** The true scene, and the true shifts (a table of `dx` and `dy`, or pairs), to score against. */
  reference?: string | StoredImage;
  shifts?: string | Point[];
  /** An .onnx file that computes LPIPS. */
  lpips?: string;
}

const networkKeys = ['fourierScale', 'networkDepth', 'networkHiddenDim', 'projectionDim', 'scaleFactor'] as const;

function variantOf(options: SuperresOptions): Variant {
  const isNetwork = options.preset === 'paper' || networkKeys.some((key) => options[key] !== undefined);
  return options.variant ?? options.model ?? (isNetwork ? 'mlp' : 'grid');
}

function needsVariance({ separateDecoder, varianceReg, varianceSmoothReg }: SuperresOptions): boolean {
  return Boolean(separateDecoder || varianceReg || varianceSmoothReg);
}

const superresSchema = runSchema
  .safeExtend(z.object({ ...settingsSchema.shape, ...filesSchema.shape, variant, shifts }).partial().shape)
  .check(exclusive(['variant', 'model']))
  .superRefine((options, context) => {
    const name = variantOf(options);
    const stray = (name === 'grid' ? networkKeys : ['smoothness', 'sharpening']).find(
      (key) => options[key] !== undefined,
    );
    const words = stray?.replace(/[A-Z]/g, ' $&').toLowerCase();
    if (stray) context.addIssue(`The variant ${name} has no ${words}: drop \`${stray}\`, or change \`variant\`.`);
  })
  .refine(
    (options) => options.loss !== 'mse' || !needsVariance(options),
    'The loss mse has no variance to decode or regularise: use the loss gnll.',
  );

/** Checks all options, and returns the settings with their defaults. */
export function checkSettings(options: SuperresOptions): Settings {
  const given = defined(settingsSchema.partial().parse(checkOptions(superresSchema, options)));
  const { scale = 4 } = given;
  const isPaper = given.preset === 'paper';
  const model = variantOf(options);
  // The names of finished tiles hash these in this order.
  return {
    preset: 'fast',
    scale,
    model,
    blur: model === 'nir' ? 'point' : 'box',
    loss: needsVariance(given) ? 'gnll' : isPaper ? 'mse' : 'auto',
    separateDecoder: false,
    varianceReg: 0,
    varianceSmoothReg: 0,
    ...(isPaper && model !== 'grid' && { fourierScale: 10 }),
    networkDepth: 4,
    networkHiddenDim: 256,
    projectionDim: 256,
    scaleFactor: scale,
    learningRate: 2e-3,
    weightDecay: model === 'grid' ? 0 : 0.05,
    register: !isPaper,
    colorShift: !isPaper,
    baseFrame: true,
    directAlignment: model !== 'nir',
    ...given,
  };
}

export function defaultBudget({ preset }: Settings, tiles: number): Allowance {
  return preset === 'paper' ? { steps: 2000 * tiles } : { seconds: 30 + 30 * tiles };
}
