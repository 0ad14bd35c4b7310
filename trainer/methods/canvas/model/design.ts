/** The settings that decide a canvas's network and its weights. */
import { z } from 'zod';
import { between, checkOptions, defined, describeIdle, oneOf, whole } from '../../../../formats/options.ts';
import { Random } from '../../../../numerics/random.ts';
import { type ActivationName, activations } from './activations.ts';

const finalActivations = ['sigmoid', 'tanh', 'none'] as const;
const weightValue = between(-100, 100);

export const designSchema = z.object({
  /** Decides the weights, the latent, random activations and the `ws` graph. */
  seed: whole(0),
  /** Decides the weights alone, so another value redraws them in the same architecture. Default: `seed`. */
  weightSeed: whole(0),
  network: oneOf(['mlp', 'conv', 'ws', 'simple', 'siren']),
  /** 1 for grey, 3 for RGB, 4 for RGB with alpha. */
  channels: z.literal([1, 3, 4], 'use 1, 3 or 4') as z.ZodType<number>,
  /** Units in a layer. */
  width: whole(1, 512),
  /** Of the `ws` graph. */
  nodes: whole(5, 128),
  /** Whether a `ws` node sums all the nodes that feed it, or reads only the first, as the original does. */
  wiring: oneOf(['all', 'first']),
  /** Each network's own, one drawn for each slot, or one for all slots. */
  activations: oneOf(['fixed', 'random', ...(Object.keys(activations) as ActivationName[])]),
  finalActivation: oneOf(finalActivations),
  init: oneOf(['balanced', 'normal', 'uniform', 'dip', 'siren']),
  /** Of `normal`. */
  initMean: weightValue,
  /** Of `normal`; a factor on the spread of `balanced`. More gives a busier picture. */
  initStd: between(0, 100),
  /** Of `uniform`. */
  initMin: weightValue,
  initMax: weightValue,
  /** 0 for no latent. */
  latentSize: whole(0, 256),
  /** A factor on the coordinates and the latent. */
  scale: between(1e-6, 1e6),
  /** Octaves of Fourier encoding; 0 for none. */
  fourier: whole(0, 16),
});

export type Design = z.output<typeof designSchema>;

export interface DesignOptions extends Partial<Design> {
  /** The kind of network. It wins over `network`, which is its name in a recipe. */
  variant?: Design['network'];
}

export const designOptionsSchema = designSchema.extend({ variant: designSchema.shape.network }).partial();

const defaults: Omit<Design, 'seed' | 'weightSeed'> = {
  network: 'mlp',
  channels: 3,
  width: 32,
  nodes: 10,
  wiring: 'all',
  activations: 'fixed',
  finalActivation: 'sigmoid',
  init: 'balanced',
  initMean: 0,
  initStd: 1,
  initMin: -2,
  initMax: 2,
  latentSize: 8,
  scale: 1,
  fourier: 0,
};

/** Short enough to read off a contact sheet. */
export function freshSeed(): number {
  return Math.floor(Math.random() * 1e6);
}

/** Fills in the defaults and checks the result. Options that are no part of a design are passed over. */
export function completeDesign(options: DesignOptions): Design {
  const { seed = freshSeed(), variant, ...given } = defined(checkOptions(designOptionsSchema, options));
  return { seed, weightSeed: seed, ...defaults, ...given, ...(variant && { network: variant }) };
}

/** Lines about the settings that were given, but that this network or this kind of first weights does not read. */
export function describeIdleSettings(
  given: DesignOptions & { config?: string; trainLatent?: boolean },
  { network, init, latentSize }: Design,
): string[] {
  const isRead: Partial<Record<keyof Design, boolean>> = {
    nodes: network === 'ws',
    // A YAML file brings the original's wiring, whatever its network.
    wiring: network === 'ws' || given.config !== undefined,
    activations: network !== 'simple',
    finalActivation: network !== 'simple',
    initMean: init === 'normal',
    initStd: init === 'normal' || init === 'balanced',
    initMin: init === 'uniform',
    initMax: init === 'uniform',
  };
  // YAML files often spell out the defaults.
  const unremarkable: DesignOptions = defaults;
  const idle = (Object.keys(isRead) as (keyof Design)[])
    .filter((key) => !isRead[key] && given[key] !== undefined && given[key] !== unremarkable[key])
    .map((key) => `\`${key}\``);
  return [
    ...(idle.length > 0 ? [`Without effect on ${network} with ${init} weights: ${idle.join(', ')}.`] : []),
    ...describeIdle(given, [[latentSize === 0, ['trainLatent'], '`latentSize` is 0']]),
  ];
}

/** The original's `random_settings`. */
export function randomDesign(seed: number): Partial<Design> {
  const random = new Random(seed, 'settings');
  const pick = <const T>(choices: readonly T[]): T => choices[random.integer(choices.length)];
  return {
    latentSize: pick([8, 16, 32, 64]),
    scale: pick([0.1, 0.5, 1, 4, 8, 16, 32, 64]),
    width: pick([16, 32, 64]),
    nodes: pick([8, 16, 32, 64]),
    network: pick(['simple', 'mlp', 'ws']),
    activations: pick(['fixed', 'random']),
    finalActivation: pick(finalActivations),
    init: pick(['normal', 'uniform']),
    initMean: pick([-3, -2, -1, 0, 1, 2, 3]),
    initStd: pick([0.5, 0.85, 1, 1.15]),
    initMin: pick([-3, -2, -1]),
    initMax: pick([1, 2, 3]),
  };
}

/** Each value of a latent is drawn within plus or minus this. */
export function latentBound(axes: number): number {
  return axes === 2 ? 2 : 1;
}

/** The latent that a seed brings. Three decimals, so that it can be typed. */
export function seededLatent({ seed, latentSize }: Design, axes: number): number[] {
  const random = new Random(seed, 'latent');
  return Array.from({ length: latentSize }, () => Number((latentBound(axes) * random.uniform(-1, 1)).toFixed(3)));
}
