/** Keys that are valid, but that the rest of the settings leave without effect. */

import { describeIdle, type IdleCase } from '../../../../formats/options.ts';
import { mapValues } from '../../../core/weights.ts';
import type { Signal } from '../data/signal.ts';
import type { Plan } from '../fit/plan.ts';
import type { MrNetOptions } from '../options.ts';
import type { Settings } from './config.ts';

export function describeIdleKeys(given: Settings, plan: Plan, signal: Signal, options: MrNetOptions): string[] {
  const isImage = signal.size.length === 2;
  const { d0, d1, mirror } = given.loss_weights ?? {};
  const values: Record<string, unknown> = {
    ...given,
    // The run folder's own file lists all three weights, so those that are as chosen pass.
    'loss_weights.d0': d0 !== 1 && d0 !== undefined,
    'loss_weights.d1': d0 === undefined && d1 !== undefined,
    'loss_weights.mirror': mirror !== 1 && mirror !== undefined,
    domain: given.domain && String(given.domain) !== String(plan.network.domain),
  };
  const cases: IdleCase[] = [
    [!isImage, ['width', 'height', 'color_space'], 'the signal is 1D'],
    [isImage, ['nsamples'], 'the signal is an image'],
    [signal.name !== 'Perlin noise', ['octaves', 'scale', 'p'], 'the signal is not Perlin noise'],
    [plan.loss !== 'hermite', ['loss_weights.d0', 'loss_weights.d1'], 'the loss is not hermite'],
    [!plan.mirror, ['loss_weights.mirror'], 'optim_handler is not mirror'],
    [Boolean(options.from), ['domain'], 'the model to add to has its own'],
    [!options.output || options.pictures === false, ['zoom', 'extrapolate'], 'no pictures are drawn'],
  ];
  // The original's files write 0 for a key that is not in use.
  const inUse = mapValues(values, (value) => value || undefined);
  return describeIdle(inUse, cases, String);
}
