/** Meta-INR's three learning rates, as its users give them. */
import type { VolumeMethod, VolumeOptions } from '../options.ts';

export interface Rates {
  /** Of pretraining, of its inner steps, and of each volume. */
  lr: number;
  fastLr: number;
  adaptLr: number;
}

/** A rate this many times below ours was meant for the original's network, whose factor 30 multiplies every step. */
const FAR_BELOW = 25;

/**
 * The rates of a run, and what to say of those that it has no use for, or that are far too low.
 *
 * @param from the start that stands in for pretraining
 */
export function chooseRates(
  options: VolumeOptions,
  usual: Rates,
  method: VolumeMethod,
  from: string | undefined,
): { rates: Rates; notes: string[] } {
  const isScratch = method === 'scratch';
  const pretrains = !isScratch && !from;
  // The original's script for scratch has the one rate `lr`.
  const own = (['adaptLr', 'learningRate'] as const).find((key) => options[key]) ?? (isScratch ? 'lr' : 'learningRate');
  const { lr = usual.lr, fastLr = usual.fastLr } = options;
  const rates = { lr, fastLr, adaptLr: options[own] ?? usual.adaptLr };
  const isUsed = { lr: pretrains || own === 'lr', fastLr: pretrains && method === 'meta', outerSteps: pretrains };
  const keys = Object.keys(isUsed) as (keyof typeof isUsed)[];
  const idle = keys.filter((key) => options[key] !== undefined && !isUsed[key]).map((key) => `\`${key}\``);
  const inUse = { ...(pretrains && { lr: 'lr' }), ...(isUsed.fastLr && { fastLr: 'fastLr' }), adaptLr: own };
  const low = (Object.keys(inUse) as (keyof Rates)[])
    .filter((key) => rates[key] * FAR_BELOW <= usual[key])
    .map((key) => `\`${inUse[key]}\` ${rates[key]} is far below the usual ${usual[key]}`);
  const notes: string[] = [];
  if (idle.length > 0)
    notes.push(`Without effect on ${from ? 'a saved start' : `the method ${method}`}: ${idle.join(', ')}.`);
  if (low.length > 0 && !options.preset && options.variant !== 'packed') {
    notes.push(
      `Warning: ${low.join(', and ')}. Meta-INR's rates suit its own network: add \`preset\` paper, or drop them.`,
    );
  }
  return { rates, notes };
}
