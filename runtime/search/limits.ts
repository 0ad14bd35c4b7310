/** Parses linear limits as operators write them: `V1-V2<=3`, `|V1-V2|<=3` or `-1<=2*a+b<=1`. They are never run. */
import { firstFew, InputError } from '../../formats/errors.ts';
import { shown } from '../../formats/options.ts';
import type { HalfSpace } from '../../numerics/quadratic-program.ts';

export interface Limit extends HalfSpace {
  /** As the user wrote it. */
  text: string;
}

const MAX_LENGTH = 2000;
const NUMBER = /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/i;
const COMPARISON = /^(<=|>=|==|≤|≥|<|>|=)/;

/** A sum of terms: a coefficient for each name, and last a constant. */
interface Side {
  terms: number[];
  isAbsolute: boolean;
}

/** @param names what may stand in it; `normal` has one coefficient for each */
export function parseLimit(text: string, names: readonly string[]): Limit[] {
  let rest = text.replaceAll('−', '-').trim();
  const fail = (problem: string): never => {
    throw new InputError(
      `The limit ${shown(text)} ${problem}. Write sums of numbers and of ${firstFew(names, 12)}, compared by <= or >=.`,
    );
  };
  if (text.length > MAX_LENGTH) fail(`is over ${MAX_LENGTH} characters long`);
  const skip = (found?: string): string | undefined => {
    if (found) rest = rest.slice(found.length).trimStart();
    return found;
  };
  const take = (pattern: RegExp): string | undefined => skip(pattern.exec(rest)?.[0]);
  // A name may hold anything, even a minus sign, so the longest that fits is taken.
  const byLength = names.toSorted((a, b) => b.length - a.length);
  const takeName = (): string | undefined =>
    skip(byLength.find((name) => rest.startsWith(name) && !/^[\w.]/.test(rest.slice(name.length))));
  const stuck = (): never => fail(rest ? `cannot be read from ${shown(rest)} on` : 'ends too soon');

  function readSide(): Side {
    const opening = take(/^(\||abs\s*\()/);
    const terms = new Array<number>(names.length + 1).fill(0);
    for (let sign: string | undefined = take(/^[-+]/) ?? '+'; sign; sign = take(/^[-+]/)) {
      let name = takeName();
      let number = name ? undefined : take(NUMBER);
      const isProduct = take(/^\*/);
      if (name && isProduct) number = take(NUMBER) ?? stuck();
      else if (number) name = takeName() ?? (isProduct && stuck());
      if (!name && !number) stuck();
      const divisor = take(/^\//) ? Number(take(NUMBER) ?? stuck()) : 1;
      terms[name ? names.indexOf(name) : names.length] += ((sign === '-' ? -1 : 1) * Number(number ?? 1)) / divisor;
    }
    if (opening && !take(opening === '|' ? /^\|/ : /^\)/)) stuck();
    if (!terms.every(Number.isFinite)) fail('has a number that is not finite');
    return { terms, isAbsolute: Boolean(opening) };
  }

  function atMost(small: Side, large: Side): Limit[] {
    if (large.isAbsolute) fail('asks for a least absolute value, which is not a linear limit');
    return (small.isAbsolute ? [1, -1] : [1]).map((sign) => {
      const terms = small.terms.map((term, i) => sign * term - large.terms[i]);
      if (terms.slice(0, -1).every((term) => term === 0)) fail('limits nothing');
      return { text, normal: terms.slice(0, -1), bound: -terms[names.length] };
    });
  }

  const limits: Limit[] = [];
  for (let left = readSide(); rest || limits.length === 0; ) {
    const comparison = take(COMPARISON) ?? stuck();
    const right = readSide();
    if (!/[>≥]/.test(comparison)) limits.push(...atMost(left, right));
    if (!/[<≤]/.test(comparison)) limits.push(...atMost(right, left));
    left = right;
  }
  return limits;
}
