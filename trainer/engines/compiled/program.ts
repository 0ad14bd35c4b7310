/**
 * What a graph is lowered to: loops and matrix products over strided views of memory. Every element is a float32,
 * whole numbers and truth values too. A tensor stays a formula until something needs it in memory, which is what fuses
 * element-wise operators, and moving one (a slice, a transpose, a broadcast) only changes the strides in its formula.
 */

import { product } from '../../../formats/array.ts';
import { dot } from '../../../numerics/cholesky.ts';

export interface Memory {
  size: number;
  /** Its place among the arrays that a call is given. Without one, it lies in the scratch array. */
  slot?: number;
}

export interface View {
  memory: Memory;
  offset: number;
  strides: number[];
  /** For gathers and scatters: the element of `rows`, below `count`, times `stride` is added to the address. */
  lookup?: { rows: View; count: number; stride: number };
}

/** `name` is a function in kernels.h. */
export interface Call {
  name: string;
  terms: Term[];
}

export type Term = number | View | Call;

export interface Value {
  shape: number[];
  term: Term;
}

export type Reduction = 'add' | 'max' | 'min';

/**
 * Writes `term` to `target`.
 * It is reduced along axes where the target stands still, and added if that has a lookup.
 */
export interface Loop extends Value {
  target: View;
  reduction?: Reduction;
}

/** Writes the products of two factors to `target`, summed along the axes where that stands still. */
export interface Product {
  shape: number[];
  target: View;
  factors: [View, View];
}

export type Step = Loop | Product;

/** The graph is sound, but this engine cannot take it. */
export class UnsupportedError extends Error {}

export function isView(term: Term): term is View {
  return typeof term === 'object' && 'memory' in term;
}

export function isCall(term: Term): term is Call {
  return typeof term === 'object' && 'name' in term;
}

/** A term and all the terms inside it. */
export function within(term: Term): Term[] {
  if (isCall(term)) return [term, ...term.terms.flatMap(within)];
  return isView(term) && term.lookup ? [term, term.lookup.rows] : [term];
}

/** The views that a step touches, its target first. */
export function viewsOf(step: Step): View[] {
  return [step.target, ...('factors' in step ? step.factors : [step.term])].flatMap(within).filter(isView);
}

export function dense(shape: number[], memory: Memory = { size: product(shape) }, offset = 0): View {
  return { memory, offset, strides: shape.map((_, axis) => product(shape.slice(axis + 1))) };
}

/** The same elements under new axes. `starts` is the old position of the new origin. */
export function restride<T extends Term>(term: T, change: (strides: number[]) => number[], starts?: number[]): T;
export function restride(term: Term, change: (strides: number[]) => number[], starts: number[] = []): Term {
  if (isCall(term)) return { ...term, terms: term.terms.map((inner) => restride(inner, change, starts)) };
  if (!isView(term)) return term;
  const lookup = term.lookup && { ...term.lookup, rows: restride(term.lookup.rows, change, starts) };
  return { ...term, offset: term.offset + dot(starts, term.strides), strides: change(term.strides), lookup };
}

export function shifted<T extends Term>(term: T, starts: number[]): T {
  return restride(term, (strides) => strides, starts);
}

/** The strides that give a view of shape `from` the shape `to`, if there are any. */
export function reshapedStrides(from: number[], to: number[], strides: number[]): number[] | undefined {
  const runs = mergedAxes(from, [strides]);
  const result: number[] = [];
  let taken = 1;
  for (const size of to.toReversed()) {
    const run = runs.at(-1) ?? { size: 1, strides: [0] };
    result.unshift(run.strides[0] * taken);
    taken *= size;
    if (run.size % taken !== 0) return undefined;
    if (taken < run.size) continue;
    runs.pop();
    taken = 1;
  }
  return result;
}

export interface Axis {
  size: number;
  /** One for each view. */
  strides: number[];
}

/** The fewest axes that walk several views in the same order as `shape` does. */
export function mergedAxes(shape: number[], views: number[][]): Axis[] {
  const axes: Axis[] = [];
  for (const [axis, size] of shape.entries()) {
    if (size === 1) continue;
    const strides = views.map((view) => view[axis]);
    const continues = axes.at(-1)?.strides.every((stride, i) => stride === size * strides[i]);
    axes.push({ size: size * (continues ? (axes.pop()?.size ?? 1) : 1), strides });
  }
  return axes;
}
