/** Writes a program as C: a function for each distinct step, and one that calls them. Only numbers vary in the text. */
import { product } from '../../../formats/array.ts';
import { counters, emitLoop, type Processor } from './emit-loop.ts';
import { emitProduct } from './emit-product.ts';
import { type Memory, type Step, UnsupportedError, viewsOf } from './program.ts';

/** Floats in a cache line. The scratch array's first line holds the flag of `row` in kernels.h. */
const LINE = 16;
const MAX_SCRATCH = 2 ** 30;

/** Memory that a loop reads for the last time, at just the places where it writes, so that it can be overwritten. */
function overwritable(step: Step, isLastUse: (memory: Memory) => boolean): Memory | undefined {
  if ('factors' in step || step.reduction) return undefined;
  const [target, ...sources] = viewsOf(step);
  // Where rows end within a vector, each row's first load would wait for the store before it.
  const axes = counters(step.shape, [target, ...sources]);
  if (axes.length > 1 && axes[axes.length - 1].size % LINE !== 0) return undefined;
  const fits = (memory: Memory): boolean =>
    sources
      .filter((view) => view.memory === memory)
      .every(
        ({ offset, strides, lookup }) => !lookup && offset === target.offset && `${strides}` === `${target.strides}`,
      );
  const isFilled = product(step.shape) === target.memory.size;
  const memories = isFilled ? sources.map(({ memory }) => memory) : [];
  return memories.find((memory) => memory.size === target.memory.size && isLastUse(memory) && fits(memory));
}

/**
 * Gives each memory the lowest place in the scratch array that is free while it lives, so that little leaves the cache.
 */
function placeMemory(steps: Step[]): { places: Map<Memory, number>; size: number } {
  const lastUse = new Map(steps.flatMap((step) => viewsOf(step).map(({ memory }) => [memory, step])));
  const places = new Map<Memory, number>();
  let live: { memory: Memory; start: number; end: number }[] = [];
  let size = LINE;
  for (const step of steps) {
    const { memory } = step.target;
    if (memory.slot === undefined && !places.has(memory)) {
      const reused = overwritable(step, (source) => places.has(source) && lastUse.get(source) === step);
      const length = LINE * Math.ceil(memory.size / LINE);
      let start = LINE;
      for (const taken of live) if (taken.start < start + length) start = taken.end;
      if (reused) start = places.get(reused) ?? start;
      places.set(memory, start);
      live = [...live, { memory, start, end: start + length }].sort((a, b) => a.start - b.start);
      size = Math.max(size, start + length);
    }
    live = live.filter((taken) => lastUse.get(taken.memory) !== step);
  }
  if (size > MAX_SCRATCH) throw new UnsupportedError(`${size} numbers in memory at once`);
  return { places, size };
}

/** The source, to follow kernels.h, and the length of the scratch array that it needs. */
export function emit(steps: Step[], processor: Processor): { source: string; scratch: number } {
  const { places, size } = placeMemory(steps);
  const functions = new Map<string, string>();
  const calls = steps.map((step) => {
    const views = viewsOf(step);
    const body = 'factors' in step ? emitProduct(step, processor) : emitLoop(step, processor);
    const text = `(${views.map((_, i) => `float *p${i}`).join(', ')}, float *fault) {\n${body}\n}`;
    const name = functions.get(text) ?? `step${functions.size}`;
    functions.set(text, name);
    const pointers = views.map(
      ({ memory, offset }) => `a[${memory.slot ?? 0}] + ${(places.get(memory) ?? 0) + offset}`,
    );
    return `${name}(${pointers.join(', ')}, a[0]);`;
  });
  const definitions = [...functions].map(([text, name]) => `STEP ${name}${text}`);
  // One more line, since the array is aligned when it is used.
  return { source: [...definitions, 'static void run(float **a) {', ...calls, '}\n'].join('\n'), scratch: size + LINE };
}
