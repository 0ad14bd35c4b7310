import { parseNames, parseNumber } from '../../shared/flags.ts';

/** A name, or a number. The library checks both. */
export function parseBlur(text: string): string | number {
  return /^[a-z]+$/i.test(text) ? text : parseNumber(text);
}

/** Collects the values of a flag that takes several, parted by spaces or commas. */
export function listOf<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...parseNames(text).map(parse)];
}
