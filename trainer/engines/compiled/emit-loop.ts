/** The C of a loop. Its last axis runs in vectors, and view number i of the step is the pointer `p<i>`. */
import { type Axis, isCall, isView, type Loop, mergedAxes, type Term, viewsOf } from './program.ts';

export interface Processor {
  /** Floats in a vector. */
  lanes: number;
  /** Vector registers. */
  registers: number;
}

/** An axis with the name of its counter. */
export interface Counter extends Axis {
  name: string;
}

const NEUTRAL = { add: 0, max: Number.NEGATIVE_INFINITY, min: Number.POSITIVE_INFINITY };

export function counters(shape: number[], views: { strides: number[] }[]): Counter[] {
  const axes = mergedAxes(
    shape,
    views.map(({ strides }) => strides),
  );
  return axes.map((axis, i) => ({ ...axis, name: `i${i}` }));
}

export function nest(axes: Counter[], body: string): string {
  const heads = axes.map(({ name, size }) => `for (long ${name} = 0; ${name} < ${size}; ${name}++) `);
  return `${heads.join('')}{\n${body}\n}`;
}

export function address(view: number, axes: Counter[]): string {
  const moving = axes.filter(({ strides }) => strides[view] !== 0);
  return [`p${view}`, ...moving.map(({ name, strides }) => `${name} * ${strides[view]}`)].join(' + ');
}

/** Runs `body` on pieces of an axis that are `width` long, and then on what is left. */
export function inPieces({ name, size }: Counter, width: number, body: (length: number) => string): string {
  const whole = size - (size % width);
  const pieces = whole && `for (long ${name} = 0; ${name} < ${whole}; ${name} += ${width}) {\n${body(width)}\n}`;
  const rest = whole < size && `{ const long ${name} = ${whole};\n${body(size - whole)}\n}`;
  return [pieces, rest].filter(Boolean).join('\n');
}

function literal(value: number): string {
  const single = Math.fround(value);
  if (Number.isNaN(single)) return 'splat(NOT_A_NUMBER)';
  return `splat(${Number.isFinite(single) ? `${single.toExponential(8)}f` : `${Math.sign(single)} * INFINITE`})`;
}

export function emitLoop(step: Loop, { lanes }: Processor): string {
  const { target, reduction } = step;
  const views = viewsOf(step);
  const axes = counters(step.shape, views);
  const last = axes.at(-1) ?? { name: 'i0', size: 1, strides: views.map(() => 1) };

  /** A call of load or store, or of gather or scatter for a view with a lookup. */
  const access = (index: number, [direct, indirect]: string[], count: number, ...rest: string[]): string => {
    const { lookup } = views[index];
    const place = [address(index, axes), last.strides[index], count, ...rest];
    if (!lookup) return `${direct}(${place.join(', ')})`;
    const rows = [address(index + 1, axes), last.strides[index + 1], lookup.count, lookup.stride, 'fault'];
    return `${indirect}(${[...place, ...rows].join(', ')})`;
  };
  const formula = (count: number): string => {
    // Views come in the order of `viewsOf`.
    let next = target.lookup ? 2 : 1;
    const write = (term: Term): string => {
      if (isCall(term)) return `v_${term.name}(${term.terms.map(write).join(', ')})`;
      if (!isView(term)) return literal(term);
      const index = next;
      next += term.lookup ? 2 : 1;
      return access(index, ['load', 'gather'], count);
    };
    return write(step.term);
  };
  const store = (count: number, value: string): string => `${access(0, ['store', 'scatter'], count, value)};`;

  const outer = axes.slice(0, -1);
  if (!reduction)
    return nest(
      outer,
      inPieces(last, lanes, (count) => store(count, formula(count))),
    );

  const kept = outer.filter(({ strides }) => strides[0] !== 0);
  const reduced = outer.filter(({ strides }) => strides[0] === 0);
  const neutral = literal(NEUTRAL[reduction]);
  const take = (value: string): string => `total = v_${reduction}(total, ${value});`;
  if (last.strides[0] !== 0) {
    const column = (count: number): string =>
      `vf total = ${neutral};\n${nest(reduced, take(formula(count)))}\n${store(count, 'total')}`;
    return nest(kept, inPieces(last, lanes, column));
  }
  const row = inPieces(last, lanes, (count) => take(`first(${count}, ${formula(count)}, ${neutral})`));
  const finish = `ACROSS(v_${reduction}, total);\n*(${address(0, kept)}) = total[0];`;
  return nest(kept, `vf total = ${neutral};\n${nest(reduced, row)}\n${finish}`);
}
