/** Animation as a list of views: zooms, pans and walks through the latent space, each on a schedule. */
import { z } from 'zod';
import { InputError } from '../../../../formats/errors.ts';
import { between, checkOptions, oneOf, whole } from '../../../../formats/options.ts';
import { Random } from '../../../../numerics/random.ts';
import type { Recipe } from '../model/recipe.ts';
import {
  checkLatent,
  type FullView,
  type PerAxis,
  panSchema,
  perAxis,
  pointSchema,
  zoomSchema,
} from '../model/view.ts';

function logistic(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** The original's curves, each shifted and scaled to run from exactly 0 to exactly 1. */
const easings = {
  linear: (t: number): number => t,
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  sigmoid: (t: number): number => (logistic(10 * t - 5) - logistic(-5)) / (logistic(5) - logistic(-5)),
  cosine: (t: number): number => (1 - Math.cos(Math.PI * t)) / 2,
  exp: (t: number): number => Math.expm1(10 * t) / Math.expm1(10),
  log: (t: number): number => Math.log1p(99 * t) / Math.log(100),
};

export type ScheduleName = keyof typeof easings | 'geometric';
export const scheduleSchema = oneOf([...Object.keys(easings), 'geometric'] as ScheduleName[]);

const motionSchema = z.object({
  /** Where the zoom ends. It starts at the view's, as do the others. */
  zoomTo: zoomSchema.optional(),
  panTo: panSchema.optional(),
  latentTo: pointSchema.optional(),
  /** The radius of a circle that the latent goes round once, so that the animation loops without a seam. */
  walk: between(0, 1000).optional(),
  /** A geometric zoom looks steady. */
  zoomSchedule: scheduleSchema.default('geometric'),
  panSchedule: scheduleSchema.default('linear'),
  latentSchedule: scheduleSchema.default('linear'),
  frames: whole(1, 100_000).default(60),
  /** Frames a second. */
  fps: between(0.1, 240).default(20),
});

export type Motion = Partial<
  Omit<z.output<typeof motionSchema>, 'zoomTo' | 'panTo'> & Record<'zoomTo' | 'panTo', PerAxis>
>;

/** The walk of an animation that names no motion. */
const USUAL_WALK = 1;

export function isMoving({ zoomTo, panTo, latentTo, walk }: Motion): boolean {
  return [zoomTo, panTo, latentTo, walk].some((end) => end !== undefined);
}

/** The value at time `t`, from 0 to 1. */
export function tween(schedule: ScheduleName, from: number, to: number, t: number): number {
  if (schedule !== 'geometric') return from + (to - from) * easings[schedule](t);
  if (from * to > 0) return from * (to / from) ** t;
  throw new InputError(`A geometric schedule cannot run from ${from} to ${to}, through zero: use another schedule.`);
}

/** Two perpendicular unit vectors of the latent space; the second is zero if it has only one axis. */
function planeOf({ design }: Recipe): number[][] {
  const random = new Random(design.seed, 'walk');
  const unit = (vector: number[]): number[] => vector.map((value) => value / (Math.hypot(...vector) || 1));
  const [first, other] = [0, 1].map(() => unit(Array.from({ length: design.latentSize }, () => random.normal())));
  const overlap = first.reduce((sum, value, i) => sum + value * other[i], 0);
  return [first, unit(other.map((value, i) => value - overlap * first[i]))];
}

/** @param needsMotion whether to walk if `motion` names nothing that moves */
export function storyboard(recipe: Recipe, motion: Motion, needsMotion = true): { views: FullView[]; fps: number } {
  const { view } = recipe;
  const plan = checkOptions(motionSchema, motion);
  const { frames, fps, latentTo = view.latent, walk = needsMotion && !isMoving(motion) ? USUAL_WALK : 0 } = plan;
  const zoomTo = perAxis('last zoom', plan.zoomTo ?? view.zoom, view.size.length);
  const panTo = perAxis('last pan', plan.panTo ?? view.pan, view.size.length);
  checkLatent(latentTo, view.latent.length);
  if (walk > 0 && view.latent.length === 0) {
    throw new InputError('This canvas has no latent to walk through: give a zoom or a pan to end at.');
  }
  if (panTo.some((end, axis) => end * view.pan[axis] < 0)) {
    throw new InputError(`The pan is a divisor, and ${view.pan} to ${panTo} passes zero: give ends of one sign.`);
  }
  const [along, across] = planeOf(recipe);
  const views = Array.from({ length: frames }, (_, frame) => {
    const t = frame / Math.max(1, frames - 1);
    const moved = (schedule: ScheduleName, from: number[], to: number[]): number[] =>
      from.map((start, i) => (start === to[i] ? start : tween(schedule, start, to[i], t)));
    // The last frame stops one step short of the first, so that a loop does not show it twice.
    const angle = walk > 0 ? tween(plan.latentSchedule, 0, 2 * Math.PI, frame / frames) : 0;
    const latent = moved(plan.latentSchedule, view.latent, latentTo).map(
      (value, i) => value + walk * (along[i] * Math.sin(angle) + across[i] * (1 - Math.cos(angle))),
    );
    const zoom = moved(plan.zoomSchedule, view.zoom, zoomTo);
    const pan = moved(plan.panSchedule, view.pan, panTo);
    return { ...view, zoom, pan, latent };
  });
  return { views, fps };
}
