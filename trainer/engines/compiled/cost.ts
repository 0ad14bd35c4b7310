/** Estimates from a program alone, for choices that must not depend on the machine or the clock. */
import { product } from '../../../formats/array.ts';
import type { Allowance } from '../engine.ts';
import { type Step, within } from './program.ts';

/** Of one present-day core. */
const MULTIPLY_ADD_SECONDS = 2e-11;
const TERM_SECONDS = 5e-11;
/** What each part costs for each weight besides its own steps: packing it, and summing its gradient. */
const WEIGHT_SECONDS = 4e-10;
/** Handing a part to a thread. */
const PART_SECONDS = 1e-5;
/** onnxruntime takes about twice as long, so a stage that would last this many builds on it wins one back. */
const BUILDS_IN_STAGE = 2;

export function partSeconds(steps: Step[], weights: number): number {
  const each = (step: Step): number =>
    'factors' in step ? MULTIPLY_ADD_SECONDS : TERM_SECONDS * within(step.term).length;
  return steps.reduce((sum, step) => sum + product(step.shape) * each(step), PART_SECONDS + weights * WEIGHT_SECONDS);
}

/** @param seconds of one core for a whole step. Two cores on onnxruntime take about as long. */
export function repaysBuilding(steps: Step[], seconds: number, planned: Allowance, maxSteps = Infinity): boolean {
  const building = 0.3 + 0.004 * steps.length;
  const stage = Math.min(maxSteps * seconds, 'steps' in planned ? planned.steps * seconds : planned.seconds);
  return stage >= BUILDS_IN_STAGE * building;
}
