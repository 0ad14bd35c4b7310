/** No Windows shell expands a pattern such as `*.png`, so the command line does it. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const WILDCARD = /[*?]/;

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort(new Intl.Collator('en', { numeric: true }).compare);
  } catch {
    return [];
  }
}

function matchesOf(pattern: string): string[] {
  if (existsSync(pattern)) return [pattern];
  const [folder, last] = [dirname(pattern), basename(pattern)];
  if (!WILDCARD.test(pattern) || folder === pattern) return [];
  const source = last
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*');
  const wanted = new RegExp(`^${source}$`, process.platform === 'win32' ? 'iu' : 'u');
  const isWanted = (name: string): boolean => wanted.test(name) && (last.startsWith('.') || !name.startsWith('.'));
  return matchesOf(folder).flatMap((parent) =>
    namesIn(parent)
      .filter(isWanted)
      .map((name) => join(parent, name)),
  );
}

/** The paths that `*` and `?` match, with numbers in order. A word that matches none stays as it is. */
export function expandWildcards(word: string): string[] {
  const matches = matchesOf(word);
  return matches.length > 0 ? matches : [word];
}
